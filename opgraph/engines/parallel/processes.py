"""Worker processes of our own. Each costs one descriptor, and its death touches no other task."""

import contextlib
import errno
import functools
import math
import os
import pickle
import signal
import subprocess
import sys
from multiprocessing import connection
from time import monotonic, time
from typing import Any

from opgraph.base import supervisor
from opgraph.engines.parallel import remote
from opgraph.engines.parallel.tasks import Task, WorkerLost
from opgraph.persistence import pickling

#: How long workers get to end by themselves, which lets their objectives clean up.
_GRACE_SECONDS = 3.0
#: Descriptors that are left for checkpoints and the rest of the program.
_SPARE_FILES = 64
#: How many pipes Windows can wait for at once.
_WINDOWS_HANDLES = 60


class _Process:
    """A worker under its supervisor. `unsent` is the request that waits until it is ready."""

    def __init__(self) -> None:
        self.connection, theirs = connection.Pipe()
        with theirs:
            self.popen = subprocess.Popen(
                supervisor.worker_command(remote.__name__, theirs.fileno()),
                stdin=_lifeline()[0],
                **_detached(theirs.fileno()),
            )
        self.pid, self.name = 0, ""
        self.has: set[str] = set()
        self.unsent, self.deadline = b"", math.inf
        self.send(pickle.dumps((sys.path, sys.argv)))

    def send(self, data: bytes) -> None:
        with contextlib.suppress(OSError):  # Its death shows when it is read from.
            self.connection.send_bytes(data)

    def give(self, task: Task) -> None:
        is_timed = bool(task.timeout) or not self.has.issuperset(task.broadcasts)
        request, self.deadline = pickling.dumps((task.remote_call(self.has), is_timed)), math.inf
        self.has.update(task.broadcasts)
        task.worker, task.start = self.name, time()
        if self.pid:
            self.send(request)
        else:
            self.unsent = request

    def has_ended(self, task: Task) -> bool:
        """Take in the next message."""
        kind, content = pickle.loads(self.connection.recv_bytes())
        if kind == "ready":
            self.pid, self.name = content
            task.worker, request, self.unsent = self.name, self.unsent, b""
            self.send(request)
        elif kind == "begun":  # Starting and unpickling are off the task's clock.
            task.start = content
            self.deadline = monotonic() - max(0.0, time() - content) + (task.timeout or math.inf)
        elif kind == "error":
            task.error = content[0]
            content[0].__cause__ = remote.RemoteTraceback(f"\n{content[1]}")
            return True
        elif content is None:
            self.has.clear()
            self.give(task)
        else:
            task.take(content)
            return True
        return False

    def kill(self) -> None:
        if self.popen.poll() is None:
            if not hasattr(os, "fork"):
                supervisor.kill_descendants(self.popen.pid)
            self.popen.terminate()

    def join(self, seconds: float) -> int | None:
        """Wait for its end, bring that about after `seconds`, and return its exit code."""
        for limit, force in ((seconds, self.kill), (_GRACE_SECONDS, self.popen.kill)):
            try:
                self.popen.wait(limit)
            except subprocess.TimeoutExpired:
                force()
        self.connection.close()
        if self.pid and (self.popen.returncode or 0) < 0:  # The supervisor itself was killed.
            with contextlib.suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
        return self.popen.returncode


class ProcessPool:
    """Processes start with their first task, and are replaced if they die."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._idle: list[_Process] = []
        self._busy: dict[_Process, Task] = {}

    def start(self, task: Task) -> None:
        """Give a task to an idle process, or to a new one."""
        while self._idle and self._idle[-1].popen.poll() is not None:
            self._idle.pop().join(0)
        process = self._idle.pop() if self._idle else self._new()
        self._busy[process] = task
        try:
            process.give(task)
        except BaseException:  # It may have got half a request.
            self._kill([process])
            raise

    def wait(self, seconds: float) -> list[Task]:
        """Return the tasks that have ended, and kill the processes whose time is up."""
        busy = self._busy.copy()
        soonest = min(process.deadline for process in busy) - monotonic()
        ready = _readable([p.connection for p in busy], max(0.0, min(seconds, soonest)))
        for process, task in busy.items():
            if process.connection in ready or monotonic() >= process.deadline:
                self._attend(process, task)
        return [task for process, task in busy.items() if process not in self._busy]

    def _attend(self, process: _Process, task: Task) -> None:
        try:
            while process.connection.poll():
                if process.has_ended(task):
                    del self._busy[process]
                    self._idle.append(process)
                    return
        except (EOFError, OSError):
            task.fail(WorkerLost())
            task.error = _death(process.join(_GRACE_SECONDS), has_started=bool(process.pid))
            del self._busy[process]
            return
        if monotonic() >= process.deadline:
            task.fail(TimeoutError(f"It took longer than the timeout of {task.timeout:g} s."))
            process.join(0)
            del self._busy[process]

    def withdraw(self) -> list[Task]:
        """Give back the tasks whose processes are still starting. Those go on, for later tasks."""
        starting = [process for process in self._busy if process.unsent]
        for process in starting:
            process.unsent = b""
            process.has.clear()
        self._idle[:0] = starting
        return [self._busy.pop(process) for process in starting]

    def abandon(self) -> None:
        """Kill the processes that have a task."""
        self._kill(list(self._busy))

    def _kill(self, processes: list[_Process]) -> None:
        for process in processes:
            process.kill()
        for process in processes:
            process.join(0)
            del self._busy[process]

    def close(self) -> None:
        """End the idle processes."""
        idle, self._idle, end = self._idle, [], monotonic() + _GRACE_SECONDS
        for process in idle:
            if process.pid:
                process.send(b"")
            else:
                process.kill()
        for process in idle:
            process.join(max(0.0, end - monotonic()))

    def _new(self) -> _Process:
        _make_room()
        try:
            return _Process()
        except OSError as error:
            if error.errno not in (errno.EMFILE, errno.ENFILE, errno.EAGAIN):
                raise
            raise OSError(
                error.errno,
                f"Only {len(self._busy)} of {self.size} workers could start ({error.strerror}). "
                "Use fewer workers, or raise the limits on open files and on processes "
                "(ulimit -n, ulimit -u).",
            ) from error


#: Its name in a pickled engine of 1.1.0.
Processes = ProcessPool


def _readable(pipes: list[Any], seconds: float) -> set[object]:
    if os.name != "nt" or len(pipes) <= _WINDOWS_HANDLES:
        return set(connection.wait(pipes, seconds))
    groups = (pipes[i : i + _WINDOWS_HANDLES] for i in range(0, len(pipes), _WINDOWS_HANDLES))
    return {pipe for group in groups for pipe in connection.wait(group, min(seconds, 0.001))}


def _death(code: int | None, has_started: bool) -> Exception:
    number = 0 if code is None else -code if code < 0 else code - 128
    if number in signal.valid_signals():
        return WorkerLost(f"A worker died (signal {number}: {signal.strsignal(number)}).")
    if has_started:
        return WorkerLost(f"A worker died (exit code {code}).")
    return RuntimeError(
        f"A worker could not start (exit code {code}; see its output). "
        f"Check that {sys.executable} can import opgraph."
    )


def _detached(handle: int) -> dict[str, Any]:
    """Return the options by which a process inherits a handle, but not the terminal's Ctrl-C."""
    if sys.platform == "win32" and os.name == "nt":
        os.set_handle_inheritable(handle, True)
        return {
            "startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]}),
            "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP,
        }
    return {"pass_fds": [handle], "start_new_session": True}


@functools.cache
def _lifeline() -> tuple[int, int]:
    """Return a pipe that nobody writes to. It closes when this process ends, however it does."""
    return os.pipe()


def _drop_lifeline() -> None:
    if _lifeline.cache_info().currsize:
        for end in _lifeline():
            os.close(end)
        _lifeline.cache_clear()


if hasattr(os, "register_at_fork"):  # A forked child would keep it open.
    os.register_at_fork(after_in_child=_drop_lifeline)


def _make_room() -> None:
    """Raise the soft limit on open files, if it is near."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        used = soft
        with contextlib.suppress(OSError):
            os.close(used := os.open(os.devnull, os.O_RDONLY))  # The lowest number that is free.
        if 0 <= soft < used + _SPARE_FILES:
            wanted = soft + 4 * _SPARE_FILES
            wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
