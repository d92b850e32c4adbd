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
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

#: Outlives us by a moment, to end the programs and remove the folders that a kill left behind.
#: A program that had only just started is found by its folder, where there is a /proc.
_KEEPER = """
import json, os, sys
if os.fork():
    os._exit(0)
left = {}
for line in sys.stdin:
    folder, *state = json.loads(line)
    left.update({folder: state}) if state else left.pop(folder, None)
for folder, (group, is_scratch) in left.items():
    import contextlib, glob, shutil
    for place in [] if group else glob.glob("/proc/[0-9]*/cwd"):
        with contextlib.suppress(OSError):
            if os.path.samefile(place, folder):
                os.killpg(int(place.split("/")[2]), 9)
    with contextlib.suppress(OSError):
        if group:
            os.killpg(group, 9)
    if is_scratch:
        shutil.rmtree(folder, ignore_errors=True)
"""
_running: set["_Program"] = set()


class _Program:
    """Starts in a thread, where no Ctrl-C can come between its start and our knowing of it."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self.error: Exception | None = None
        self.is_ended = False
        self._lock = threading.Lock()

    def start(self, launch: Callable[[], "subprocess.Popen[bytes]"]) -> None:
        with self._lock:
            try:
                self.process = None if self.is_ended else launch()
            except Exception as error:
                self.error = error

    def end(self) -> None:
        with self._lock:
            was_ended, self.is_ended = self.is_ended, True
        if self.process is not None and not was_ended:
            _kill(self.process)
            self.process.wait()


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
    keeper, program = _keeper(os.getpid()), _Program()

    def launch() -> "subprocess.Popen[bytes]":
        _tell(keeper, str(folder), 0, is_scratch)
        process = subprocess.Popen(
            words,
            cwd=folder,
            env={**os.environ, "PWD": str(folder), **env},
            stdin=streams[0],
            stdout=streams[1],
            stderr=streams[2],
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        _tell(keeper, str(folder), process.pid, is_scratch)
        return process

    try:
        _running.add(program)
        starter = threading.Thread(target=program.start, args=(launch,), name="opgraph-command")
        starter.start()
        starter.join()
        if program.error is not None:
            raise program.error
        code = None if program.process is None else program.process.wait(timeout)
        if program.is_ended:
            raise KeyboardInterrupt
    except subprocess.TimeoutExpired:
        return None
    finally:
        program.end()
        _running.discard(program)
        _tell(keeper, str(folder))
    return code


def interrupt_programs() -> None:
    """Pass an interrupt on to the threads that wait for a program, since they get no signal."""
    for program in list(_running):
        program.end()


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
