"""Analysers, which record values in the run's history."""

from opgraph.operators._exports import released_name as __getattr__  # noqa: F401
