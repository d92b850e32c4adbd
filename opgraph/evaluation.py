"""The `evaluate` node, the only place from which the objective is called."""

from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from opgraph.errors import BadReturn, EvaluationError, ObjectiveError
from opgraph.naming import brief
from opgraph.node import UNCHANGED, Operator
from opgraph.objective import Outcome
from opgraph.problem import Problem
from opgraph.ranking import failed, total_violation
from opgraph.scope import Array
from opgraph.state import Batch, Best, Cursor, State, Suspend, Yield, improve

if TYPE_CHECKING:
    from opgraph.session import Session


@attrs.frozen(kw_only=True)
class Evaluate(Operator):
    """Writes each solution's `quality`; under constraints also `constraints` and `violation`."""

    writes = ("quality",)

    def for_problem(self, problem: Problem) -> Operator:
        """Write more columns if the problem has constraints or repairs its solutions."""
        if problem.constraints or type(problem).repair is not Problem.repair:
            return _EvaluateAll(on=self.on, bindings=self.bindings)
        return self

    def apply(self, solution: Array, _session: "Session") -> Any:
        """Return the qualities, or stop the run with the rows so far kept in its batch."""
        return _evaluate(_session, solution).quality


@attrs.frozen(kw_only=True)
class _EvaluateAll(Evaluate):
    writes = ("quality", "solution", "constraints", "violation")  # type: ignore[assignment]

    def apply(self, solution: Array, _session: "Session") -> Any:
        batch = _evaluate(_session, solution)
        if batch.g is None or batch.quality is None:
            return batch.quality, batch.solutions, UNCHANGED, UNCHANGED
        violation = total_violation(batch.quality, batch.g)
        quality = batch.quality.copy()
        quality[failed(quality, batch.g)] = np.nan
        return quality, batch.solutions, batch.g, violation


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

    def __init__(self, session: "Session") -> None:
        self.session = session

    def try_whole(self, batch: Batch) -> None:
        """Evaluate a fresh batch in one call where that is possible. This is only a short cut."""
        session = self.session
        if session.plain_calls and session.state.evaluations + batch.pending <= session.budget:
            try:
                batch.quality, batch.g = session.problem._compute(batch.solutions)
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


def _report(error: BaseException, solution: Array, node: str) -> EvaluationError:
    if isinstance(error, BadReturn):
        return ObjectiveError(f"Node {node!r}: {error}", node, solution)
    shown = np.array2string(solution, threshold=20, separator=", ", max_line_width=10_000)
    where = f"the solution {shown}" if solution.ndim == 1 else f"the batch {brief(solution)}"
    return EvaluationError(
        f"Node {node!r}: the objective failed on {where} with {type(error).__name__}: {error}\n"
        "The run is paused and keeps its finished evaluations. Execute it again to retry, or "
        "give it a policy such as og.OnFailure(then='worst').",
        node,
        solution,
    )


def _evaluate(session: "Session", source: Array) -> Batch:
    cursor, state = session.cursor, session.state
    batch = cursor.batch
    if batch is None or batch.source is not source:
        old, solutions = batch, session.problem.repair(source)
        batch = cursor.batch = Batch(source, solutions, state.requested, len(source))
        state.requested += len(source)
        if old is not None:
            _carry_over(old, batch, session)
        elif cursor is not state.cursor:
            cursor.waiting = True
            raise Yield
        elif batch.pending:
            session.evaluator.try_whole(batch)
    if batch.pending or cursor.waiting:
        _settle(session)
    if batch.quality is None:
        _note_empty(session)
        batch.quality, batch.g = session.problem._blank(0)

    best, failures = improve(state.best, session.problem, batch.solutions, batch.quality, batch.g)
    state.failures += failures
    state.cursor.scope.vars["evaluations"] = state.evaluations
    if best is not state.best:
        _note_best(session, best)
    cursor.batch = None
    return batch


def _note_best(session: "Session", best: Best | None) -> None:
    state = session.state
    if best is not None and best is not state.best:
        state.best, state.improved = best, state.generation
        state.cursor.scope.vars.update(best_quality=best.quality, best_solution=best.solution)
        if session.stop.target is not None:
            session.alert = True


def _note_empty(session: "Session") -> None:
    """End a run that has nothing left to evaluate, which no budget would ever stop."""
    evaluations, count = session.empty_batches
    count = count + 1 if evaluations == session.state.evaluations else 1
    session.empty_batches = (session.state.evaluations, count)
    if count > 10_000:
        raise ValueError("It got 10,000 empty populations in a row. Let some children through.")


def _settle(session: "Session") -> None:
    """Evaluate the open rows of all branches together, and let the branches go on."""
    state = session.state
    jobs = granted(state, session.stop.evaluations)
    if jobs:
        session.evaluator.work(jobs)
    if any(batch.pending for batch in state.batches()):
        raise Suspend("evaluations")
    for cursor in state.cursor.walk():
        cursor.waiting, cursor.turn = False, 0


def _carry_over(old: Batch, new: Batch, session: "Session") -> None:
    """After an edit in the middle of a batch, keep the results of the rows that are unchanged."""
    problem = session.problem
    if (finished := old.finished()) is not None:
        _note_best(session, improve(session.state.best, problem, *finished)[0])
    if old.quality is not None and old.solutions.shape == new.solutions.shape:
        kept = (old.solutions == new.solutions).all(axis=1)
        rows = np.flatnonzero(kept if old.done is None else kept & old.done)
        new.record(problem, rows, old.quality[rows], None if old.g is None else old.g[rows])
