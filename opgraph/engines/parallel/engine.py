"""The engine that spreads evaluations and branches over workers."""

from typing import Any, Self

from opgraph.base.validation import check_integer, check_number
from opgraph.runtime.engine import Engine
from opgraph.runtime.session import Session
from opgraph.runtime.state import Suspend


class ParallelEngine(Engine):
    """Uses `workers` processes (by default one per core), or an `executor` or a Dask client.

    Work that is expected to take less than `min_seconds` stays in this process, and so do the
    first evaluations of each `execute`, which are timed to find that out. With 0, or with a failure
    policy unless the workers are threads, all evaluations go to workers, where a crash cannot end
    this process. The processes end with each `execute`, unless the engine is used in a `with` block.

    An executor is any of `concurrent.futures`, and stays yours to shut down.

    - The problem goes to each worker once, so the objective's side effects stay there, and it
      cannot pause the run. The variables of an imported module exist once per process: keep a
      simulator in the objective itself.
    - Chunks shrink towards the end of a batch, and a worker hands back what it has not begun after
      0.1 s. With a journal or a checkpoint, each result that took over 1 ms comes back at once.
    - A killed worker is replaced, and its rows are redone one at a time. A row that has cost three
      workers counts as a failed evaluation. A broken executor of your own cannot be replaced: the
      run stops with all results kept.
    - Workers use as many BLAS and OpenMP threads as the main process, also on Dask, since the count
      can change bits. A library that the main process has not loaded follows variables such as
      `OMP_NUM_THREADS`.
    - The branches of a `ForEach` go to workers whole if they are slow enough, and do not evaluate,
      record, take `run` or `scope`, or read each other. If one raises or writes outside its own
      scope, its result is dropped and the main process takes over from there, so an operator's side
      effects may then happen twice.

    The engine's own workers are never restarted without cause, and nothing outlives the run. A
    timeout or a crash ends the worker and every program that it has started, and so does the end of
    the main process, even by SIGKILL. A small second process beside each worker sees to that. On
    Windows a thread does, which has to wait for code that holds the interpreter's lock; that is
    tested by simulation only. Workers are detached from the terminal, so Ctrl-C lets a solver
    finish, and a solver cannot ask for a password. Each costs one open file, and the soft limit on
    those is raised when it is near.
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        from opgraph.engines.parallel.workers import Workers

        vars(self).update(state)  # A pool that 1.1.0 has pickled has other attributes.
        self._idle = [Workers(self.workers, self.executor)]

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
