"""Gives workers the main process's BLAS and OpenMP thread counts, since those can change bits."""

import contextlib
import ctypes
import os
import sys
import threading
from pathlib import Path
from typing import NamedTuple

from opgraph.base.blas import count_of, libraries, set_count

_VARIABLES = tuple(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS"))
_adopted = threading.local()  # OpenMP counts are per thread.


class Settings(NamedTuple):
    """The path, kind and count of each loaded library, and the variables that later ones read."""

    libraries: tuple[tuple[str, str, int], ...]
    variables: dict[str, str]


def settings() -> Settings:
    """Return those of this process."""
    return Settings(
        tuple((lib.filepath, lib.user_api, count_of(lib)) for lib in libraries()),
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
    for lib in libraries(anew=True):
        if count := counts.get(Path(lib.filepath).name, counts.get(lib.user_api)):
            set_count(lib, count)
    _adopted.last = (wanted, len(sys.modules))
