"""The engine that spreads a run over workers, and the pool that studies share with it."""

from opgraph.engines.parallel.engine import ParallelEngine

__all__ = ["ParallelEngine"]
