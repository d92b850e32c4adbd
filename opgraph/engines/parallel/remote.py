"""What runs inside a worker: its start, and the cache of objects that are sent to it once."""

import contextlib
import ctypes
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle

_PR_SET_PDEATHSIG = 1
_CACHE_SIZE = 8
_cache: OrderedDict[str, Any] = OrderedDict()
_lock = threading.Lock()


class Parcel(NamedTuple):
    """A shipment on its way: its key, and its pickle unless the worker should have it already."""

    key: str
    data: bytes | None


class RemoteTraceback(Exception):
    """The text of a traceback in a worker."""


def start_worker(parent: int, blas_threads: dict[str, int]) -> None:
    """Tie this worker's life to its parent's, and give it the parent's BLAS thread counts."""
    import threadpoolctl

    threadpoolctl.threadpool_limits(blas_threads)  # Other counts could give other bits.
    signal.signal(signal.SIGINT, lambda *_: None)  # The parent decides what Ctrl-C means.
    if sys.platform == "linux":  # This also ends a worker whose objective holds the GIL.
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def call(nonce: int, function: Callable[..., Any] | None, *args: Any) -> bytes | None:
    """Return the pickled result of a task, or None if a shipment has to be sent again.

    The `nonce` keeps a scheduler from taking two tasks for the same one.
    """
    values = list(args)
    with _lock:
        for i, arg in enumerate(args):
            if isinstance(arg, Parcel):
                if arg.key not in _cache:
                    if arg.data is None:
                        return None
                    _cache[arg.key] = pickle.loads(arg.data)
                _cache.move_to_end(arg.key)
                values[i] = _cache[arg.key]
        while len(_cache) > _CACHE_SIZE:
            _cache.popitem(last=False)
    return bytes(cloudpickle.dumps(None if function is None else function(*values)))


def portable(error: BaseException) -> tuple[BaseException, str]:
    """Return an error in a form that survives pickling, and its traceback as text."""
    text = "".join(traceback.format_exception(error))
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}"), text
    return error, text
