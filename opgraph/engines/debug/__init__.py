"""The engine that steps through a run, forwards and back."""

from opgraph.engines.debug.breakpoints import Breakpoint
from opgraph.engines.debug.engine import DebugEngine
from opgraph.engines.debug.step import Step

__all__ = ["Breakpoint", "DebugEngine", "Step"]
