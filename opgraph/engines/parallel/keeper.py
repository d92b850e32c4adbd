"""The script that starts a worker, and sees to it that nothing which it starts outlives it.

It forks before any slow import. The child is the worker. The keeper runs no user's code, so it can
act whatever the worker does: when its input closes, which is how any system shows the parent's end,
on SIGTERM, and when the worker dies. Without `fork`, a thread of the worker watches the input.
"""

import contextlib
import ctypes
import os
import signal
import sys
import threading
from collections.abc import Callable
from multiprocessing import connection
from pathlib import Path

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def kill_descendants(root: int) -> None:
    """Kill all that descends from a process, also in other groups and sessions."""
    for pid in _descendants(root):
        with contextlib.suppress(OSError):
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def _descendants(root: int) -> list[int]:
    if not Path("/proc/self/stat").exists():
        with contextlib.suppress(Exception):  # What is left to kill then is the process group.
            import psutil

            return [child.pid for child in psutil.Process(root).children(recursive=True)]
        return []
    children: dict[int, list[int]] = {}
    for folder in Path("/proc").iterdir():
        with contextlib.suppress(OSError, ValueError, IndexError):
            pid, fields = int(folder.name), (folder / "stat").read_bytes().rpartition(b")")[2]
            children.setdefault(int(fields.split()[1]), []).append(pid)
    found = [root]
    for pid in found:
        found += children.pop(pid, [])
    return found[1:]


def _prctl(option: int, value: int) -> bool:
    with contextlib.suppress(OSError, AttributeError):
        return sys.platform == "linux" and not ctypes.CDLL(None).prctl(option, value, 0, 0, 0)
    return False


def _watch(lifeline: int, end: Callable[[], None]) -> None:
    def wait() -> None:
        with contextlib.suppress(OSError):
            os.read(lifeline, 1)
        end()

    threading.Thread(target=wait, daemon=True).start()


def _fork_worker(lifeline: int) -> None:
    """Return in the worker. The keeper exits with its code, or with 128 plus its signal."""
    adopts_orphans = _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    if not (worker := os.fork()):
        os.setpgid(0, 0)
        os.close(lifeline)
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        return

    def end(*_: object) -> None:
        kill_descendants(os.getpid())
        with contextlib.suppress(OSError):
            os.killpg(worker, signal.SIGKILL)

    with contextlib.suppress(OSError):
        os.setpgid(worker, worker)
    _watch(lifeline, end)
    signal.signal(signal.SIGTERM, end)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
    while (ended := os.wait())[0] != worker:
        pass
    with contextlib.suppress(OSError):
        os.killpg(worker, signal.SIGKILL)
    with contextlib.suppress(ChildProcessError):
        while adopts_orphans:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                kill_descendants(os.getpid())
                os.wait()
    code = os.waitstatus_to_exitcode(ended[1])
    os._exit(code if code >= 0 else 128 - code)


def _end_all() -> None:
    kill_descendants(os.getpid())
    os._exit(1)


def _main(handle: int) -> None:
    signal.signal(signal.SIGINT, lambda *_: None)  # The parent decides what Ctrl-C means.
    lifeline = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    if hasattr(os, "fork"):
        _fork_worker(lifeline)
    else:
        _watch(lifeline, _end_all)
    getattr(os, "set_handle_inheritable", os.set_inheritable)(handle, False)
    parent = getattr(connection, "PipeConnection", connection.Connection)(handle)
    try:
        sys.path[:], sys.argv[:] = parent.recv()
    except (EOFError, OSError):
        return
    from opgraph.engines.parallel import remote

    remote.serve(parent)


if __name__ == "__main__":
    _main(int(sys.argv[1]))
