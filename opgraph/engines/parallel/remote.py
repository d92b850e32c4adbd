"""What runs inside a worker: its calls, and the cache of objects that are sent to it once."""

import contextlib
import os
import pickle
import sys
import threading
import traceback
from collections import OrderedDict
from collections.abc import Callable
from multiprocessing.connection import Connection
from time import time
from typing import Any, NamedTuple, TypeVar

import cloudpickle

from opgraph.base import supervisor
from opgraph.base.kernels.schedule import schedule
from opgraph.engines.parallel import blas
from opgraph.runtime.objective import worker_name

_T = TypeVar("_T")
_CACHE_SIZE = 8
_pickles: OrderedDict[str, bytes] = OrderedDict()
_thread = threading.local()
_lock = threading.Lock()
_BORN = time()


class PickledBroadcast(NamedTuple):
    """A broadcast on its way: its key, and its pickle unless the worker should have it already."""

    key: str
    data: bytes | None


class RemoteCall(NamedTuple):
    """A call on its way. Each `PickledBroadcast` among the arguments stands for its value."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    threads: blas.Settings


class RemoteTraceback(Exception):
    """The text of a traceback in a worker."""


def call(request: RemoteCall, begin: Callable[[], None] | None = None) -> bytes | None:
    """Return the pickled result, or None if a broadcast has to be sent again.

    `begin` is called once the arguments are loaded.
    """
    values = list(request.args)
    copies = vars(_thread).setdefault("copies", OrderedDict())
    with _lock:
        for i, arg in enumerate(request.args):
            if isinstance(arg, PickledBroadcast):
                if arg.key in _pickles:
                    _pickles.move_to_end(arg.key)
                if arg.key not in copies:
                    if (data := arg.data or _pickles.get(arg.key)) is None:
                        return None
                    if threading.current_thread() is not threading.main_thread():
                        _remember(_pickles, arg.key, data)  # For the other threads.
                    copies[arg.key] = pickle.loads(data)
                values[i] = _remember(copies, arg.key, copies[arg.key])
        blas.adopt(request.threads)
    if begin is not None:
        begin()
    return bytes(cloudpickle.dumps(request.function(*values)))


def _remember(cache: OrderedDict[str, _T], key: str, value: _T) -> _T:
    cache[key] = value
    cache.move_to_end(key)
    while len(cache) > _CACHE_SIZE:
        cache.popitem(last=False)
    return value


def store(pickles: bytes) -> tuple[str, float]:
    """Keep a dict of broadcasts for all threads. Return this process's name, and a mark of its life."""
    with _lock:
        for key, data in pickle.loads(pickles).items():
            _remember(_pickles, key, data)
    return worker_name().removesuffix(f":{threading.current_thread().name}"), _BORN


def evaluate(born: float, request: bytes) -> bytes | bool:
    """As `call`, but return whether this is still the process that `store` met, in place of None."""
    return born == _BORN and (call(pickle.loads(request)) or True)


def opgraph_demand() -> None:
    """Stand for a task that waits for a worker. Dask knows tasks by their function's name."""


def weigh_demand() -> None:
    """Have a Dask scheduler expect so much of each such task that it asks for a thread for it."""
    name = f"distributed.scheduler.default-task-durations.{opgraph_demand.__name__}"
    sys.modules["dask.config"].set({name: "1000h"})


def serve(connection: Connection, pipe: int | None) -> None:
    """Carry out a parent's requests until it sends an empty one. `pipe` leads to the supervisor."""

    def tell(kind: str, content: object) -> None:
        connection.send_bytes(cloudpickle.dumps((kind, content)))

    def begin() -> None:
        tell("begun", time())

    supervisor.attach(pipe)
    schedule.has_spare_core = False
    with contextlib.suppress(EOFError, OSError):
        tell("ready", (os.getpid(), worker_name()))
        while data := connection.recv_bytes():
            answer: tuple[str, object]
            try:
                request, is_timed = pickle.loads(data)
                answer = "result", call(request, begin if is_timed else None)
            except BaseException as error:
                answer = "error", portable(error)
            for stream in (sys.stdout, sys.stderr):  # A later kill would lose what was printed.
                with contextlib.suppress(Exception):
                    stream.flush()
            tell(*answer)


def portable(error: BaseException) -> tuple[BaseException, str]:
    """Return an error in a form that survives pickling, and its traceback as text."""
    text = "".join(traceback.format_exception(error))
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}"), text
    return error, text
