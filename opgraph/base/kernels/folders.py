"""Where a kernel's compiled code lies, and the lock under which one process compiles it."""

import contextlib
import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from opgraph.base import locking
from opgraph.base.kernels.settings import of_numba

#: After this many seconds, the holder of a lock is taken to be suspended.
_PATIENCE = 120.0


def folders(function: Any) -> list[Path]:
    """Return the folders to read from. One that was filled for an image need not be writable."""
    home = Path(function.__code__.co_filename).parent
    own = f"{home.name}_{hashlib.sha256(os.fsencode(home)).hexdigest()[:16]}"
    if chosen := of_numba("CACHE_DIR"):
        return [Path(chosen, own)]
    found = [home / "__pycache__"] if home.is_absolute() and home.is_dir() else []
    user = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    shared = Path(user or os.path.expanduser("~/.cache"), "opgraph", own)
    return [*found, shared] if shared.is_absolute() else found


def writable_folder(function: Any) -> Path | None:
    """Return the first of the folders that can be written to."""
    for folder in folders(function):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def stem(function: Any) -> str:
    """Return how the names of the kernel's files begin."""
    name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
    return re.sub(r"[^\w.]", "", name)


def may_be_stored(function: Any) -> bool:
    """Tell whether some code of the kernel is stored. Only numba can tell whether it fits."""
    for folder in folders(function):
        with contextlib.suppress(OSError):
            if any(folder.glob(f"{stem(function)}.*.nbc")):
                return True
    return False


@contextlib.contextmanager
def locked(function: Any) -> Iterator[None]:
    """Wait until no other process compiles the kernel, where files can be locked."""
    with contextlib.ExitStack() as stack:
        if folder := writable_folder(function):
            with contextlib.suppress(locking.Taken):  # By this very process, or for too long.
                file = folder / f"{stem(function)}.lock"
                stack.enter_context(locking.locked(file, seconds=_PATIENCE))
        yield
