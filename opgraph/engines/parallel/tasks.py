"""What a pool hands to its workers, and what it needs of the place where they run."""

import functools
import math
import pickle
import secrets
from collections.abc import Callable, Container
from time import time
from typing import Any, Protocol

import attrs

from opgraph.engines.parallel import blas
from opgraph.engines.parallel.copies import Copies
from opgraph.engines.parallel.remote import PickledBroadcast, RemoteCall
from opgraph.persistence import pickling


class WorkerLost(RuntimeError):
    """A worker died before it had finished a task."""


class Broadcast:
    """An argument that many tasks share. It is sent to each worker once, and copied per thread."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.key = secrets.token_hex(12)

    @functools.cached_property
    def data(self) -> bytes:
        """The pickle."""
        return pickling.dumps(self.value)

    @functools.cached_property
    def copies(self) -> Copies:
        """What threads of this process get."""
        return Copies(self.value)


@attrs.define(eq=False)
class Task:
    """A call in a worker. Once `Workers.wait` has returned it, it has a `result` or an `error`.

    The error is a `WorkerLost`, a `TimeoutError`, or what the function raised. With the first two,
    `worker`, `start` (since 1970) and `seconds` tell where and when, as far as that is known.
    """

    function: Callable[..., Any]
    args: tuple[Any, ...]
    tag: Any
    timeout: float | None
    alone: bool
    result: Any = None
    error: BaseException | None = None
    worker: str = ""
    start: float = attrs.field(factory=time)
    seconds: float = math.nan

    @property
    def broadcasts(self) -> dict[str, Broadcast]:
        """Those among its arguments, by key."""
        return {arg.key: arg for arg in self.args if isinstance(arg, Broadcast)}

    def remote_call(self, has: Container[str]) -> RemoteCall:
        """Return the call for a worker that `has` the broadcasts with these keys."""
        args = tuple(
            PickledBroadcast(a.key, None if a.key in has else a.data)
            if isinstance(a, Broadcast)
            else a
            for a in self.args
        )
        return RemoteCall(self.function, args, blas.settings())

    def take(self, result: bytes) -> None:
        """End it with a worker's pickled result."""
        try:
            self.result = pickle.loads(result)
        except Exception as error:
            self.error = error

    def fail(self, error: BaseException) -> None:
        """End it now."""
        self.error, self.seconds = error, time() - self.start


class Pool(Protocol):
    """Workers of one kind."""

    @property
    def size(self) -> int:
        """How many tasks run at once."""

    def start(self, task: Task) -> None:
        """Take on a task."""

    def wait(self, seconds: float) -> list[Task]:
        """Return the tasks that have ended, after waiting for one for at most so long."""

    def withdraw(self) -> list[Task]:
        """Give back the tasks that are known not to have begun."""

    def abandon(self) -> None:
        """Give up all tasks."""

    def close(self) -> None:
        """Release what it holds while it has no tasks."""
