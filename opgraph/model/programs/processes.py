"""Running a program so that none of its processes outlives its evaluation, or us.

A program gets a session of its own. So Ctrl-C does not fail an evaluation that the run means to
wait for, and one signal ends its whole group.
"""

import atexit
import contextlib
import functools
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

#: Outlives us by a moment, to end the programs and remove the folders that a kill left behind.
_KEEPER = """
import json, os, sys
if os.fork():
    os._exit(0)
left = {}
for line in sys.stdin:
    group, folder, runs = json.loads(line)
    left.update({group: folder}) if runs else left.pop(group, None)
for group in left:
    try:
        os.killpg(group, 9)
    except OSError:
        pass
for folder in filter(None, left.values()):
    __import__("shutil").rmtree(folder, ignore_errors=True)
"""
#: The programs under way, each with the event that tells its thread of an interrupt.
_running: dict["subprocess.Popen[bytes]", threading.Event] = {}


def run_program(
    words: Sequence[str],
    folder: Path,
    streams: tuple[BinaryIO, BinaryIO, BinaryIO],
    *,
    env: Mapping[str, str],
    timeout: float | None,
    is_scratch: bool,
) -> int | None:
    """Return the exit code, or None after the timeout. If we are killed, a scratch folder goes."""
    keeper, (stdin, stdout, stderr) = _keeper(os.getpid()), streams
    process = subprocess.Popen(
        words,
        cwd=folder,
        env={**os.environ, "PWD": str(folder), **env},
        stdin=stdin,
        stdout=stdout,
        stderr=stderr,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    try:
        interrupted = _running[process] = threading.Event()
        _tell(keeper, process.pid, str(folder) * is_scratch, True)
        code = _wait(process, timeout)
    finally:
        _kill(process)
        process.wait()
        _running.pop(process, None)
        _tell(keeper, process.pid, "", False)
    if interrupted.is_set():
        raise KeyboardInterrupt
    return code


def interrupt_programs() -> None:
    """Pass an interrupt on to the threads that wait for a program, since they get no signal."""
    for process, interrupted in list(_running.items()):
        interrupted.set()
        _kill(process)


def _wait(process: "subprocess.Popen[bytes]", timeout: float | None) -> int | None:
    try:
        return process.wait(timeout)
    except subprocess.TimeoutExpired:
        return None


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """End the program, its group, and those of its descendants that have left the group."""
    if process.returncode is None:
        import psutil

        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
        process.kill()
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)


@functools.cache
def _keeper(process: int) -> int | None:
    """Start this process's keeper, and return the pipe to it, which closes however we end."""
    if sys.platform == "win32" or getattr(sys, "frozen", False):
        return None
    ours, quiet = os.pipe(), subprocess.DEVNULL
    with contextlib.suppress(OSError), open(ours[0], "rb") as theirs:
        words = [sys.executable, "-ISc", _KEEPER]
        subprocess.run(words, stdin=theirs, stdout=quiet, stderr=quiet, start_new_session=True)
    return ours[1]


def _tell(keeper: int | None, *news: object) -> None:
    if keeper is not None:
        with contextlib.suppress(OSError):
            os.write(keeper, f"{json.dumps(news)}\n".encode())


atexit.register(interrupt_programs)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_running.clear)
