"""The thread counts of BLAS and OpenMP. Most builds of BLAS have one for the whole process."""

import contextlib
import functools
import os
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from typing import Any

_lock = threading.RLock()
#: For each count that is limited: how many blocks hold it, and what it is to become afterwards.
_holders: Counter[object] = Counter()
_usual: dict[object, int] = {}
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS and LAPACK, whose bits depend on the number of threads, to one in the block.

    Threads share the limit, and the last to leave lifts it.
    """
    with contextlib.ExitStack() as stack:
        for library in libraries():
            if library.user_api == "blas":
                with _lock:
                    key = _key(library)
                    _usual[key] = count_of(library)
                    _holders[key] += 1
                    stack.callback(_release, library, key)
                    _set(library, 1)
        yield


def _release(library: Any, key: object) -> None:
    with _lock:
        _holders[key] -= 1
        if not _holders[key]:
            del _holders[key]
            _set(library, _usual.pop(key))


def count_of(library: Any) -> int:
    """Return a library's threads outside the limit."""
    with _lock:
        return int(_usual.get(_key(library)) or library.num_threads or 0)


def set_count(library: Any, count: int) -> None:
    """Set a library's threads outside the limit."""
    with _lock:
        if (key := _key(library)) in _usual:
            _usual[key] = count
        else:
            _set(library, count)


def _key(library: Any) -> object:
    """Name the count that holds for this thread. Some builds have one for each."""
    is_own = "MKL_Set_Num_Threads_Local" in getattr(library, "check_symbols", ()) or (
        library.internal_api == "openblas" and library.threading_layer == "openmp"
    )
    return library.filepath, is_own and threading.get_ident()


def _set(library: Any, count: int) -> None:
    """threadpoolctl 3.8 ignores all threads but the first that sets a count."""
    if count and count != library.num_threads:
        clear = getattr(library, "clear_controlling_thread", lambda force: None)
        clear(force=True)
        library.set_num_threads(count)
        clear(force=True)


def libraries(anew: bool = False) -> list[Any]:
    """Return those that are loaded. Searching takes milliseconds, so by default it awaits an import."""
    if anew:
        _search.cache_clear()
    return _search(len(sys.modules))


@functools.lru_cache(maxsize=1)
def _search(modules: int) -> list[Any]:
    import threadpoolctl

    return list(threadpoolctl.ThreadpoolController().lib_controllers)
