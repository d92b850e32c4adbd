"""Hands a study's runs to workers, and records what comes back."""

import itertools
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from time import monotonic

import attrs

from opgraph.engines.parallel.workers import Shipment, Task, WorkerLost, Workers
from opgraph.experiments import measure, worker
from opgraph.experiments.errors import StudyError, StudyWarning
from opgraph.experiments.failure import Failed
from opgraph.experiments.plan import Cell
from opgraph.experiments.progress import Forecast, Progress
from opgraph.experiments.records import RunRecord
from opgraph.experiments.results import Results
from opgraph.experiments.store import Store
from opgraph.experiments.worker import Finished, Paused

#: Results are committed this often, which spares tiny runs a sync of the disk each.
_COMMIT_SECONDS = 0.25
#: A run fails once its worker has died this many times without a checkpoint in between.
_MOST_LOSSES = 3


@attrs.define
class _Job:
    index: int
    repetition: int
    losses: int = 0


class Scheduler:
    """Runs what a store lacks. Workers get a run for a stretch and send back its checkpoint."""

    def __init__(
        self,
        cells: Sequence[Cell],
        store: Store,
        known: Results,
        workers: Workers,
        checkpoint_seconds: float,
    ) -> None:
        ordered = sorted(cells, key=lambda cell: cell.repetitions)
        longest = {cell.key: cell for cell in ordered}
        self.cells = [longest[key] for key in dict.fromkeys(cell.key for cell in cells)]
        self.store, self.workers, self.stretch = store, workers, checkpoint_seconds
        self.shipment = Shipment(self.cells)
        runs, failures = known.runs, known.failures
        self.finished, self.failed = len(runs), len(failures)
        self.total = sum(cell.repetitions for cell in self.cells)
        ended = {(run.configuration, run.repetition) for run in runs}
        ended |= {(failure.configuration, failure.repetition) for failure in failures}
        pending = Counter({cell.key: cell.repetitions for cell in self.cells})
        pending.subtract(key for key, _ in ended)
        timed: dict[str, list[float]] = {}
        for run in runs:
            timed.setdefault(run.configuration, []).append(run.seconds)
        self.forecast = Forecast(pending, timed)
        self.fresh = self._jobs(ended)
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
                due = monotonic() + _COMMIT_SECONDS
            for task in self.workers.wait(due - monotonic()):
                self._receive(task)
            self._fill()
        self._commit(report)

    def _jobs(self, ended: set[tuple[str, int]]) -> Iterator[_Job]:
        """Yield one repetition of everything before the next, so that early results compare."""
        active = list(enumerate(self.cells))
        for repetition in itertools.count(1):
            active = [(i, cell) for i, cell in active if repetition <= cell.repetitions]
            if not active:
                return
            yield from (_Job(i, repetition) for i, c in active if (c.key, repetition) not in ended)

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
            saved = self.store.checkpoint(self.cells[job.index], job.repetition)
            self.workers.submit(
                worker.advance,
                self.shipment,
                job.index,
                job.repetition,
                saved,
                self.stretch,
                tag=job,
            )

    def _receive(self, task: Task) -> None:
        job: _Job = task.tag
        cell = self.cells[job.index]
        if isinstance(task.error, WorkerLost) and job.losses + 1 < _MOST_LOSSES:
            job.losses += 1
            self.again.append(job)
            return
        outcome, notes = task.result if task.error is None else (Failed.of(task.error), [])
        for note in set(notes) - self.warned:
            self.warned.add(note)
            warnings.warn(note, StudyWarning, stacklevel=5)
        if isinstance(outcome, Paused):
            self.store.save_checkpoint(cell, job.repetition, outcome.checkpoint)
            self.forecast.paused(cell.key, job.repetition, outcome.seconds, outcome.fraction)
            self.again.append(_Job(job.index, job.repetition))
            return
        self.store.add(cell, job.repetition, outcome)
        if isinstance(outcome, Finished):
            self.finished += 1
            self.forecast.ended(cell.key, job.repetition, outcome.values["seconds"])
        else:
            self.failed += 1
            self.forecast.ended(cell.key, job.repetition, None)

    def _commit(self, report: Callable[[Progress], object]) -> None:
        self.store.commit()
        left = self.forecast.seconds_left(self.workers.size)
        report(
            Progress(
                total=self.total, finished=self.finished, failed=self.failed, seconds_left=left
            )
        )


def measure_fronts(store: Store, workers: Workers) -> None:
    """Store the hypervolumes that wait for a default reference point, or for a changed one."""
    missing: dict[tuple[int, tuple[float, ...]], tuple[RunRecord, tuple[bool, ...]]] = {}
    for position, c in enumerate(Results(store.folder).configurations):
        if (point := c.reference_point) is not None:
            missing |= {(run._id, point): (run, c.directions) for run in c._unmeasured()}
            if c._reference_point is None:
                store.set_reference_point(position, point)
    rows, due = [], monotonic() + _COMMIT_SECONDS
    while missing or workers.tasks:
        while missing and workers.free > 0:
            tag, (run, directions) = missing.popitem()
            workers.submit(measure.hypervolume, run.front, tag[1], directions, tag=tag)
        # What fails here is computed again, and so reported, when someone reads it.
        rows += [(*task.tag, task.result) for task in workers.wait() if task.error is None]
        if monotonic() >= due or not (missing or workers.tasks):
            store.add_hypervolumes(rows)
            rows, due = [], monotonic() + _COMMIT_SECONDS
