"""Running a program so that none of its processes outlives its evaluation, or us.

A program gets a session of its own. So Ctrl-C does not fail an evaluation that the run means to
wait for, and one signal ends its whole group.
"""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

from opgraph.base import supervisor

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
    program = _Program()

    def launch() -> "subprocess.Popen[bytes]":
        supervisor.note_program(folder, 0, is_scratch)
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
        supervisor.note_program(folder, process.pid, is_scratch)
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
        supervisor.forget_program(folder)
    return code


def interrupt_programs() -> None:
    """Pass an interrupt on to the threads that wait for a program, since they get no signal."""
    for program in list(_running):
        program.end()


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """End the program, its group, and those of its descendants that have left the group."""
    if process.returncode is None:
        supervisor.kill_descendants(process.pid)
        process.kill()
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)


atexit.register(interrupt_programs)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_running.clear)
