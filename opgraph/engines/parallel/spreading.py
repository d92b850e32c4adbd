"""Spreads a batch's rows over workers, in chunks that shrink towards the end of the batch."""

import math
from collections import Counter, deque
from time import perf_counter
from typing import NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import EvaluationError
from opgraph.engines.parallel import remote
from opgraph.engines.parallel.workers import Shipment, Task, WorkerLost, Workers
from opgraph.model.problem import compute, is_trusted
from opgraph.runtime.evaluation import Evaluator
from opgraph.runtime.grants import Job
from opgraph.runtime.ledger import Supervisor
from opgraph.runtime.objective import Objective, Report
from opgraph.runtime.state import Batch, Suspend

#: A worker hands back the rest of its chunk after this long, which balances uneven rows and
#: bounds what a pause waits for and what a crash loses.
SLICE_SECONDS = 0.1
#: How often a row is redone after its worker died, before that counts as a failure.
REDOS = 2
#: Roughly what it costs to send a byte to a worker. Rows that are cheaper than that stay here.
_SECONDS_PER_BYTE = 1e-8


class _Chunk(NamedTuple):
    job: Job
    spent: int = 0
    alone: bool = False


class _Answer(NamedTuple):
    reports: list[Report]
    rows: int
    seconds: float
    traceback: str = ""


def evaluate_chunk(objective: Objective, rows: Array, serials: Array, spent: int) -> _Answer:
    """Evaluate rows in a worker until they are done, one fails or the time slice is over."""
    start, reports, count = perf_counter(), list[Report](), 0
    for report in objective.reports(rows, serials, spent):
        count = count + 1 if isinstance(report.rows, int) else len(rows)
        if report.error is not None:
            error, text = remote.portable(report.error)
            return _Answer([*reports, report._replace(error=error)], count, math.inf, text)
        reports.append(report)
        if perf_counter() - start > SLICE_SECONDS:
            break
    return _Answer(reports, count, perf_counter() - start)


class SpreadingEvaluator(Evaluator):
    """Evaluates here while a batch is expected to take less than `min_seconds`, else in workers."""

    def __init__(self, session: Supervisor, workers: Workers, min_seconds: float) -> None:
        super().__init__(session)
        self.workers = workers
        self.timeout = session.objective.policy.timeout
        self.min_seconds = 0.0 if self.timeout else min_seconds
        self.objective = Shipment(session.objective)
        space = session.problem.space
        self.sending = space.n * np.dtype(space.dtype).itemsize * _SECONDS_PER_BYTE
        # The lesser of the last two timings, so that one hiccup starts no workers.
        self.per_row = self.last_timing = math.inf

    def try_whole(self, batch: Batch) -> None:
        """Take the short cut if the batch is cheap."""
        rows = batch.pending
        if self.plain_calls and self._is_cheap(rows):
            start = perf_counter()
            super().try_whole(batch)
            if not batch.pending:
                self._note(perf_counter() - start, rows)

    def work(self, jobs: list[Job]) -> None:
        """Evaluate all rows."""
        queue = deque(map(_Chunk, jobs))
        left, size, spent = sum(len(job.rows) for job in jobs), 1, 0.0
        problem = self.session.problem
        if self.min_seconds and self.per_row == math.inf and is_trusted(problem):
            compute(problem, jobs[0].batch.solutions[:1])  # Loading its kernel is not its cost.
        unsure = self.min_seconds > 0 and self.per_row == math.inf
        while queue and ((unsure and spent < self.min_seconds) or self._is_cheap(left)):
            # Growing chunks, so that a function of many rows is not judged by its cost for one.
            job = _take(queue, size if unsure else left).job
            start = perf_counter()
            super().work([job])
            seconds = perf_counter() - start
            self._note(seconds, len(job.rows))
            left, size, spent = left - len(job.rows), 4 * size, spent + seconds
            if left:
                self.session.poll()
        if queue:
            self._spread(queue)

    def _is_cheap(self, rows: int) -> bool:
        if not self.min_seconds:
            return False
        return rows == 1 or self.per_row * rows < self.min_seconds or self.per_row < self.sending

    def _note(self, seconds: float, rows: int) -> None:
        timing = seconds / rows
        self.per_row, self.last_timing = min(timing, self.last_timing), timing

    def _spread(self, queue: deque[_Chunk]) -> None:
        """Keep the workers busy. After a pause or a failure, wait for the rows under way."""
        session, workers = self.session, self.workers
        workers.resize()
        deaths: Counter[int] = Counter()
        stopped: BaseException | None = None
        announced = False
        try:
            while workers.tasks or (queue and stopped is None):
                while queue and workers.free and stopped is None:
                    self._submit(queue)
                for task in workers.wait(0.05):
                    try:
                        self._receive(task, queue, deaths)
                    except (Suspend, EvaluationError) as error:
                        stopped = stopped if isinstance(stopped, EvaluationError) else error
                if session.signal and workers.tasks and not announced:
                    announced = session.await_evaluation()
                try:
                    if stopped is None and (queue or workers.tasks):
                        session.poll()
                except Suspend as suspension:
                    stopped = suspension
        finally:
            workers.abandon()
        if stopped is not None:
            raise stopped

    def _submit(self, queue: deque[_Chunk]) -> None:
        left = sum(len(chunk.job.rows) for chunk in queue)
        fits_slice = SLICE_SECONDS / max(self.per_row, 1e-9)
        worth_a_trip = 0.002 / max(self.per_row, 1e-9)
        size = min(
            max(left / (2 * self.workers.size), worth_a_trip), fits_slice, left / self.workers.size
        )
        chunk = _take(queue, 1 if self.timeout else max(1, math.ceil(size)))
        batch, rows = chunk.job
        arguments = (self.objective, batch.solutions[rows], batch.serial + rows, chunk.spent)
        self.workers.submit(evaluate_chunk, *arguments, tag=chunk, timeout=self.timeout)

    def _receive(self, task: Task, queue: deque[_Chunk], deaths: Counter[int]) -> None:
        chunk: _Chunk = task.tag
        batch, rows = chunk.job
        if task.error is None:
            answer: _Answer = task.result
            if answer.rows < len(rows):
                queue.appendleft(chunk._replace(job=Job(batch, rows[answer.rows :])))
            if answer.traceback and answer.reports[-1].error and not self.workers.in_process:
                answer.reports[-1].error.__cause__ = remote.RemoteTraceback(f"\n{answer.traceback}")
            for report in answer.reports:
                self.keep(chunk.job, report)
            self._note(answer.seconds, answer.rows)
            return
        if not isinstance(task.error, WorkerLost | TimeoutError):
            task.error.add_note(
                "A worker could not run the objective. It needs the same packages and modules as "
                "this process."
            )
            raise task.error
        serial, objective = batch.serial + int(rows[0]), self.session.objective
        if isinstance(task.error, WorkerLost):
            # The rows are redone one at a time, so that only one that kills its workers fails.
            deaths.update((batch.serial + rows).tolist())
            if len(rows) > 1 or deaths[serial] <= REDOS:
                queue.appendleft(chunk._replace(alone=True))
                return
            task.error.add_note(f"This solution has cost {deaths[serial]} workers.")
        if chunk.spent < objective.policy.retries:
            queue.appendleft(chunk._replace(spent=chunk.spent + 1))
        else:
            self.keep(chunk.job, objective.lost(0, chunk.spent, task.error))


def _take(queue: deque[_Chunk], size: int) -> _Chunk:
    chunk = queue.popleft()
    (batch, rows), size = chunk.job, 1 if chunk.alone else size
    if len(rows) > size:
        queue.appendleft(chunk._replace(job=Job(batch, rows[size:])))
    return chunk._replace(job=Job(batch, rows[:size]))
