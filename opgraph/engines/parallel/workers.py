"""A pool of workers: processes of our own, or any executor or Dask client."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from typing import Any, Self

from opgraph.base.cores import usable_cores
from opgraph.base.validation import check_integer
from opgraph.engines.parallel.cluster import DaskPool
from opgraph.engines.parallel.executors import ExecutorPool, ThreadPool
from opgraph.engines.parallel.processes import ProcessPool
from opgraph.engines.parallel.tasks import Broadcast, Pool, Task, WorkerLost

__all__ = ["Broadcast", "Task", "WorkerLost", "Workers"]


class Workers:
    """Runs tasks in `count` processes, or on an `executor` that stays the caller's to shut down.

    Processes start with their first task, are replaced if they die, and end with this one.
    """

    def __init__(self, count: int | None = None, executor: Any = None) -> None:
        self.count = None if count is None else check_integer("workers", count)
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(
                f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}."
            )
        #: Whether tasks run in this process, so that nothing has to be pickled.
        self.in_process = isinstance(executor, ThreadPoolExecutor)
        self.tasks: list[Task] = []
        self._pool = _pool_for(self.count, executor)
        self._depth = 1 if executor is None else 2
        self._suspects: dict[int, object] = {}

    @property
    def size(self) -> int:
        """How many tasks run at once. A cluster's workers are counted again during `wait`."""
        return self.count or self._pool.size

    @property
    def free(self) -> int:
        """How many more tasks it takes now. An executor gets a queue, to hide its latency."""
        return max(0, self._depth * self.size - len(self.tasks))

    def submit(
        self,
        function: Callable[..., Any],
        *args: Any,
        tag: Any = None,
        timeout: float | None = None,
        alone: bool = False,
    ) -> Task:
        """Start `function(*args)` while `free` is positive. A `Broadcast` stands for its value.

        A task that is `alone`, or has the very `tag` of one that was lost, shares its Dask worker
        with no other. So a task that is tried again loses at most one worker to another's crash.
        """
        alone |= self._suspects.pop(id(tag), None) is not None
        self._pool.start(task := Task(function, args, tag, timeout, alone))
        self.tasks.append(task)
        return task

    def wait(self, seconds: float | None = None) -> list[Task]:
        """Return the tasks that have ended, after waiting up to `seconds` for one, or for room."""
        end, size = monotonic() + (3600.0 if seconds is None else seconds), self.size
        while self.tasks:
            if ended := self._pool.wait(end - monotonic()):
                lost = (task for task in ended if isinstance(task.error, WorkerLost))
                self._suspects |= {id(task.tag): task.tag for task in lost}
                return self._forget(ended)
            if monotonic() >= end or self.size > size:
                break
        return []

    def withdraw(self) -> list[Task]:
        """Take back the tasks that have not begun, as far as that is known."""
        return self._forget(self._pool.withdraw())

    def _forget(self, tasks: list[Task]) -> list[Task]:
        for task in tasks:
            self.tasks.remove(task)
        return tasks

    def abandon(self) -> None:
        """Give up all tasks, and kill those of our processes that work on them."""
        self.tasks, self._suspects = [], {}
        self._pool.abandon()

    def close(self) -> None:
        """End our own processes. The pool can be used again."""
        self.abandon()
        self._pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _pool_for(count: int | None, executor: Any) -> Pool:
    if executor is None:
        return ProcessPool(count or usable_cores())
    is_client = hasattr(executor, "get_executor")
    client: Any = executor if is_client else getattr(executor, "_client", None)
    if hasattr(client, "nthreads"):
        if {"workers", "resources"}.isdisjoint(getattr(executor, "_kwargs", ())):
            return DaskPool(client)
        count = count or sum(client.nthreads().values())  # Only Dask can place these tasks.
    elif is_client:
        executor = executor.get_executor(pure=False)
    kind = ThreadPool if isinstance(executor, ThreadPoolExecutor) else ExecutorPool
    return kind(executor, count or getattr(executor, "_max_workers", None) or usable_cores())
