"""The engine that executes a run in this process."""

from opgraph.runtime.engine import Engine


class SequentialEngine(Engine):
    """Executes one operator after the other in this process."""
