"""Gives workers the main process's BLAS and OpenMP thread counts, since those can change bits."""

import contextlib
import ctypes
import functools
import os
import sys
import threading
from pathlib import Path
from typing import Any, NamedTuple

_VARIABLES = tuple(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS"))
_adopted = threading.local()  # OpenMP counts are per thread.


class Settings(NamedTuple):
    """The path, kind and count of each loaded library, and the variables that later ones read."""

    libraries: tuple[tuple[str, str, int], ...]
    variables: dict[str, str]


def settings() -> Settings:
    """Return those of this process."""
    return Settings(
        tuple((lib.filepath, lib.user_api, lib.num_threads) for lib in _loaded(len(sys.modules))),
        {name: os.environ[name] for name in _VARIABLES if name in os.environ},
    )


def adopt(wanted: Settings) -> None:
    """Take over another process's settings, unless nothing has changed since the last call."""
    if getattr(_adopted, "last", None) == (wanted, len(sys.modules)):
        return
    os.environ.update(wanted.variables)
    for path, kind, _ in wanted.libraries:
        if kind == "blas":  # Else an import within the objective would load it too late.
            with contextlib.suppress(OSError):
                ctypes.CDLL(path)
    counts = {kind: count for _, kind, count in reversed(wanted.libraries)}
    counts |= {Path(path).name: count for path, _, count in wanted.libraries}
    _loaded.cache_clear()
    for lib in _loaded(len(sys.modules)):
        count = counts.get(Path(lib.filepath).name, counts.get(lib.user_api))
        if count and count != lib.num_threads:
            lib.set_num_threads(count)
    _adopted.last = (wanted, len(sys.modules))


@functools.lru_cache(maxsize=1)
def _loaded(modules: int) -> list[Any]:
    """Searching takes milliseconds, so it is repeated only after an import."""
    import threadpoolctl

    return list(threadpoolctl.ThreadpoolController().lib_controllers)
