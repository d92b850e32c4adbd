"""A pool of workers: loky processes of our own, or any executor or Dask client."""

import concurrent.futures as futures
import contextlib
import itertools
import os
import pickle
import secrets
import threading
from collections.abc import Callable, Iterable
from time import monotonic
from typing import Any, Self

import attrs

from opgraph.base.validation import check_integer
from opgraph.engines.parallel import remote
from opgraph.persistence import pickling

_nonces = itertools.count(secrets.randbits(62))


class WorkerLost(RuntimeError):
    """A worker died before it had finished a task."""


class Shipment:
    """An argument that many tasks share. It is pickled here, and sent to each worker once."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.key = secrets.token_hex(12)
        self.sent = 0
        self._data: bytes | None = None

    @property
    def data(self) -> bytes:
        """The pickle."""
        if self._data is None:
            self._data = pickling.dumps(self.value)
        return self._data


@attrs.define(eq=False)
class _Slot:
    """One process in an executor of its own, so that its death touches no other task."""

    executor: Any = None
    has: set[str] = attrs.field(factory=set)


@attrs.define(eq=False)
class Task:
    """A call in a worker. Once `Workers.wait` has returned it, it has a `result` or an `error`.

    The error is a `WorkerLost`, a `TimeoutError`, or what the function raised.
    """

    function: Callable[..., Any]
    args: tuple[Any, ...]
    tag: Any
    timeout: float | None
    result: Any = None
    error: BaseException | None = None
    future: Any = None
    slot: _Slot | None = None
    loading: bool = False
    deadline: float = float("inf")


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
        is_client = hasattr(executor, "get_executor")
        self._client = executor if is_client else getattr(executor, "_client", None)
        self._executor = executor.get_executor(pure=False) if is_client else executor
        #: Whether tasks run in this process, on the very objects that they are given.
        self.in_process = isinstance(executor, futures.ThreadPoolExecutor)
        self.size = self.count or self._measure()
        self._slots = [_Slot() for _ in range(self.size)] if executor is None else []
        self.tasks: list[Task] = []

    def resize(self) -> None:
        """Count a cluster's workers again, since they come and go."""
        if self.count is None and self._client is not None:
            self.size = self._measure()

    @property
    def free(self) -> int:
        """How many more tasks it takes now. An executor gets a queue, to hide its latency."""
        return (self.size if self._slots else 2 * self.size) - len(self.tasks)

    def submit(
        self,
        function: Callable[..., Any],
        *args: Any,
        tag: Any = None,
        timeout: float | None = None,
    ) -> Task:
        """Start `function(*args)` while `free` is positive. A `Shipment` stands for its value."""
        task = Task(function, args, tag, timeout)
        if self._slots:
            busy = [other.slot for other in self.tasks]
            task.slot = next(slot for slot in self._slots if slot not in busy)
        self._send(task, resend=False)
        self.tasks.append(task)
        return task

    def wait(self, seconds: float | None = None) -> list[Task]:
        """Return the tasks that have ended, after waiting up to `seconds` for one."""
        soonest = min((task.deadline for task in self.tasks), default=0.0) - monotonic()
        limit = max(0.0, min(soonest, 3600.0 if seconds is None else seconds))
        futures.wait([task.future for task in self.tasks], limit, futures.FIRST_COMPLETED)
        ended = [task for task in self.tasks if self._has_ended(task)]
        self.tasks = [task for task in self.tasks if task not in ended]
        return ended

    def abandon(self) -> None:
        """Give up all tasks, and kill the processes that work on them."""
        tasks, self.tasks = self.tasks, []
        for task in tasks:
            if task.slot is None:
                task.future.cancel()
            else:
                self._stop(task.slot, kill=True)

    def close(self) -> None:
        """End our own processes. The pool can be used again."""
        self.abandon()
        running = [slot for slot in self._slots if slot.executor is not None]
        enders = [threading.Thread(target=self._stop, args=(slot, False)) for slot in running]
        with contextlib.suppress(RuntimeError):  # No thread can start while Python exits.
            for ender in enders:
                ender.start()
        for ender in enders:
            ender.join() if ender.ident else ender.run()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _measure(self) -> int:
        if self._client is not None and hasattr(self._client, "nthreads"):
            return max(1, sum(self._client.nthreads().values()))
        if known := getattr(self._executor, "_max_workers", None):
            return int(known)
        import loky

        return int(loky.cpu_count())

    def _send(self, task: Task, resend: bool) -> None:
        if self.in_process:
            values = (arg.value if isinstance(arg, Shipment) else arg for arg in task.args)
            task.future = self._submit(self._executor, task.function, *values)
            return
        args = [
            self._parcel(a, task.slot, resend) if isinstance(a, Shipment) else a for a in task.args
        ]
        # Starting the process and unpickling are a call of their own, off the task's clock.
        task.loading = task.timeout is not None and _any_data(args)
        task.deadline = monotonic() + (
            task.timeout if task.timeout and not task.loading else float("inf")
        )
        function = None if task.loading else task.function
        if task.slot is None:
            task.future = self._submit(self._executor, remote.call, next(_nonces), function, *args)
            return
        task.slot.executor = task.slot.executor or _process()
        try:
            task.future = task.slot.executor.submit(remote.call, 0, function, *args)
        except futures.BrokenExecutor:  # It died while it had nothing to do.
            self._stop(task.slot, kill=True)
            self._send(task, resend=True)

    def _submit(self, executor: Any, *call: Any) -> Any:
        try:
            return executor.submit(*call)
        except RuntimeError as error:
            raise RuntimeError(
                f"The executor takes no more work ({error}). Go on with a new one, or with "
                "workers=..., whose processes are replaced when they die."
            ) from error

    def _parcel(self, shipment: Shipment, slot: _Slot | None, resend: bool) -> remote.Parcel:
        if slot is None:
            needed, shipment.sent = shipment.sent < self.size, shipment.sent + 1
        else:
            needed = shipment.key not in slot.has
            slot.has.add(shipment.key)
        return remote.Parcel(shipment.key, shipment.data if needed or resend else None)

    def _has_ended(self, task: Task) -> bool:
        if not task.future.done():
            if task.slot is None or monotonic() < task.deadline:
                return False
            self._stop(task.slot, kill=True)
            task.error = TimeoutError(f"It took longer than the timeout of {task.timeout:g} s.")
            return True
        error = futures.CancelledError() if task.future.cancelled() else task.future.exception()
        if _is_loss(error):
            if task.slot is not None:
                self._stop(task.slot, kill=True)
            task.error = WorkerLost(f"A worker died ({' '.join(str(error).split())})")
        elif error is not None:
            task.error = error
        elif self.in_process:
            task.result = task.future.result()
        elif task.future.result() is None or task.loading:
            self._send(task, resend=not task.loading)
            return False
        else:
            task.result = pickle.loads(task.future.result())
        return True

    @staticmethod
    def _stop(slot: _Slot, kill: bool) -> None:
        executor, slot.executor, slot.has = slot.executor, None, set()
        if executor is not None:
            with contextlib.suppress(OSError):
                executor.shutdown(wait=True, kill_workers=kill)


def _any_data(args: Iterable[Any]) -> bool:
    return any(isinstance(arg, remote.Parcel) and arg.data is not None for arg in args)


def _is_loss(error: BaseException | None) -> bool:
    lost = isinstance(error, futures.BrokenExecutor | futures.CancelledError)
    return lost or type(error).__name__ == "KilledWorker"


def _process() -> Any:
    import loky
    import threadpoolctl

    threads = {pool["prefix"]: pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    return loky.ProcessPoolExecutor(
        1, initializer=remote.start_worker, initargs=(os.getpid(), threads)
    )
