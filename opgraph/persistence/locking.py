"""One writer at a time for a file. The system lifts the lock when its process dies."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Taken(Exception):
    """Someone else holds the lock."""


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock file beside `path`, or raise `Taken`. Where there are no locks, go without."""
    real = Path(os.path.realpath(path))
    marker = real.with_name(f".{real.name}.lock")
    descriptor = _acquire(marker)
    try:
        yield
    finally:
        if descriptor is not None:
            with contextlib.suppress(OSError):  # Windows keeps a file that is open.
                marker.unlink()
            os.close(descriptor)


def _acquire(marker: Path) -> int | None:
    while True:
        try:
            descriptor = os.open(marker, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError:  # Writing the file itself will say what is wrong.
            return None
        try:
            _lock(descriptor)
            if os.path.samestat(os.fstat(descriptor), marker.stat()):
                return descriptor
        except FileNotFoundError:  # Its last holder has just removed it.
            pass
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                return descriptor
            os.close(descriptor)
            raise Taken from None
        os.close(descriptor)
