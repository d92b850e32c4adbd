"""How results enter a run: paid for, replayed from a journal, or known already."""

import warnings
from collections import ChainMap
from collections.abc import Hashable, Mapping
from typing import Protocol

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.outcome import Values, part_of
from opgraph.model.problem import Problem, shape_of
from opgraph.model.scope import Population, find
from opgraph.model.stop import Stop
from opgraph.runtime.best import Best, improve, violations
from opgraph.runtime.budget import Job
from opgraph.runtime.front_progress import advanced
from opgraph.runtime.journal.header import way_to_build_on
from opgraph.runtime.known import GIVEN, Known, keys_of, results_in
from opgraph.runtime.objective import Objective, Report, evaluation_error, has_failed
from opgraph.runtime.recommendation import gathered
from opgraph.runtime.search import Search
from opgraph.runtime.state import Batch, Cursor, State, Suspend


class EvaluationHost(Protocol):
    """What evaluation may ask of its session."""

    search: Search
    state: State
    cursor: Cursor
    problem: Problem
    stop: Stop
    objective: Objective
    alert: bool
    signal: int
    deadline: float

    def poll(self) -> None:
        """Attend to the clock and to requests, which may suspend the run."""

    def node(self) -> str:
        """Return the path of the node that is running."""

    def await_evaluation(self) -> bool:
        """After a signal during an evaluation: save first, or else abort."""


class Accounting:
    """Counts results, writes them down, and follows the best."""

    def __init__(self, session: EvaluationHost) -> None:
        self.session = session
        problem = session.problem
        self.recorder, self.caches = session.search.recorder, problem.cache is True
        self.records = self.recorder.keeps_all or self.recorder.log is not None
        several = problem.objectives > 1
        self.watches = session.stop.stagnation is not None if several else problem.noisy
        self.only_minimises = shape_of(problem)[:3] == (1, 0, 0) and not (
            self.watches or problem.maximize or type(problem).costs is not Problem.costs
        )
        self.given: tuple[object, Known] = (None, {})
        self.has_warned = False

    def keep(self, job: Job, report: Report) -> int:
        """Record a report and return its number of rows, or raise its error."""
        session, batch, error = self.session, job.batch, report.error
        state, at = session.state, report.rows
        rows = job.rows.item(at) if isinstance(at, int) else job.rows[at]
        if session.signal and has_failed(report.values):
            raise Suspend("paused")  # The signal may well have reached the objective too.
        if report.failure and error is None:
            session.search.causes.add(report.failure)
        if error is None and batch.columns is not None:
            if not isinstance(at, int):
                report = report._replace(rows=0, values=part_of(report.values, 0))
            self.recorder.queue(batch.serial, batch.solutions[0], state.generation, report)
            return 1
        state.retries += report.retries
        if error is None:
            self._count(batch, rows, report.values)
        if self.records:
            self.recorder.add(batch.serial + rows, batch.solutions[rows], state.generation, report)
        if error is not None:
            space, solutions = session.problem.space, batch.solutions[rows]
            raise evaluation_error(error, space, solutions, session.node()) from error
        return 1 if isinstance(rows, int) else len(rows)

    def _count(self, batch: Batch, rows: Array | int, values: Values) -> None:
        """Take in the results of evaluations that were paid for."""
        state = self.session.state
        batch.record(self.session.problem, rows, values)
        state.evaluations += 1 if isinstance(rows, int) else len(rows)
        state.repeats = 0
        if self.caches:
            rows = np.atleast_1d(rows)
            for row, key in zip(rows.tolist(), keys_of(batch.solutions[rows]), strict=True):
                self.session.search.known[key] = batch.values(row)

    def known_here(self) -> Mapping[Hashable, Values]:
        """Return the results that are free for the current cursor. Given draws of noise expire."""
        session = self.session
        known = (
            {} if session.problem.noisy and session.state.generation > 1 else session.search.known
        )
        given = find(session.cursor.scope, GIVEN)
        if not isinstance(given, Population):
            return known
        if self.given[0] is not given.vars.get("quality"):
            self.given = (given.vars.get("quality"), results_in(given, session.problem))
        return ChainMap(self.given[1], known)

    def recall(self, batch: Batch, known: Mapping[Hashable, Values]) -> None:
        """Fill in the open rows whose results are known."""
        if not known:
            return
        state, rows = self.session.state, batch.open_rows()
        for row, key in zip(rows.tolist(), keys_of(batch.solutions[rows]), strict=True):
            if (values := known.get(key)) is not None:
                batch.record(self.session.problem, row, values)
                state.repeats += key in self.session.search.known
                state.failures -= has_failed(values)  # Its batch is going to count it.

    def replay(self, batch: Batch, row: int) -> bool:
        """Take in a row's result from the arrivals, if it is there."""
        arrival = self.recorder.arrivals.pop(batch.serial + row, None)
        if arrival is None:
            return False
        if not arrival.block.holds(arrival.row, batch.solutions[row]):
            if self.recorder.path is not None and not self.has_warned:
                self.has_warned = True
                warnings.warn(
                    f"The journal {str(self.recorder.path)!r} was written with another graph or "
                    "other settings, so this run evaluates anew and adds to it. To build on its "
                    f"results, {way_to_build_on(self.recorder.header)}, and record to another path.",
                    stacklevel=1,
                )
            return False
        self.recorder.note_taken(self.session.state.evaluations, batch.serial + row, arrival)
        self.session.state.retries += int(arrival.block.records["retries"][arrival.row])
        self._count(batch, row, arrival.block.values(arrival.row))
        return True

    def close(self, batch: Batch, quality: Array) -> None:
        """Let a finished batch count towards the best."""
        state, problem = self.session.state, self.session.problem
        state.cursor.scope.vars["evaluations"] = state.evaluations
        best, count = state.best if self.only_minimises else None, len(quality)
        if best and count and quality.item(quality.argmin() if count > 1 else 0) >= best.cost:
            return  # The usual case: no news, and no NaN, which argmin would find.
        best, failures = improve(
            state.best, problem, batch.solutions, quality, batch.g, batch.extras
        )
        state.failures += failures
        if self.watches:
            self._watch(batch.solutions, quality, batch.g)
        if best is not state.best:
            self._note_best(best)

    def _watch(self, solutions: Array, quality: Array, g: Array | None) -> None:
        """Follow the progress of a front, or gather the evidence for a recommendation."""
        state, problem = self.session.state, self.session.problem
        costs, violation = problem.costs(quality), violations(problem, quality, g)
        if problem.objectives > 1:
            state.front_progress, gained = advanced(state.front_progress, costs, violation)
            state.improved = state.generation if gained else state.improved
            return
        good = np.isfinite(costs) & (violation is None or violation == 0)
        branch = self.session.cursor.scope.path
        state.evidence = gathered(
            state.evidence, problem, branch, solutions[good], costs[good], state.evaluations
        )

    def _note_best(self, best: Best | None) -> None:
        session, state = self.session, self.session.state
        if best is not None and best is not state.best:
            state.best, state.improved = best, state.generation
            state.cursor.scope.vars.update(best_quality=best.quality, best_solution=best.solution)
            if session.stop.target is not None:
                session.alert = True

    def carry_over(self, old: Batch, new: Batch) -> None:
        """After an edit in the middle of a batch, keep the results of the rows that are unchanged."""
        problem = self.session.problem
        if (finished := old.finished()) is not None:
            self._note_best(improve(self.session.state.best, problem, *finished)[0])
        if old.quality is not None and old.solutions.shape == new.solutions.shape:
            kept = (old.solutions == new.solutions).all(axis=1)
            rows = np.flatnonzero(kept if old.done is None else kept & old.done)
            new.record(problem, rows, old.values(rows))
