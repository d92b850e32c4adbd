"""Carries out `evaluate`, the only place from which the objective is called."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import BadReturn, EvaluationError, ObjectiveError
from opgraph.base.names import brief
from opgraph.model.admission import gate
from opgraph.model.outcome import blank
from opgraph.model.problem import Problem, compute
from opgraph.model.stop import Stop
from opgraph.runtime.objective import Objective, Outcome
from opgraph.runtime.state import Batch, Best, Cursor, State, Suspend, Yield, improve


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
            batch.quality, batch.g = blank(session.problem, 0)

        best, failures = improve(
            state.best, session.problem, batch.solutions, batch.quality, batch.g
        )
        state.failures += failures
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
                batch.quality, batch.g = compute(session.problem, batch.solutions)
            except Exception as error:
                self.keep(Job(batch, batch.open_rows()), Outcome(slice(None), None, None, 0, error))
            session.state.evaluations += batch.pending
            batch.pending = 0

    def work(self, jobs: list[Job]) -> None:
        """Evaluate all rows, and attend to the session between any two."""
        session = self.session
        left = sum(len(job.rows) for job in jobs)
        for job in jobs:
            solutions, serials = job.batch.solutions[job.rows], job.batch.serial + job.rows
            for outcome in session.objective.outcomes(solutions, serials):
                left -= self.keep(job, outcome)
                if left:
                    session.poll()

    def forked(self, cursor: Cursor, path: str) -> None:
        """Take the chance to run the new branches of a `ForEach` elsewhere."""

    def branch_ended(self) -> None:
        """Take the chance to run the remaining branches of a `ForEach` elsewhere."""

    def keep(self, job: Job, outcome: Outcome) -> int:
        """Record an outcome and return its number of rows, or raise its error."""
        session, error = self.session, outcome.error
        rows: Any = job.rows[outcome.rows]
        if session.signal and (error is not None or np.isnan(outcome.quality).any()):
            raise Suspend("paused")  # The signal may well have reached the objective too.
        session.state.retries += outcome.retries
        if error is not None:
            raise _report(error, job.batch.solutions[rows].copy(), session.node()) from error
        count = len(rows) if rows.ndim else 1
        job.batch.record(
            session.problem, rows if rows.ndim else int(rows), outcome.quality, outcome.g
        )
        session.state.evaluations += count
        return count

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
            new.record(problem, rows, old.quality[rows], None if old.g is None else old.g[rows])


def _report(error: BaseException, solution: Array, node: str) -> EvaluationError:
    if isinstance(error, BadReturn):
        return ObjectiveError(f"Node {node!r}: {error}", node, solution)
    shown = np.array2string(solution, threshold=20, separator=", ", max_line_width=10_000)
    where = f"the solution {shown}" if solution.ndim == 1 else f"the batch {brief(solution)}"
    return EvaluationError(
        f"Node {node!r}: the objective failed on {where} with {type(error).__name__}: {error}\n"
        "The run is paused and keeps its finished evaluations. Execute it again to retry, as in "
        "error.run.execute(), or give it a policy such as on_failure=og.OnFailure(then='worst').",
        node,
        solution,
    )
