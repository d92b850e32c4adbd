"""Carries out `evaluate`, the only place from which the objective is called."""

import math
import textwrap
from typing import Any, NamedTuple, Protocol

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import BadReturn, EvaluationError, ObjectiveError
from opgraph.base.names import brief
from opgraph.model.admission import gate
from opgraph.model.outcome import blank
from opgraph.model.problem import Problem, compute, shape_of
from opgraph.model.spaces import Space
from opgraph.model.stop import Stop
from opgraph.runtime.best import Best, improve, violations
from opgraph.runtime.objective import Objective, Report
from opgraph.runtime.reach import advanced
from opgraph.runtime.recommendation import gathered
from opgraph.runtime.state import Batch, Cursor, State, Suspend, Yield


class Supervisor(Protocol):
    """What evaluation may ask of its session."""

    state: State
    cursor: Cursor
    problem: Problem
    stop: Stop
    objective: Objective
    alert: bool
    signal: int

    def poll(self) -> None:
        """Attend to the clock and to requests, which may suspend the run."""

    def node(self) -> str:
        """Return the path of the node that is running."""

    def await_evaluation(self) -> bool:
        """After a signal during an evaluation: save first, or else abort."""


class Job(NamedTuple):
    """Rows of a batch that the budget covers."""

    batch: Batch
    rows: Array


def granted(state: State, budget: int | None) -> list[Job]:
    """Return the open rows that the budget covers, in branch order."""
    room = None if budget is None else max(0, budget - state.evaluations)
    jobs = []
    for batch in state.batches():
        rows = batch.open_rows()[:room]
        if len(rows):
            jobs.append(Job(batch, rows))
            room = None if room is None else room - len(rows)
    return jobs


class Evaluator:
    """Works through jobs in this process. Engines subclass it to work elsewhere."""

    def __init__(self, session: Supervisor) -> None:
        self.session = session
        problem, budget = session.problem, session.stop.evaluations
        self.budget = math.inf if budget is None else budget
        #: Whether a batch is one call of the objective, which either succeeds or stops the run.
        self.plain_calls = (
            problem.vectorized and not problem.noisy and session.objective.gives_up(Exception())
        )
        self.gate = gate(problem)
        several = problem.objectives > 1
        self.watches = session.stop.stagnation is not None if several else problem.noisy
        self.empty_batches = (0, 0)

    def evaluate(self, source: Array) -> Batch:
        """Return the current cursor's batch for these solutions, once all of them have a result."""
        session = self.session
        cursor, state = session.cursor, session.state
        batch = cursor.batch
        if batch is None or batch.source is not source:
            old, solutions = batch, self.gate(source)
            batch = cursor.batch = Batch(source, solutions, state.requested, len(source))
            state.requested += len(source)
            if old is not None:
                self._carry_over(old, batch)
            elif cursor is not state.cursor:
                cursor.waiting = True
                raise Yield
            elif batch.pending:
                self.try_whole(batch)
        if batch.pending or cursor.waiting:
            self._settle()
        if batch.quality is None:
            self._note_empty()
            batch.quality, batch.g = blank(shape_of(session.problem), 0)

        best, failures = improve(
            state.best, session.problem, batch.solutions, batch.quality, batch.g, batch.extras
        )
        state.failures += failures
        if self.watches:
            self._watch(batch.solutions, batch.quality, batch.g)
        state.cursor.scope.vars["evaluations"] = state.evaluations
        if best is not state.best:
            self._note_best(best)
        cursor.batch = None
        return batch

    def try_whole(self, batch: Batch) -> None:
        """Evaluate a fresh batch in one call where that is possible. This is only a short cut."""
        session = self.session
        if self.plain_calls and session.state.evaluations + batch.pending <= self.budget:
            try:
                batch.quality, batch.g, batch.extras = compute(session.problem, batch.solutions)
            except Exception as error:
                self.keep(Job(batch, batch.open_rows()), Report(slice(None), error=error))
            session.state.evaluations += batch.pending
            batch.pending = 0

    def work(self, jobs: list[Job]) -> None:
        """Evaluate all rows, and attend to the session between any two."""
        session = self.session
        left = sum(len(job.rows) for job in jobs)
        for job in jobs:
            solutions, serials = job.batch.solutions[job.rows], job.batch.serial + job.rows
            for report in session.objective.reports(solutions, serials):
                left -= self.keep(job, report)
                if left:
                    session.poll()

    def forked(self, cursor: Cursor, path: str) -> None:
        """Take the chance to run the new branches of a `ForEach` elsewhere."""

    def branch_ended(self) -> None:
        """Take the chance to run the remaining branches of a `ForEach` elsewhere."""

    def keep(self, job: Job, report: Report) -> int:
        """Record a report and return its number of rows, or raise its error."""
        session, error = self.session, report.error
        rows: Any = job.rows[report.rows]
        if session.signal and (error is not None or np.isnan(report.values[0]).any()):
            raise Suspend("paused")  # The signal may well have reached the objective too.
        session.state.retries += report.retries
        if error is not None:
            raise _report(
                error, session.problem.space, job.batch.solutions[rows], session.node()
            ) from error
        count = len(rows) if rows.ndim else 1
        job.batch.record(session.problem, rows if rows.ndim else int(rows), report.values)
        session.state.evaluations += count
        return count

    def _watch(self, solutions: Array, quality: Array, g: Array | None) -> None:
        """Follow the progress of a front, or gather the evidence for a recommendation."""
        state, problem = self.session.state, self.session.problem
        costs, violation = problem.costs(quality), violations(problem, quality, g)
        if problem.objectives > 1:
            state.reach, gained = advanced(state.reach, costs, violation)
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

    def _note_empty(self) -> None:
        """End a run that has nothing left to evaluate, which no budget would ever stop."""
        evaluations, count = self.empty_batches
        count = count + 1 if evaluations == self.session.state.evaluations else 1
        self.empty_batches = (self.session.state.evaluations, count)
        if count > 10_000:
            raise ValueError("It got 10,000 empty populations in a row. Let some children through.")

    def _settle(self) -> None:
        """Evaluate the open rows of all branches together, and let the branches go on."""
        state = self.session.state
        jobs = granted(state, self.session.stop.evaluations)
        if jobs:
            self.work(jobs)
        if any(batch.pending for batch in state.batches()):
            raise Suspend("evaluations")
        for cursor in state.cursor.walk():
            cursor.waiting, cursor.turn = False, 0

    def _carry_over(self, old: Batch, new: Batch) -> None:
        """After an edit in the middle of a batch, keep the results of the rows that are unchanged."""
        problem = self.session.problem
        if (finished := old.finished()) is not None:
            self._note_best(improve(self.session.state.best, problem, *finished)[0])
        if old.quality is not None and old.solutions.shape == new.solutions.shape:
            kept = (old.solutions == new.solutions).all(axis=1)
            rows = np.flatnonzero(kept if old.done is None else kept & old.done)
            new.record(problem, rows, old.values(rows))


def _report(error: BaseException, space: Space, rows: Array, node: str) -> EvaluationError:
    solution = space.to_value(rows) if rows.ndim == 1 else space.to_values(rows)
    if isinstance(error, BadReturn):
        return ObjectiveError(f"Node {node!r}: {error}", node, solution)
    if rows.ndim > 1:
        where = f"the batch {brief(rows)}"
    elif isinstance(solution, np.ndarray):
        shown = np.array2string(solution, threshold=20, separator=", ", max_line_width=10_000)
        where = f"the solution {shown}"
    else:
        where = f"the solution {textwrap.shorten(repr(solution), 400, placeholder=' ...')}"
    return EvaluationError(
        f"Node {node!r}: the objective failed on {where} with {type(error).__name__}: {error}\n"
        "The run is paused and keeps its finished evaluations. Execute it again to retry, as in "
        "error.run.execute(), or give it a policy such as on_failure=og.OnFailure(then='worst').",
        node,
        solution,
    )
