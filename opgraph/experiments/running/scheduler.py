"""Hands a study's runs to workers, and records what comes back."""

import warnings
from collections import Counter, deque
from collections.abc import Callable, Sequence
from time import monotonic

import attrs

from opgraph.engines.parallel.workers import Shipment, Task, WorkerLost, Workers
from opgraph.experiments.errors import StudyError, StudyWarning
from opgraph.experiments.running import worker
from opgraph.experiments.running.progress import Forecast, Progress
from opgraph.experiments.running.worker import Paused, Stretch
from opgraph.experiments.store import reader, schema
from opgraph.experiments.store.lineage import Lineage
from opgraph.experiments.store.outcomes import Failed, Finished
from opgraph.experiments.store.writer import COMMIT_SECONDS, Slot, Store

#: A run fails once its worker has died this many times without a checkpoint in between.
_MOST_LOSSES = 3


@attrs.define
class _Job:
    index: int
    slot: Slot
    losses: int = 0


class Scheduler:
    """Runs what a store lacks. Workers get a run for a stretch and send back its checkpoint."""

    def __init__(
        self,
        lineages: Sequence[Lineage],
        store: Store,
        workers: Workers,
        checkpoint_seconds: float,
        rerun_older: bool,
    ) -> None:
        self.store, self.workers, self.stretch = store, workers, checkpoint_seconds
        self.shipment = Shipment([attrs.evolve(its.cell, key=its.origin) for its in lineages])
        with schema.connected(store.folder) as database:
            plan = reader.planned(database)
        jobs: dict[tuple[str, int], _Job] = {}
        finished, failed = set(), set()
        timed: dict[str, list[float]] = {}
        for index, (lineage, planned) in enumerate(zip(lineages, plan, strict=True)):
            editions = lineage.editions[: 1 if rerun_older else None]
            stored = planned.failures + (planned.failed_reruns if rerun_older else [])
            runs, failures = (
                {
                    (row["configuration"], row["repetition"])
                    for row in rows
                    if row["configuration"] in editions
                }
                for rows in (planned.runs, stored)
            )
            finished |= runs
            failed |= failures
            timed[editions[0]] = [row["seconds"] for row in planned.runs]
            ended = {repetition for _, repetition in runs | failures}
            for repetition in set(range(1, lineage.cell.repetitions + 1)) - ended:
                slots = [Slot(lineage, edition, repetition) for edition in editions]
                slot = next(filter(store.has_checkpoint, slots), slots[0])
                jobs.setdefault((slot.edition, repetition), _Job(index, slot))
        self.finished, self.failed = len(finished), len(failed)
        self.total = self.finished + self.failed + len(jobs)
        self.taken = set(jobs)
        self.forecast = Forecast(Counter(j.slot.lineage.editions[0] for j in jobs.values()), timed)
        # One repetition of everything comes before the next, so that early results compare.
        self.fresh = iter(sorted(jobs.values(), key=lambda job: job.slot.repetition))
        self.again: deque[_Job] = deque()
        self.warned: set[str] = set()

    def run(self, report: Callable[[Progress], object]) -> None:
        """Go on until every run has finished or failed."""
        if self.finished + self.failed < self.total and not self.workers.in_process:
            self._check_pickle()
        due = 0.0
        self._fill()
        while self.workers.tasks:
            if monotonic() >= due:
                self._commit(report)
                self.workers.resize()
                due = monotonic() + COMMIT_SECONDS
            for task in self.workers.wait(due - monotonic()):
                self._receive(task)
            self._fill()
        self._commit(report)

    def _check_pickle(self) -> None:
        try:
            _ = self.shipment.data
        except Exception as error:
            raise StudyError(
                f"The study cannot be sent to workers ({type(error).__name__}: {error}). Keep open "
                "files, locks and connections out of objectives and operators, or run it in this "
                "process with executor=concurrent.futures.ThreadPoolExecutor(1)."
            ) from error

    def _fill(self) -> None:
        while self.workers.free > 0:
            job = self.again.popleft() if self.again else next(self.fresh, None)
            if job is None:
                return
            saved = self.store.checkpoint(job.slot)
            self.workers.submit(
                worker.advance,
                self.shipment,
                job.index,
                job.slot.repetition,
                saved,
                self.stretch,
                tag=job,
            )

    def _receive(self, task: Task) -> None:
        job: _Job = task.tag
        slot, today = job.slot, job.slot.lineage.editions[0]
        if isinstance(task.error, WorkerLost) and job.losses + 1 < _MOST_LOSSES:
            job.losses += 1
            self.again.append(job)
            return
        stretch = task.result if task.error is None else Stretch(Failed.of(task.error), [], True)
        outcome, notes, is_resumed = stretch
        for note in set(notes) - self.warned:
            self.warned.add(note)
            warnings.warn(note, StudyWarning, stacklevel=5)
        if not is_resumed and slot.edition != today:  # It has started afresh, with today's graph.
            slot = slot._replace(edition=today)
            if (today, slot.repetition) in self.taken:
                self.total -= 1
                return
            self.taken.add((today, slot.repetition))
        if isinstance(outcome, Paused):
            self.store.save_checkpoint(slot, outcome.checkpoint)
            self.forecast.paused(today, slot.repetition, outcome.seconds, outcome.fraction)
            self.again.append(_Job(job.index, slot))
            return
        self.store.add(slot, outcome)
        if isinstance(outcome, Finished):
            self.finished += 1
            self.forecast.ended(today, slot.repetition, outcome.values["seconds"])
        else:
            self.failed += 1
            self.forecast.ended(today, slot.repetition, None)

    def _commit(self, report: Callable[[Progress], object]) -> None:
        self.store.commit()
        left = self.forecast.seconds_left(self.workers.size)
        report(
            Progress(
                total=self.total, finished=self.finished, failed=self.failed, seconds_left=left
            )
        )
