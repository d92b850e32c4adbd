"""No exit code 0 before the work is done, whatever a user's code does to end the process."""

import contextlib
import ctypes
import os
from collections.abc import Iterator
from typing import NoReturn

from opgraph.base.text import say
from opgraph.cli.errors import FAILED

_MESSAGE = (
    "Error: your code ended the process before the run had finished. To count that as a failed "
    "evaluation, use --workers 1 --on-failure worst."
)


@contextlib.contextmanager
def unfinished(message: str = _MESSAGE) -> Iterator[None]:
    """Turn `sys.exit`, `os._exit` and C's `exit`, which is Fortran's STOP, into a failure."""
    process, leave, running = os.getpid(), os._exit, True

    def guarded(status: int) -> NoReturn:
        if not status and os.getpid() == process:
            say(message)
            status = FAILED
        leave(status)

    @ctypes.CFUNCTYPE(None, ctypes.c_void_p)  # type: ignore[untyped-decorator]
    def at_exit(_: object) -> None:
        if running and os.getpid() == process:
            guarded(0)

    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, AttributeError, TypeError):  # Windows lacks these.
            libc, owner = ctypes.CDLL(None), ctypes.cast(at_exit, ctypes.c_void_p)
            withdraw = libc["__cxa_finalize"]
            libc["__cxa_atexit"](at_exit, None, owner)
            stack.callback(withdraw, owner)
        os._exit = guarded
        try:
            yield
        except SystemExit as error:
            if error.code:
                raise
            say(message)
            raise SystemExit(FAILED) from None
        finally:
            os._exit, running = leave, False
