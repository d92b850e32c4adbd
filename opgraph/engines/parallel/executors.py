"""Workers behind a `concurrent.futures` executor, which stays its owner's to shut down."""

import contextlib
import itertools
import queue
import secrets
from collections import Counter
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from typing import Any, Generic, TypeVar

from opgraph.engines.parallel import remote
from opgraph.engines.parallel.copies import Copies
from opgraph.engines.parallel.tasks import Broadcast, Task, WorkerLost

_T = TypeVar("_T")
_nonces = itertools.count(secrets.randbits(62))


class Pending(Generic[_T]):
    """Futures, each with what it is for. Waiting costs the same however many there are."""

    def __init__(self) -> None:
        self.futures: dict[Future[Any], _T] = {}
        self._done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def submit(self, purpose: _T, executor: Executor, *call: Any) -> None:
        """Start a call."""
        try:
            future = executor.submit(*call)
        except RuntimeError as error:
            raise refusal(error) from error
        self.futures[future] = purpose
        future.add_done_callback(self._done.put)

    def wait(self, seconds: float) -> list[tuple[Future[Any], _T]]:
        """Return those that are done, in the order in which they were."""
        done = []
        with contextlib.suppress(queue.Empty):
            done.append(self._done.get(timeout=max(0.0, seconds)))
            while True:
                done.append(self._done.get_nowait())
        return [(future, self.futures.pop(future)) for future in done if future in self.futures]

    def drop(self, chosen: Callable[[_T], bool] = lambda _: True) -> list[_T]:
        """Cancel and forget some."""
        futures = [future for future, purpose in self.futures.items() if chosen(purpose)]
        for future in futures:
            future.cancel()
        return [self.futures.pop(future) for future in futures]


def refusal(error: Exception) -> RuntimeError:
    """Return the error for an executor that is broken or shut down."""
    return RuntimeError(
        f"The executor takes no more work ({error}). Go on with a new one, or with "
        "workers=..., whose processes are replaced when they die."
    )


def error_of(future: Future[Any]) -> BaseException | None:
    """Return what a finished future raised, or a `WorkerLost`."""
    error = CancelledError() if future.cancelled() else future.exception()
    if isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ == "KilledWorker":
        return WorkerLost(f"A worker died ({' '.join(str(error).split())})")
    return error


class ExecutorPool:
    """Any executor. A broadcast goes with its first tasks, and again to a worker that lacks it."""

    def __init__(self, executor: Executor, size: int) -> None:
        self.executor, self.size = executor, size
        self.pending: Pending[Task] = Pending()
        self._sent: Counter[str] = Counter()

    def start(self, task: Task) -> None:
        """Submit a task."""
        self._sent.update(task.broadcasts.keys())
        self._send(task, [key for key in task.broadcasts if self._sent[key] > self.size])

    def _send(self, task: Task, has: list[str]) -> None:
        self.pending.submit(task, self.executor, _call, next(_nonces), task.remote_call(has))

    def wait(self, seconds: float) -> list[Task]:
        """Return the tasks that have ended."""
        ended = []
        for future, task in self.pending.wait(seconds):
            if (error := error_of(future)) is not None:
                task.fail(error)
            elif not self._take(task, future.result()):
                continue
            ended.append(task)
        return ended

    def _take(self, task: Task, result: Any) -> bool:
        if result is not None:
            task.take(result)
            return True
        try:
            self._send(task, [])
        except RuntimeError as error:
            task.fail(WorkerLost(str(error)))
        return task.error is not None

    def withdraw(self) -> list[Task]:
        """Give back the tasks that the executor can still cancel."""
        if hasattr(self.executor, "_client"):  # Dask also cancels what is running.
            return []
        futures = self.pending.futures
        return [futures.pop(future) for future in list(futures)[::-1] if future.cancel()]

    def abandon(self) -> None:
        """Cancel what can be, and forget the rest."""
        self.pending.drop()

    def close(self) -> None:
        """Forget the broadcasts."""
        self._sent.clear()


def _call(nonce: int, request: remote.RemoteCall) -> bytes | None:
    """The `nonce` keeps a scheduler from taking two tasks for the same one."""
    return remote.call(request)


class ThreadPool(ExecutorPool):
    """Threads of this process. If there are several, each gets its own copy of a broadcast."""

    def start(self, task: Task) -> None:
        """Submit a task."""
        is_single = getattr(self.executor, "_max_workers", None) == 1
        args = [
            (arg.value if is_single else arg.copies) if isinstance(arg, Broadcast) else arg
            for arg in task.args
        ]
        self.pending.submit(task, self.executor, _call_on_copies, task.function, *args)

    def _take(self, task: Task, result: Any) -> bool:
        task.result = result
        return True


def _call_on_copies(function: Callable[..., object], *args: object) -> object:
    return function(*(arg.get() if isinstance(arg, Copies) else arg for arg in args))
