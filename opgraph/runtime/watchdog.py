"""Ends the process at a second Ctrl-C that Python cannot act on, because a kernel is running.

Python's handlers wait for compiled code to return. Its wake-up descriptor does not, and kernels
release the interpreter's lock, so a thread can count the signals.
"""

import atexit
import builtins
import contextlib
import functools
import os
import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator

_GRACE_SECONDS = 0.5
_LEFT = b"\0"


@contextlib.contextmanager
def watching() -> Iterator[None]:
    """Watch the main thread during the block, unless it serves a prompt or an event loop."""
    if hasattr(sys, "ps1") or hasattr(builtins, "__IPYTHON__"):  # Its variables would be lost.
        yield
        return
    pipe = _pipe(os.getpid())
    previous = signal.set_wakeup_fd(pipe.fileno(), warn_on_full_buffer=False)
    if previous != -1:
        signal.set_wakeup_fd(previous)
        yield
        return
    try:
        yield
    finally:
        signal.set_wakeup_fd(-1)
        with contextlib.suppress(OSError):
            pipe.send(_LEFT)


@functools.cache
def _pipe(process: int) -> socket.socket:
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    atexit.register(writer.close)
    threading.Thread(target=_watch, args=(reader,), name="opgraph-ctrl-c", daemon=True).start()
    if hasattr(os, "register_at_fork"):  # A forked child's signals are not ours.
        os.register_at_fork(after_in_child=functools.partial(_detach, writer.fileno()))
    return writer


def _detach(ours: int) -> None:
    if (previous := signal.set_wakeup_fd(-1)) not in (ours, -1):
        signal.set_wakeup_fd(previous)


def _watch(reader: socket.socket) -> None:
    count = 0
    while data := reader.recv(4096):
        count = count * (_LEFT not in data) + data.rpartition(_LEFT)[2].count(signal.SIGINT)
        if count >= 2:
            time.sleep(_GRACE_SECONDS)
            if not select.select([reader], [], [], 0)[0] or _LEFT not in reader.recv(4096):
                os.write(2, b"Aborted.\n")
                os._exit(128 + signal.SIGINT)
            count = 0
    reader.close()
