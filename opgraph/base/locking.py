"""A lock between processes, for checkpoints, studies and the cache of kernels.

The system lifts it when its process dies. It is a record lock, which a forked child does not inherit
and so cannot keep, and which also shuts out the SQLite lock of a study under 1.0.0 or 1.1.0.
The holder must not open the file again, since closing that would lift the lock.
"""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


_POLL_SECONDS = 0.02
#: By process and file, the holder. The system does not keep a process's threads from each other.
_held: dict[tuple[int, str], object] = {}


class Taken(Exception):
    """Someone else holds the lock."""


@contextlib.contextmanager
def locked(file: Path, *, seconds: float = 0.0, required: bool = False) -> Iterator[None]:
    """Hold the lock `file`, which exists only meanwhile, or raise `Taken`.

    Another process is waited for up to `seconds`, and this one not at all. If the file cannot be
    made or locked, the block runs without, unless the lock is `required`: then the OSError is raised.
    """
    key, holder = (os.getpid(), os.path.realpath(file)), object()
    if _held.setdefault(key, holder) is not holder:
        raise Taken
    with contextlib.ExitStack() as stack:
        stack.callback(_held.pop, key)
        with contextlib.suppress(*() if required else (OSError,)):
            stack.callback(_release, *key, _acquire(key[1], time.monotonic() + seconds))
        yield


def _acquire(file: str, end: float) -> int:
    while True:
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
            with contextlib.suppress(FileNotFoundError):  # Its last holder has just removed it.
                if os.path.samestat(os.fstat(descriptor), os.stat(file)):
                    return descriptor
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                _release(os.getpid(), file, descriptor)
                raise
            os.close(descriptor)
            if time.monotonic() >= end:
                raise Taken from None
            time.sleep(_POLL_SECONDS)
        else:
            os.close(descriptor)


def _release(process: int, file: str, descriptor: int) -> None:
    if process == os.getpid():
        with contextlib.suppress(OSError):  # Windows keeps a file that is open.
            os.unlink(file)
    os.close(descriptor)
