"""Carries out `evaluate`, the only place from which the objective is called."""

from collections.abc import Iterable
from math import inf, nan
from time import monotonic, time

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.admission import gate
from opgraph.model.outcome import blank, parse
from opgraph.model.problem import call_objective, compute, shape_of
from opgraph.model.scope import Population
from opgraph.model.spaces import Space
from opgraph.runtime.accounting import Accounting, EvaluationHost
from opgraph.runtime.budget import Job, jobs_within_budget
from opgraph.runtime.known import keys_of
from opgraph.runtime.objective import Report, await_signal, has_failed, is_slow, worker_name
from opgraph.runtime.stale import write_back
from opgraph.runtime.state import Batch, Cursor, Suspend, Yield


class Evaluator(Accounting):
    """Works through jobs in this process. Engines subclass it to work elsewhere."""

    def __init__(self, session: EvaluationHost) -> None:
        super().__init__(session)
        problem, budget = session.problem, session.stop.evaluations
        self.budget = inf if budget is None else budget
        #: Whether a batch is one call of the objective, which either succeeds or stops the run.
        self.plain_calls = (
            problem.vectorized and not problem.noisy and session.objective.gives_up(Exception())
        )
        #: Whether the same holds for each row, and nothing but its quality is to be kept.
        self.plain_rows = (
            not (problem.vectorized or problem.noisy or self.records or self.caches)
            and shape_of(problem)[:3] == (1, 0, 0)
            and session.objective.gives_up(Exception())
        )
        self.admit = gate(problem)
        self.gives_rows = type(problem.space).to_value is Space.to_value
        self.empty_batches = (0, 0)
        search = session.search
        self.recalls = self.caches or bool(search.known) or search.program.hands_over

    def evaluate(self, source: Array) -> Batch:
        """Return the current cursor's batch for these solutions, once all of them have a result."""
        session = self.session
        cursor, state = session.cursor, session.state
        batch = cursor.batch
        if batch is None or batch.source is not source:
            old, solutions = batch, self.admit(source)
            batch = cursor.batch = Batch(source, solutions, state.requested, len(source))
            state.requested += len(source)
            if old is not None:
                self.carry_over(old, batch)
            if self.recalls:
                self.recall(batch, self.known_here())
            if old is None and cursor is not state.cursor and not self._is_alone():
                cursor.waiting = True
                raise Yield
            if (
                batch.done is None
                and 0 < batch.pending <= self.budget - state.evaluations
                and not (self.caches or cursor.flight or self.recorder.arrivals)
                and (old is None or cursor is state.cursor)
            ):  # No other row competes with these.
                self.try_whole(batch)
                if batch.pending:
                    self.work([Job(batch, batch.open_rows())])
        if batch.pending or cursor.waiting:
            self._settle()
        if self.recalls:
            self._check_novelty()
        if batch.quality is None:
            self._note_empty()
            batch.quality, batch.g = blank(shape_of(session.problem), 0)
        self.close(batch, batch.quality)
        cursor.batch = None
        return batch

    def refresh(self, batch: Batch) -> None:
        """Evaluate the stale solutions, and give the populations their results."""
        search = self.session.search
        self.recall(batch, search.known)
        while batch.pending:
            jobs = [job for job in jobs_within_budget(search) if job.batch is batch]
            if not jobs:
                raise Suspend("evaluations")
            replayed = [self.replay(batch, row) for row in jobs[0].rows.tolist()]
            if not any(replayed):
                self.work(jobs)
        write_back(search.state, search.problem, batch)
        search.state.stale = None
        self.close(batch, batch.results(search.problem)[0])

    def submit(self, children: Population) -> None:
        """Put children in flight."""
        cursor, state = self.session.cursor, self.session.state
        solutions = self.admit(children.vars["solution"])
        for i in range(len(solutions)):
            row, columns = solutions[i : i + 1], children.take(slice(i, i + 1)).vars
            cursor.flight += (Batch(row, row, state.requested + i, 1, columns=columns),)
        state.requested += len(solutions)

    def collect(self) -> tuple[Batch, int]:
        """Return the child in flight whose result came first, and how many are left.

        Results enter the state one at a time, so that the order of arrival decides everything.
        """
        session, cursor = self.session, self.session.cursor
        if not cursor.flight:
            raise ValueError("No child is in flight. Submit at least one before collecting.")
        while (found := self._next_arrival(cursor.flight)) is None:
            jobs = [job for job in jobs_within_budget(session.search) if job.in_flight]
            own = set(cursor.flight)
            if not any(job.batch in own for job in jobs):
                if not jobs or not self.caches:
                    raise Suspend("evaluations")
            else:
                jobs.sort(key=lambda job: job.batch not in own)
            session.poll()
            self.await_one(jobs)
        child, done = found
        cursor.flight = tuple(other for other in cursor.flight if other is not child)
        self.close(done, done.values(slice(None))[0])
        return done, len(cursor.flight)

    def await_one(self, jobs: list[Job]) -> None:
        """Keep the result of at least one of the children in flight. Here that is the oldest."""
        self.work(jobs[:1])

    def finish(self) -> None:
        """Keep the results of what is still under way, as the session ends."""

    def try_whole(self, batch: Batch) -> None:
        """Evaluate a fresh batch that the budget covers, if that needs no reports: a short cut."""
        session = self.session
        if self.plain_rows and batch.pending == 1:
            if (answer := self._call(batch, 0, batch.solutions[0].copy())) is not None:
                batch.quality, batch.pending = np.empty(1), 0
                batch.quality[0] = answer
        elif self.plain_rows:
            self._call_each(batch, batch.solutions, range(batch.pending), batch.pending)
        elif self.plain_calls:
            start = time() if self.records else nan
            try:
                batch.quality, batch.g, batch.extras = values = compute(
                    session.problem, batch.solutions
                )
            except Exception as error:
                await_signal(start, error)
                lost = session.objective.lost(
                    slice(0, batch.pending), 0, error, start, worker_name()
                )
                self.keep(Job(batch, batch.open_rows()), lost)
            if (session.signal or (self.records and is_slow(start))) and has_failed(values):
                await_signal(start)
                if session.signal:
                    batch.quality = batch.g = batch.extras = None
                    raise Suspend("paused")
            session.state.evaluations += batch.pending
            batch.pending = session.state.repeats = 0
            if self.records and self.recorder.wants(seconds := time() - start, batch.solutions):
                report = Report(slice(None), values, 0, None, "", start, seconds, worker_name())
                serials = batch.serial + np.arange(len(batch.solutions))
                self.recorder.add(serials, batch.solutions, session.state.generation, report)

    def work(self, jobs: list[Job]) -> None:
        """Evaluate all rows, and attend to the session between any two."""
        session = self.session
        left = sum(len(job.rows) for job in jobs)
        for job in jobs:
            if self.plain_rows and not job.in_flight:
                self._call_each(job.batch, job.batch.solutions[job.rows], job.rows.tolist(), left)
                left -= len(job.rows)
                continue
            solutions, serials = job.batch.solutions[job.rows], job.batch.serial + job.rows
            for report in session.objective.reports(solutions, serials, 0, lambda: session.signal):
                left -= self.keep(job, report)
                if left:
                    session.poll()

    def forked(self, cursor: Cursor, path: str) -> None:
        """Take the chance to run the new branches of a `ForEach` elsewhere."""

    def branch_ended(self) -> None:
        """Take the chance to run the remaining branches of a `ForEach` elsewhere."""

    def _next_arrival(self, flight: tuple[Batch, ...]) -> tuple[Batch, Batch] | None:
        """Return a child in flight whose result is there, and a copy of it with that result."""
        known = self.known_here() if self.recalls else {}
        for child in flight if known else ():
            if keys_of(child.solutions)[0] in known:
                self._check_novelty()
                self.recall(done := attrs.evolve(child), known)
                return child, done
        if self.session.state.evaluations >= self.budget:
            return None
        children = {child.serial: child for child in flight}
        while (
            serial := next((s for s in self.recorder.arrivals if s in children), None)
        ) is not None:
            if self.replay(done := attrs.evolve(children[serial]), 0):
                return children[serial], done
        return None

    def _is_alone(self) -> bool:
        """Tell whether the current branch is the only one, so that no batch can join its own."""
        cursor = self.session.state.cursor
        while cursor.branches is not None and len(cursor.branches) == 1 and not cursor.flight:
            cursor = cursor.branches[0]
        return cursor is self.session.cursor

    def _settle(self) -> None:
        """Evaluate the open rows of all branches together, and let the branches go on."""
        search, state = self.session.search, self.session.state
        cursors = list(state.cursor.walk())
        batches = [cursor.batch for cursor in cursors if cursor.batch is not None]
        if not any(cursor.flight for cursor in cursors):
            self._try_each_whole(batches)
        while any(batch.pending for batch in batches):
            for batch in batches if self.caches else ():
                self.recall(batch, search.known)
            jobs = [job for job in jobs_within_budget(search) if not job.in_flight]
            if self.recorder.arrivals:
                replayed = [self.replay(b, row) for b, rows in jobs for row in rows.tolist()]
                if any(replayed):
                    continue
            if jobs:
                self.work(jobs)
            if not (jobs and self.caches):
                break
        if any(batch.pending for batch in batches):
            raise Suspend("evaluations")
        for cursor in cursors:
            cursor.waiting, cursor.turn = False, 0

    def _try_each_whole(self, batches: list[Batch]) -> None:
        """Take the short cut for the first batches, unless an engine may want them all elsewhere."""
        if type(self) is not Evaluator or self.caches or self.recorder.arrivals:
            return
        session = self.session
        for batch in batches:
            if batch.done is None and 0 < batch.pending <= self.budget - session.state.evaluations:
                if batch is not batches[0]:
                    session.poll()
                self.try_whole(batch)
            if batch.pending:
                return

    def _call_each(self, batch: Batch, solutions: Array, rows: Iterable[int], left: int) -> None:
        """Do what `work` does, without a report for each ordinary number."""
        session, call = self.session, self._call
        quality, done = batch.results(session.problem)
        for row, x in zip(rows, solutions.copy()):  # noqa: B905
            if (answer := call(batch, row, x)) is not None:
                quality[row], done[row] = answer, True
                batch.pending -= 1
            left -= 1
            if (
                session.alert or (session.deadline < inf and monotonic() >= session.deadline)
            ) and left:
                session.poll()

    def _call(self, batch: Batch, row: int, own: Array) -> float | None:
        """Count and return an ordinary number from the objective. Anything else is kept as usual."""
        session = self.session
        try:
            x = own if self.gives_rows else session.problem.space.to_value(own)
            answer = call_objective(session.problem, x, None)
            if isinstance(answer, float) and answer == answer:
                session.state.evaluations += 1
                session.state.repeats = 0
                return answer
            report = Report(0, parse(shape_of(session.problem), answer, ()))
        except Exception as error:
            await_signal(nan, error)
            report = session.objective.lost(0, 0, error)
        self.keep(Job(batch, np.array([row])), report)
        return None

    def _check_novelty(self) -> None:
        """End a run that proposes only what is known, which no budget would ever stop."""
        state, initial = self.session.state, self.session.problem.initial
        starts = 0 if initial is None else len(initial)  # Taking these over is no repetition.
        if state.repeats - starts > min(max(10_000, 20 * state.evaluations), 200_000):
            raise Suspend("no new solution")

    def _note_empty(self) -> None:
        """End a run that has nothing left to evaluate, which no budget would ever stop."""
        evaluations, count = self.empty_batches
        count = count + 1 if evaluations == self.session.state.evaluations else 1
        self.empty_batches = (self.session.state.evaluations, count)
        if count > 10_000:
            raise ValueError("It got 10,000 empty populations in a row. Let some children through.")
