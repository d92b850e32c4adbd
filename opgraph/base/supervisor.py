"""The process that outlives another by a moment, to end its programs and remove their folders.

It is this file run as a script. It runs no user's code and imports nothing slow, so it can act
whatever the supervised process does. That process tells it of each program through a pipe, which
closes however the process ends.

A worker is forked by its supervisor, which so also ends the worker and all that descends from it:
when its input closes, which is how any system shows the end of the pool's process, on SIGTERM, and
when the worker dies. Without `fork`, a thread of the worker watches the input. Any other process
starts a supervisor with its first program.
"""

import contextlib
import importlib
import json
import os
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
#: A process that the worker has forked may keep the pipe open, where it cannot be found and ended.
_CLEANING_SECONDS = 2.0
#: By process, the pipe to its supervisor.
_pipes: dict[int, int | None] = {}


def worker_command(module: str, handle: int) -> list[str]:
    """Return the command for a supervised worker, which calls `serve(connection, pipe)` of a module."""
    return [sys.executable, "-P", __file__, module, str(handle)]


def attach(pipe: int | None) -> None:
    """Let a worker report to the supervisor that has forked it."""
    if pipe is not None:
        _pipes[os.getpid()] = pipe


def note_program(folder: Path, group: int, is_scratch: bool) -> None:
    """Have a program's process group ended with this process. It is 0 until the program has begun."""
    _tell(str(folder), group, is_scratch)


def forget_program(folder: Path) -> None:
    """Undo `note_program`."""
    _tell(str(folder))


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


def _tell(*news: object) -> None:
    if os.getpid() not in _pipes:
        started = _start()
        if _pipes.setdefault(os.getpid(), started) != started and started is not None:
            os.close(started)  # Another thread was quicker.
    if (pipe := _pipes[os.getpid()]) is not None:
        with contextlib.suppress(OSError):
            os.write(pipe, f"{json.dumps(news)}\n".encode())


def _start() -> int | None:
    import subprocess

    if not hasattr(os, "fork") or getattr(sys, "frozen", False):
        return None
    (reading, writing), quiet = os.pipe(), subprocess.DEVNULL
    with contextlib.suppress(OSError), open(reading, "rb") as theirs:
        words = [sys.executable, "-IS", __file__]
        subprocess.run(words, stdin=theirs, stdout=quiet, stderr=quiet, start_new_session=True)
    return writing


def _clean_up_after(pipe: int) -> None:
    """Follow the news until the pipe closes, and then deal with the programs that are left."""
    left = {}
    with open(pipe, "rb") as lines:
        for folder, *state in map(json.loads, lines):
            left[folder] = state
            if not state:
                del left[folder]
    for folder, (group, is_scratch) in left.items():
        import shutil

        for leader in [group] if group else _working_in(folder):
            with contextlib.suppress(OSError):
                os.killpg(leader, signal.SIGKILL)
        if is_scratch:
            shutil.rmtree(folder, ignore_errors=True)


def _working_in(folder: str) -> list[int]:
    """Find a program that had only just started, where there is a /proc."""
    found = []
    for place in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            found += [int(place.name)] * (place / "cwd").samefile(folder)
    return found


def _prctl(option: int, value: int) -> bool:
    import ctypes

    with contextlib.suppress(OSError, AttributeError):
        return sys.platform == "linux" and not ctypes.CDLL(None).prctl(option, value, 0, 0, 0)
    return False


def _watch(lifeline: int, end: Callable[[], None]) -> None:
    def wait() -> None:
        with contextlib.suppress(OSError):
            os.read(lifeline, 1)
        end()

    threading.Thread(target=wait, daemon=True).start()


def _fork_worker(lifeline: int) -> int:
    """Return the pipe in the worker. The supervisor exits with its code, or 128 plus its signal."""
    reading, writing = os.pipe()
    adopts_orphans = _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    if not (worker := os.fork()):
        os.setpgid(0, 0)
        os.close(lifeline)
        os.close(reading)
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        return writing

    def end(*_: object) -> None:
        kill_descendants(os.getpid())
        with contextlib.suppress(OSError):
            os.killpg(worker, signal.SIGKILL)

    with contextlib.suppress(OSError):
        os.setpgid(worker, worker)
    os.close(writing)
    cleaner = threading.Thread(target=_clean_up_after, args=(reading,), daemon=True)
    cleaner.start()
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
    cleaner.join(_CLEANING_SECONDS)
    code = os.waitstatus_to_exitcode(ended[1])
    os._exit(code if code >= 0 else 128 - code)


def _end_all() -> None:
    kill_descendants(os.getpid())
    os._exit(1)


def _work(module: str, handle: int) -> None:
    from multiprocessing import connection

    signal.signal(signal.SIGINT, lambda *_: None)  # The parent decides what Ctrl-C means.
    lifeline = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    pipe = _fork_worker(lifeline) if hasattr(os, "fork") else None
    if pipe is None:
        _watch(lifeline, _end_all)
    getattr(os, "set_handle_inheritable", os.set_inheritable)(handle, False)
    parent = getattr(connection, "PipeConnection", connection.Connection)(handle)
    try:
        sys.path[:], sys.argv[:] = parent.recv()
    except (EOFError, OSError):
        return
    importlib.import_module(module).serve(parent, pipe)


if __name__ == "__main__":
    if sys.argv[1:]:
        _work(sys.argv[1], int(sys.argv[2]))
    elif not os.fork():  # So nobody has to wait for it.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # It may be meant for the whole job.
        _clean_up_after(0)
