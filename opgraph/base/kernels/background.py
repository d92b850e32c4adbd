"""A process that compiles while its parent goes on. A thread would hold the interpreter's lock.

It runs this file, which imports nothing of opgraph, and ends as soon as its input is closed. The
system does that however the parent dies.
"""

import contextlib
import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
from typing import Any


class Background:
    """Makes one call at a time. It raises OSError where it cannot be started."""

    def __init__(self) -> None:
        if not sys.executable or getattr(sys, "frozen", False) or not hasattr(os, "set_blocking"):
            raise OSError("There is no interpreter to start.")
        process: Any = subprocess.Popen(
            [sys.executable, "-P", __file__],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent to handle.
        )
        self._process = process
        self._unsent = memoryview(b"")
        for pipe in (process.stdin, process.stdout):  # A child that hangs must hold nobody up.
            os.set_blocking(pipe.fileno(), False)

    def begin(self, call: bytes) -> None:
        """Send a pickled function without arguments."""
        self._unsent = memoryview(pickle.dumps(call))
        self._send()

    def _send(self) -> None:
        while self._unsent and (count := self._process.stdin.write(self._unsent)):
            self._unsent = self._unsent[count:]

    def is_done(self) -> bool:
        """Tell whether the call has returned. Raise OSError if it has ended the process."""
        self._send()
        if (answer := self._process.stdout.read(1)) == b"":
            raise OSError("The compiler has ended.")
        return answer is not None

    def end(self) -> None:
        """Kill the process, and wait for that."""
        self._process.kill()
        self.abandon()
        self._process.wait()

    def abandon(self) -> None:
        """Close the pipes. A fork must, or it would keep its parent's compiler alive."""
        self._process.stdin.close()
        self._process.stdout.close()


def _serve() -> None:
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    orders, answers = os.fdopen(os.dup(0), "rb"), os.dup(1)
    # On Windows, loading a library that looks at standard input would wait for a read of it to end.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # A module may print when it is imported.

    def listen() -> None:
        with contextlib.suppress(Exception):
            while True:
                calls.put(pickle.load(orders))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            call = calls.get()
            gc.disable()  # Importing numba makes many objects, and hardly any garbage.
            pickle.loads(call)()
            os.write(answers, b".")
            gc.enable()
    finally:
        os._exit(1)


if __name__ == "__main__":
    _serve()
