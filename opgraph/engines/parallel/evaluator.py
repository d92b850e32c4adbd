"""Spreads over workers a batch's rows, in chunks that shrink towards its end, and children in flight."""

import contextlib
import math
from collections import Counter, deque
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.engines.parallel import remote
from opgraph.engines.parallel.tasks import Broadcast, Task, WorkerLost
from opgraph.engines.parallel.workers import Workers
from opgraph.model.problem import compute, is_trusted
from opgraph.model.stop import OnFailure
from opgraph.runtime.accounting import EvaluationHost
from opgraph.runtime.budget import Job
from opgraph.runtime.evaluation import Evaluator
from opgraph.runtime.objective import Objective, Report
from opgraph.runtime.state import Batch, Suspend

#: A worker hands back the rest of its chunk after this long, which balances uneven rows and
#: bounds what a pause waits for and what a crash loses.
SLICE_SECONDS = 0.1
#: Where results are written down, it does so after a row that took this long.
_SLOW_SECONDS = 1e-3
#: How often a row is redone after its worker died, before that counts as a failure.
REDOS = 2
#: Roughly what it costs to send a byte to a worker. Rows that are cheaper than that stay here.
_SECONDS_PER_BYTE = 1e-8
#: What is left of a worker's slow timing after each quicker answer.
_FADING = 0.8


class _Chunk(NamedTuple):
    job: Job
    spent: int = 0
    alone: bool = False


class _Answer(NamedTuple):
    reports: list[Report]
    rows: int
    seconds: float
    traceback: str = ""


def evaluate_chunk(
    objective: Objective, rows: Array, serials: Array, spent: int, slow: float
) -> _Answer:
    """Evaluate rows in a worker until they are done, one fails or is `slow`, or time is up."""
    start, reports, count = perf_counter(), list[Report](), 0
    for report in objective.reports(rows, serials, spent):
        count = count + 1 if isinstance(report.rows, int) else len(rows)
        if report.error is not None:
            error, text = remote.portable(report.error)
            return _Answer([*reports, report._replace(error=error)], count, math.inf, text)
        reports.append(report)
        if report.seconds > slow or perf_counter() - start > SLICE_SECONDS:
            break
    return _Answer(reports, count, perf_counter() - start)


class PoolEvaluator(Evaluator):
    """Evaluates here while a batch is expected to take less than `min_seconds`, else in workers."""

    def __init__(self, session: EvaluationHost, workers: Workers, min_seconds: float) -> None:
        super().__init__(session)
        self.workers = workers
        self.timeout = session.objective.policy.timeout
        # A policy can only cover a crash that happens elsewhere.
        isolates = session.objective.policy != OnFailure() and not workers.in_process
        self.min_seconds = 0.0 if isolates else min_seconds
        self.slow = _SLOW_SECONDS if self.records else math.inf
        self.objective = Broadcast(session.objective)
        space = session.problem.space
        self.sending = space.n * np.dtype(space.dtype).itemsize * _SECONDS_PER_BYTE
        # The lesser of the last two timings, so that one hiccup starts no workers.
        self.per_row = self.last_timing = math.inf
        # The workers' slowest of late, so that a few quick answers bring no slow objective back.
        self.slowest = 0.0
        self.queue: deque[_Chunk] = deque()
        #: By serial number: the children that are queued or with a worker, and what rows have cost.
        self.in_flight: set[int] = set()
        self.deaths: Counter[int] = Counter()
        self.announced = False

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
        unsure = self.min_seconds > 0 and self.per_row == math.inf and not self.in_flight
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
            self.queue.extendleft(reversed(queue))
            self._spread(lambda: all(chunk.job.in_flight for chunk in self._chunks()))

    def await_one(self, jobs: list[Job]) -> None:
        """Keep all the children under way, until one has a result."""
        if max(self.per_row, self.slowest) * len(jobs) >= self.min_seconds:
            new = [job for job in jobs if job.batch.serial not in self.in_flight]
            self.in_flight.update(job.batch.serial for job in new)
            self.queue.extend(map(_Chunk, new))
        if count := len(self.in_flight):
            self._spread(lambda: len(self.in_flight) < count)
        else:
            start = perf_counter()
            super().work(jobs[:1])
            self._note(perf_counter() - start, 1)

    def finish(self) -> None:
        """Keep the results of the children under way. One that fails stays in flight."""
        self._drain()

    def _is_cheap(self, rows: int) -> bool:
        if not self.min_seconds or self.in_flight:
            return False
        per_row = max(self.per_row, self.slowest)
        return per_row * rows < self.min_seconds or per_row < self.sending

    def _note(self, seconds: float, rows: int) -> None:
        timing = seconds / rows
        self.per_row, self.last_timing = min(timing, self.last_timing), timing

    def _chunks(self) -> Iterator[_Chunk]:
        yield from self.queue
        yield from (task.tag for task in self.workers.tasks)

    def _spread(self, is_done: Callable[[], bool]) -> None:
        """Keep the workers busy. After a pause or a failure, wait for the rows under way."""
        try:
            self._fill()
            while not is_done():
                if stopped := self._wait():
                    raise _gravest(stopped)
                if not is_done():
                    self.session.poll()
                elif self.session.alert:  # It may be a pause, which would wait for what starts now.
                    break
                self._fill()
        except (Suspend, Exception) as error:
            if (gravest := _gravest([error, *self._drain()])) is error:
                raise
            raise gravest from gravest.__cause__

    def _drain(self) -> list[BaseException]:
        """Start nothing more, keep what is under way, and return what went wrong meanwhile."""
        errors: list[BaseException] = []
        with contextlib.suppress(Exception):  # An executor that is gone has nothing left to give.
            self.workers.withdraw()
            while self.workers.tasks:
                errors += self._wait()
                self.workers.withdraw()
        self.workers.abandon()
        self.queue.clear()
        self.in_flight.clear()
        return errors

    def _wait(self) -> list[BaseException]:
        """Take in all the results that come next, and return the reasons to stop among them."""
        errors: list[BaseException] = []
        for task in self.workers.wait(0.05):
            try:
                self._receive(task)
            except (Suspend, Exception) as error:
                errors.append(error)
        if self.session.signal and self.workers.tasks and not self.announced:
            self.announced = self.session.await_evaluation()
        return errors

    def _fill(self) -> None:
        while self.queue and self.workers.free > 0:
            chunk = _take(self.queue, self._chunk_size())
            batch, rows = chunk.job
            self.workers.submit(
                evaluate_chunk,
                *(self.objective, batch.solutions[rows], batch.serial + rows),
                *(chunk.spent, self.slow),
                tag=chunk,
                timeout=self.timeout,
                alone=chunk.alone,
            )

    def _chunk_size(self) -> int:
        is_slow = self.per_row > self.slow and not self.session.problem.vectorized
        if self.timeout or is_slow or len(self.queue[0].job.rows) == 1:
            return 1
        left = sum(len(chunk.job.rows) for chunk in self.queue)
        fits_slice = SLICE_SECONDS / max(self.per_row, 1e-9)
        worth_a_trip = 0.002 / max(self.per_row, 1e-9)
        size = min(
            max(left / (2 * self.workers.size), worth_a_trip), fits_slice, left / self.workers.size
        )
        return max(1, math.ceil(size))

    def _receive(self, task: Task) -> None:
        queue, deaths = self.queue, self.deaths
        chunk: _Chunk = task.tag
        batch, rows = chunk.job
        if task.error is None:
            answer: _Answer = task.result
            if answer.rows < len(rows):
                queue.appendleft(chunk._replace(job=Job(batch, rows[answer.rows :])))
            if answer.traceback and answer.reports[-1].error and not self.workers.in_process:
                answer.reports[-1].error.__cause__ = remote.RemoteTraceback(f"\n{answer.traceback}")
            self.in_flight.discard(batch.serial)
            for report in answer.reports:
                self.keep(chunk.job, report)
            self._note(answer.seconds, answer.rows)
            self.slowest = max(self.last_timing, _FADING * self.slowest)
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
            self.in_flight.discard(batch.serial)
            report = objective.lost(0, chunk.spent, task.error, task.start, task.worker)
            self.keep(chunk.job, report._replace(seconds=task.seconds))


def _gravest(reasons: list[BaseException]) -> BaseException:
    """Return the first error, and the first pause if there is none."""
    return min(reasons, key=lambda reason: isinstance(reason, Suspend))


def _take(queue: deque[_Chunk], size: int) -> _Chunk:
    chunk = queue.popleft()
    (batch, rows), size = chunk.job, 1 if chunk.alone else size
    if len(rows) > size:
        queue.appendleft(chunk._replace(job=Job(batch, rows[size:])))
    return chunk._replace(job=Job(batch, rows[:size]))
