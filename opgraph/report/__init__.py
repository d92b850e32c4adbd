"""A study's results as one HTML file, which needs no network and holds no script."""

from opgraph.report.page import write_report

__all__ = ["write_report"]
