"""Calling the objective under a failure policy: the same code in the main process and in workers."""

import functools
import os
import platform
import signal
import textwrap
import threading
from collections.abc import Callable, Iterator
from time import sleep, time
from typing import NamedTuple

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import BadReturn, EvaluationError, ObjectiveError
from opgraph.base.names import brief
from opgraph.model.outcome import Values, blank, part_of, stacked
from opgraph.model.problem import Problem, compute, compute_one, shape_of
from opgraph.model.programs.command import ProgramError
from opgraph.model.ranking import failed
from opgraph.model.spaces import Space
from opgraph.model.stop import OnFailure

#: A failure waits for a signal so long at most, and for this share of an evaluation that was slow.
_SIGNAL_SECONDS, _SIGNAL_SHARE, _SLOW_SECONDS = 1.0, 0.05, 0.1


class Report(NamedTuple):
    """What became of one row or of a slice of rows.

    An `error` stops the run. `failure` describes the last error, also one that the policy covers.
    `start` is the time since 1970, and `seconds` covers all attempts.
    """

    rows: int | slice
    values: Values
    retries: int = 0
    error: BaseException | None = None
    failure: str = ""
    start: float = np.nan
    seconds: float = np.nan
    worker: str = ""


def worker_name() -> str:
    """Name the machine, the process, and the thread unless that is the main one."""
    return _worker_name(os.getpid(), threading.current_thread().name)


@functools.lru_cache(maxsize=1024)
def _worker_name(process: int, thread: str) -> str:
    return f"{platform.node()}:{process}{'' if thread == 'MainThread' else f':{thread}'}"


@attrs.frozen
class Objective:
    """A problem, with the run's seed and failure policy."""

    problem: Problem
    seed: int
    policy: OnFailure

    def reports(
        self, rows: Array, serials: Array, spent: int = 0, is_ending: Callable[[], object] = bool
    ) -> Iterator[Report]:
        """Evaluate rows lazily and in order. `spent` attempts have failed before.

        Once the run `is_ending` by a signal, it keeps no failure, so none is tried again.
        """
        problem, worker = self.problem, worker_name()
        if problem.vectorized and not problem.noisy and len(rows) > 1:
            start = time()
            try:
                values = compute(problem, rows)
            except Exception as error:
                await_signal(start, error)
                if self.gives_up(error) or is_ending():
                    yield self.lost(slice(0, len(rows)), 0, error, start, worker)
                    return
            else:
                if is_slow(start) and has_failed(values):
                    await_signal(start)
                values, retries = self._retried(rows, serials, spent, values, is_ending)
                yield Report(slice(None), values, retries, None, "", start, time() - start, worker)
                return
        # After a failed batch the rows go one by one, so that no row's fate depends on the others.
        for i in range(len(rows)):
            yield self._one(i, rows[i], serials[i], spent, worker, is_ending)

    def gives_up(self, error: BaseException) -> bool:
        """Tell whether this error ends the evaluation at once."""
        policy = self.policy
        return isinstance(error, BadReturn) or (policy.then == "raise" and not policy.retries)

    def lost(
        self,
        rows: int | slice,
        retries: int,
        error: BaseException,
        start: float = np.nan,
        worker: str = "",
    ) -> Report:
        """Return the report of a row that has no attempt left, or of the first rows of a call."""
        quality, g = blank(shape_of(self.problem), 1 if isinstance(rows, int) else rows.stop)
        values = part_of((quality, g, None), 0 if isinstance(rows, int) else rows)
        stops = self.policy.then == "raise" or isinstance(error, BadReturn)
        failure = f"{type(error).__name__}: {error}"
        return Report(
            rows, values, retries, error if stops else None, failure, start, time() - start, worker
        )

    def _one(
        self,
        i: int,
        row: Array,
        serial: int,
        attempt: int,
        worker: str,
        is_ending: Callable[[], object],
    ) -> Report:
        start = time()
        while True:
            rng, last = None, attempt >= self.policy.retries
            if self.problem.noisy:
                key = (int(serial), attempt)
                rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
            try:
                values = compute_one(self.problem, row, rng)
            except Exception as error:
                await_signal(start, error)
                if last or isinstance(error, BadReturn) or is_ending():
                    return self.lost(i, attempt, error, start, worker)
            else:
                if is_slow(start) and has_failed(values):
                    await_signal(start)
                if last or not has_failed(values) or is_ending():
                    return _report((i, values, attempt, None, "", start, time() - start, worker))
            attempt += 1

    def _retried(
        self,
        rows: Array,
        serials: Array,
        spent: int,
        values: Values,
        is_ending: Callable[[], object],
    ) -> tuple[Values, int]:
        """Return a batch's values after further attempts at its failed rows, and their number."""
        if spent >= self.policy.retries or not (bad := failed(values[0], values[1])).any():
            return values, 0
        results, retries = [part_of(values, i) for i in range(len(rows))], 0
        for i in np.flatnonzero(bad).tolist():
            if is_ending():
                break
            again = self._one(i, rows[i], serials[i], spent + 1, "", is_ending)
            results[i], retries = again.values, retries + again.retries
        return stacked(shape_of(self.problem), results), retries


def is_slow(start: float) -> bool:
    """Tell whether an evaluation has taken so long that a signal may well have cut it short."""
    return time() - start > _SLOW_SECONDS


def await_signal(start: float, error: BaseException | None = None) -> None:
    """Hold back a failure, in case it is the doing of a SIGTERM that is on its way here too.

    A scheduler signals a job's processes one by one. Once it has reached this one, a worker dies,
    so that its rows are redone, and a run keeps no failure.
    """
    causes: list[BaseException] = []
    while error is not None and error not in causes:
        causes.append(error)
        error = error.__cause__ or error.__context__
    codes = (-signal.SIGTERM, 128 + signal.SIGTERM)  # The second is how a shell passes it on.
    if any(getattr(cause, "returncode", None) in codes for cause in causes):
        sleep(_SIGNAL_SECONDS)
    elif is_slow(start):
        sleep(min(_SIGNAL_SECONDS, _SIGNAL_SHARE * (time() - start)))


def has_failed(values: Values) -> bool:
    """Tell whether any of the values is NaN."""
    quality, g, _ = values
    return bool(np.isnan(quality).any() or (g is not None and np.isnan(g).any()))


#: As `Report(*fields)`, in half the time.
_report = functools.partial(tuple.__new__, Report)


def evaluation_error(error: BaseException, space: Space, rows: Array, node: str) -> EvaluationError:
    """Return the error that stops a run whose objective failed on a row or a batch."""
    try:
        solution = space.to_value(rows) if rows.ndim == 1 else space.to_values(rows)
    except Exception:  # This may be what has failed.
        solution = rows
    if isinstance(error, BadReturn):
        return ObjectiveError(f"Node {node!r}: {error}", node, solution)
    if rows.ndim > 1:
        where = f"the batch {brief(rows)}"
    elif isinstance(solution, np.ndarray):
        shown = np.array2string(solution, threshold=20, separator=", ", max_line_width=10_000)
        where = f"the solution {shown}"
    else:
        where = f"the solution {textwrap.shorten(repr(solution), 400, placeholder=' ...')}"
    advice = (
        "Declare as many values as the program writes, as with constraints=2, or correct it."
        if isinstance(error, ProgramError) and error.wrong_count
        else "The run is paused and keeps its finished evaluations. Execute it again to retry, as in "
        "error.run.execute(), or give it a policy such as on_failure=og.OnFailure(then='worst')."
    )
    return EvaluationError(
        f"Node {node!r}: the objective failed on {where} with {type(error).__name__}: {error}\n"
        f"{advice}",
        node,
        solution,
    )
