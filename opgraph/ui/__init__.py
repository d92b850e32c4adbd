"""The workbench: a page in the browser over the debug engine. It needs the extra `ui`."""

from opgraph.ui.workbench import Workbench, show

__all__ = ["Workbench", "show"]
