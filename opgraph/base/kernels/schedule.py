"""Decides when an uncompiled kernel is worth loading from the cache or compiling.

Time spent uncompiled is a debt, of which a share of the time that passes is forgiven. So kernels
that take a small share of a run, as under a slow objective, never come to be compiled.
"""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable
from time import perf_counter
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from opgraph.base.kernels.background import Background

#: The debt of all kernels, in seconds, at which numba is worth importing, and the share forgiven.
_START, _SHARE_OF_ALL = 0.25, 0.05
#: From then on, the debts at which one kernel is worth compiling in the background or waiting for.
_BACKGROUND, _FOREGROUND, _SHARE_OF_ONE = 0.03, 0.5, 0.005
#: With this share of all debt, a kernel holds the run up, which is then likely to need its code.
_MOST = 2 / 3
#: The seconds after which a kernel is first looked for in the cache.
_LOAD = 0.002
#: The seconds that a run must have lasted to start a compiler, which has to end with it.
_LONG_RUN = 0.2
_BETWEEN_REVIEWS = 0.01
#: The seconds after which a compiler is taken to hang, and its kernel is compiled here if need be.
_PATIENCE = 60.0


class _Debt:
    def __init__(self, forgiven: float) -> None:
        self.seconds, self._forgiven, self._since = 0.0, forgiven, 0.0

    def add(self, seconds: float, now: float) -> None:
        rest = self.seconds - self._forgiven * (now - self._since)
        self.seconds, self._since = max(rest, 0.0) + seconds, now


class Job:
    """A kernel, with arguments of certain types, that may come to be compiled.

    `prepare(stored_only)` tells whether it has switched the kernel over. `pickled()` returns a call
    that fills the cache in another process, or raises if there can be none.
    """

    def __init__(self, prepare: Callable[[bool], bool], pickled: Callable[[], bytes]) -> None:
        self._prepare, self.pickled = prepare, pickled
        self.debt, self.spent, self.next_look = _Debt(_SHARE_OF_ONE), 0.0, _LOAD
        self.done = self.was_cut_short = self.only_here = False

    def prepare(self, stored_only: bool = False) -> None:
        """Switch over. An error is left for the kernel's own next call to raise."""
        try:
            self.done = self._prepare(stored_only)
        except Exception:
            self.done = True


class Schedule:
    """The debts of a process, and its compiler. Entering it marks a run as under way."""

    def __init__(self) -> None:
        #: Where the cores are taken, as by workers, compiling in the background gains nothing.
        self.has_spare_core = True
        self.has_numba = False
        self._debt, self._is_worthwhile, self._next_review = _Debt(_SHARE_OF_ALL), False, 0.0
        self._recent: dict[Job, None] = {}
        self._lock = threading.Lock()
        self._runs: list[float] = []
        self._compiler: Background | None = None
        self._under_way: Job | None = None
        self._deadline = 0.0

    def __enter__(self) -> None:
        self._runs.append(perf_counter())

    def __exit__(self, *_: object) -> None:
        self._runs.pop()
        if not self._runs and self._compiler is not None:
            with self._lock:
                self._end_compiler()

    def charge(self, job: Job, seconds: float) -> None:
        """Note that a job has used CPU time uncompiled, and do what has become worthwhile."""
        now = perf_counter()
        job.spent += seconds
        job.debt.add(seconds, now)
        self._debt.add(seconds, now)
        self._recent[job] = None
        self._is_worthwhile |= self._debt.seconds >= _START
        if now >= self._next_review and (self._is_worthwhile or self.has_numba):
            self._next_review = now + _BETWEEN_REVIEWS
            if self._lock.acquire(blocking=False):
                try:
                    self._review()
                finally:
                    if not self._runs:  # Another thread may have ended the last meanwhile.
                        self._end_compiler()
                    self._lock.release()

    def after_fork(self) -> None:
        """Leave the compiler to the parent."""
        if self._compiler is not None:
            self._compiler.abandon()
        self._lock, self._compiler, self._under_way = threading.Lock(), None, None
        self.has_spare_core = False

    def _review(self) -> None:
        self._collect()
        recent = list(self._recent)
        for job in recent:
            if not job.done and job.spent >= job.next_look:
                job.next_look = job.spent + min(job.spent, 0.1)  # Another process may store it.
                job.prepare(stored_only=True)
        if self._under_way is not None:
            if self._under_way.debt.seconds >= max(_FOREGROUND, _MOST * self._debt.seconds):
                _get_ready()
            return
        self._recent = {}
        waiting = [job for job in recent if not job.done and job.debt.seconds >= _BACKGROUND]
        if waiting and self._is_worthwhile:
            job = max(waiting, key=lambda job: job.debt.seconds)
            is_due = job.debt.seconds >= _FOREGROUND
            if not (is_due and job.was_cut_short) and self._hand_over(job):
                self._under_way, self._deadline = job, perf_counter() + _PATIENCE
            elif is_due:
                job.prepare()

    def _hand_over(self, job: Job) -> bool:
        began = min(self._runs, default=perf_counter())
        if job.only_here or perf_counter() - began < _LONG_RUN:
            return False
        processes = sys.modules.get("multiprocessing")
        if not self.has_spare_core or (processes and processes.parent_process()):
            return False
        from opgraph.base.kernels.background import Background

        with contextlib.suppress(Exception):
            call = job.pickled()
            self._compiler = self._compiler or Background()
            self._compiler.begin(call)
            return True
        job.only_here = True
        return False

    def _collect(self) -> None:
        if (job := self._under_way) is None or self._compiler is None:
            return
        try:
            if not self._compiler.is_done():
                if perf_counter() < self._deadline:
                    return
                self._end_compiler()
        except OSError:
            self._end_compiler()
        self._under_way, job.only_here = None, True
        job.prepare(stored_only=True)

    def _end_compiler(self) -> None:
        compiler, job = self._compiler, self._under_way
        if compiler is not None:
            compiler.end()
        if job is not None:
            job.was_cut_short = True
        self._compiler = self._under_way = None


@functools.cache
def _get_ready() -> None:
    """Start numba while the compiler works, and not only when there is code to load."""
    with contextlib.suppress(Exception):  # The kernel's own call will raise it.
        from opgraph.base.kernels.compiled import get_ready_to_load

        get_ready_to_load()


schedule = Schedule()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=schedule.after_fork)
