"""The engine that spreads evaluations and branches over workers."""

from typing import Any, Self

from opgraph.base.validation import check_integer, check_number
from opgraph.runtime.engine import Engine
from opgraph.runtime.session import Session
from opgraph.runtime.state import Suspend


class ParallelEngine(Engine):
    """Uses `workers` processes (by default one per core), or an `executor` or a Dask client.

    Work that is expected to take less than `min_seconds` stays in this process, and so does the
    first evaluation, which is timed to find that out. With 0 or a failure policy, all evaluations go
    to workers. The processes end with each `execute`, unless the engine is used in a `with` block.
    """

    def __init__(
        self, workers: int | None = None, *, executor: Any = None, min_seconds: float = 0.01
    ) -> None:
        from opgraph.engines.parallel.workers import Workers

        self.workers = None if workers is None else check_integer("workers", workers)
        self.executor = executor
        self.min_seconds = check_number("min_seconds", min_seconds, 0.0)
        self._idle: list[Workers] = [Workers(self.workers, executor)]
        self._keeps = False

    def __enter__(self) -> Self:
        self._keeps = True
        return self

    def __exit__(self, *_: object) -> None:
        self._keeps = False
        for pool in self._idle:
            pool.close()

    def _can_kill(self) -> bool:
        return self.executor is None

    def _drive(self, session: Session) -> None:
        from opgraph.engines.parallel.branches import BranchingEvaluator
        from opgraph.engines.parallel.workers import Workers

        try:  # Runs in other threads may share this engine, so each takes a pool for itself.
            pool = self._idle.pop()
        except IndexError:
            pool = Workers(self.workers, self.executor)
        try:
            session.evaluator = evaluator = BranchingEvaluator(session, pool, self.min_seconds)
            try:  # Before its first call, which may open files.
                _ = evaluator.objective.copies if pool.in_process else evaluator.objective.data
            except Exception as error:
                raise TypeError(
                    f"The objective cannot be pickled, so workers cannot get it ({error}). Let it open "
                    "its files and connections itself, or pass executor=ThreadPoolExecutor(), whose "
                    "threads then share it."
                ) from error
            try:
                session.proceed()
            except (Suspend, Exception):
                evaluator.finish()  # While it still has its workers.
                raise
        finally:
            pool.abandon()
            if not self._keeps:
                pool.close()
            self._idle.append(pool)
