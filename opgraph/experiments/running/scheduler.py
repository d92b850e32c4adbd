"""Hands a study's runs to workers, and records what comes back.

Each worker executes one run at a time. The first repetition of everything runs before the second,
so that early results can be compared. A second process on the same folder is refused. The lock ends
with its process, so there is never one to remove. Local workers get the starting process's BLAS
thread counts: if your objective uses BLAS, start it with `OMP_NUM_THREADS=1`.

**Interruptions.** After Ctrl-C or SIGTERM, a new start redoes only the evaluations that were still
under way five seconds later. A second Ctrl-C waits for nothing. After SIGKILL or a worker's death
it redoes the evaluations under way, and those since the last checkpoint that took under a
millisecond. Slower ones are logged as they finish, and replayed to the same bits. A power cut also
costs the latest evaluations of under a second, for which the log is not synced.

**Workers** need opgraph, but neither the folder nor the Python files that `use` names. They do need
an external program and its files. They send checkpoints back to the process that you started, and a
run may go on at another worker. A worker that cannot write to the folder, under the same path,
keeps no log. It sends its run back after about a second instead, at the end of the evaluation under
way, so a kill can cost that second and that evaluation. Where saving is slow, the second grows to
fifty times what a save takes, or to twice the time for writing one checkpoint per worker.

**Failures.** A run that raises is saved and recorded with its traceback, and the others go on. A
retry goes on from the failed evaluation. A run whose worker dies resumes, and fails after three
deaths without progress. Only the policy's `timeout` ends an evaluation that hangs, since
`stop.seconds` is tested between evaluations.

To survive a hang or a crash, a worker calls the objective in a process of its own, at the cost of a
round trip per batch. It does so under a `timeout`. Under `retries` or "worst" it always does so on
an executor, and on local workers once the problem has killed one. On a `ThreadPoolExecutor`, only a
`timeout` keeps a crash from ending the study.
"""

import warnings
from collections import Counter, deque
from collections.abc import Callable, Sequence
from time import monotonic

import attrs

from opgraph.base.text import say
from opgraph.engines.parallel.workers import Broadcast, Task, WorkerLost, Workers
from opgraph.experiments.errors import StudyError, StudyWarning
from opgraph.experiments.planning.plan import Cell
from opgraph.experiments.running import worker
from opgraph.experiments.running.interruption import Interruption
from opgraph.experiments.running.monitor import SliceOptions
from opgraph.experiments.running.progress import Forecast, Progress
from opgraph.experiments.running.worker import RunUpdate
from opgraph.experiments.store import reader, schema
from opgraph.experiments.store.lineage import Lineage
from opgraph.experiments.store.outcomes import Failed, Finished
from opgraph.experiments.store.run_files import RunKey
from opgraph.experiments.store.writer import COMMIT_SECONDS, Store
from opgraph.model.problem import is_trusted

#: A run fails once its worker has died this many times without getting any further.
_MOST_LOSSES = 3
#: How long an interrupted study waits for the evaluations under way.
GRACE_SECONDS = 5.0
_CRASH = 'If the objective crashes on some solutions, rank those worst: on_failure.then = "worst".'


@attrs.define
class _Job:
    index: int
    run_key: RunKey
    seconds_apart: float
    losses: int = 0
    logged_bytes: int = 0


class Scheduler:
    """Runs what a store lacks. Workers get a run for a time slice and send back its checkpoint."""

    def __init__(
        self,
        lineages: Sequence[Lineage],
        store: Store,
        workers: Workers,
        *,
        checkpoint_seconds: float,
        rerun_older: bool,
        rerun_changed: bool,
        keeps_journals: bool,
        is_borrowed: bool,
    ) -> None:
        self.store, self.workers, self.slice_seconds = store, workers, checkpoint_seconds
        self.keeps_journals, self.is_borrowed = keeps_journals, is_borrowed
        self.broadcast = Broadcast([attrs.evolve(its.cell, key=its.origin) for its in lineages])
        with schema.connected(store.folder, verify=False) as database:
            plan = reader.planned(database)
        jobs: dict[tuple[str, int], _Job] = {}
        finished, failed = set(), set()
        timed: dict[str, list[float]] = {}
        for index, (lineage, planned) in enumerate(zip(lineages, plan, strict=True)):
            editions = lineage.current if rerun_older else lineage.editions
            redone = {run["id"] for run in planned.changed_runs() if rerun_changed}
            kept = [run for run in planned.runs if run["id"] not in redone]
            stored = planned.failures + (planned.failed_reruns if rerun_older or redone else [])
            runs, failures = (
                {
                    (row["configuration"], row["repetition"])
                    for row in rows
                    if row["configuration"] in editions
                }
                for rows in (kept, stored)
            )
            finished |= runs
            failed |= {key for key in failures if key[1] not in {number for _, number in runs}}
            timed[editions[0]] = [row["seconds"] for row in planned.runs]
            ended = {repetition for _, repetition in runs | failures}
            for repetition in set(range(1, lineage.cell.repetitions + 1)) - ended:
                run_keys = [RunKey(lineage, edition, repetition) for edition in editions]
                run_key = next(filter(store.files.has_checkpoint, run_keys), run_keys[0])
                jobs.setdefault(
                    (run_key.edition, repetition), _Job(index, run_key, _seconds_apart(0, 0))
                )
        self.finished, self.failed = len(finished), len(failed)
        self.total = self.finished + self.failed + len(jobs)
        self.taken = set(jobs)
        self.forecast = Forecast(
            Counter(j.run_key.lineage.editions[0] for j in jobs.values()), timed
        )
        # One repetition of everything comes before the next, so that early results compare.
        self.fresh = iter(sorted(jobs.values(), key=lambda job: job.run_key.repetition))
        self.again: deque[_Job] = deque()
        self.warned: set[str] = set()
        #: The keys of the problems that have cost a worker.
        self.crashing: set[str] = set()

    def run(self, report: Callable[[Progress], object], interruption: Interruption) -> None:
        """Go on until every run has finished or failed, or until a signal."""
        if self.finished + self.failed < self.total and not self.workers.in_process:
            self._check_pickle()
        due = 0.0
        with interruption.deferred():
            self._fill()
            while self.workers.tasks and not interruption.number:
                if monotonic() >= due:
                    self._commit(report)
                    due = monotonic() + COMMIT_SECONDS
                for task in self.workers.wait(due - monotonic()):
                    self._receive(task, is_ending=bool(interruption.number))
                if not interruption.number:
                    self._fill()
            self._ask_to_stop()
        self._commit(report)

    def _ask_to_stop(self) -> None:
        """Have the runs under way paused and saved, as far as that takes no long evaluation."""
        self.workers.withdraw()
        if self.workers.tasks:
            self.store.files.ask_to_stop()
            say(f"Saving the runs under way, which takes up to {GRACE_SECONDS:g} seconds.")
        end = monotonic() + GRACE_SECONDS
        while self.workers.tasks and monotonic() < end:
            self.store.commit()
            for task in self.workers.wait(min(COMMIT_SECONDS, end - monotonic())):
                self._receive(task, is_ending=True)

    def _check_pickle(self) -> None:
        try:
            _ = self.broadcast.data
        except Exception as error:
            raise StudyError(
                f"The study cannot be sent to workers ({type(error).__name__}: {error}). Keep open "
                "files, locks and connections out of objectives and operators, or run it in this "
                "process with executor=concurrent.futures.ThreadPoolExecutor(1). Or give a function "
                "that returns an og.Problem in place of the problem, and each worker calls that."
            ) from error

    def _fill(self) -> None:
        while self.workers.free > 0:
            job = self.again.popleft() if self.again else next(self.fresh, None)
            if job is None:
                return
            checkpoint, logs, next_log = self.store.files.take(job.run_key)
            if (logged := sum(map(len, logs))) > job.logged_bytes:
                job.losses, job.logged_bytes = 0, logged
            options = SliceOptions(
                stop_file=str(self.store.files.stop_file),
                log=next_log,
                logs=logs,
                seconds_apart=job.seconds_apart,
                keeps_journal=self.keeps_journals,
                is_isolated=self._isolates(job.run_key.lineage.cell),
            )
            arguments = (job.index, job.run_key.repetition, checkpoint, self.slice_seconds, options)
            self.workers.submit(worker.advance, self.broadcast, *arguments, tag=job)

    def _isolates(self, cell: Cell) -> bool:
        """Our own workers are replaced, so they take the quick way until a problem kills one."""
        if cell.on_failure.timeout is not None:
            return True
        if not _bears_failures(cell) or is_trusted(cell.problem.thing) or self.workers.in_process:
            return False
        return self.is_borrowed or cell.problem.key in self.crashing

    def _receive(self, task: Task, is_ending: bool) -> None:
        """Record an update. While the study is ending, a failure may be the signal's doing."""
        job: _Job = task.tag
        run_key, today = job.run_key, job.run_key.lineage.editions[0]
        if isinstance(task.error, WorkerLost):
            self.crashing.add(run_key.lineage.cell.problem.key)
            job.losses += 1
            if job.losses < _MOST_LOSSES:
                self.again.append(job)
                return
            if not _bears_failures(run_key.lineage.cell):
                task.error.add_note(_CRASH)
        update: RunUpdate = (
            task.result if task.error is None else RunUpdate(Failed.of(task.error), is_resumed=True)
        )
        for note in set(update.notes) - self.warned:
            self.warned.add(note)
            warnings.warn(note, StudyWarning, stacklevel=5)
        if not update.is_resumed and run_key.edition != today:  # It began anew, with today's graph.
            run_key = run_key._replace(edition=today)
            if (today, run_key.repetition) in self.taken:
                self.total -= 1
                return
            self.taken.add((today, run_key.repetition))
        outcome, seconds = update.outcome, self._write_files(run_key, update)
        if isinstance(outcome, Finished):
            self.store.add(run_key, outcome)
            self.finished += 1
            self.forecast.ended(today, run_key.repetition, outcome.values["seconds"])
        elif outcome is None:
            self.forecast.paused(today, run_key.repetition, update.seconds, update.fraction)
            apart = _seconds_apart(update.saving_seconds, self.workers.size * seconds)
            self.again.append(_Job(job.index, run_key, apart))
        elif not is_ending:
            self.store.add(run_key, outcome)
            self.failed += 1
            self.forecast.ended(today, run_key.repetition, None)

    def _write_files(self, run_key: RunKey, update: RunUpdate) -> float:
        """Write the journal before the checkpoint that counts on it, and return the time taken."""
        start = monotonic()
        if update.journal or isinstance(update.outcome, Finished):
            self.store.files.extend_journal(run_key, update.journal)
        if update.checkpoint is not None:
            self.store.files.save(run_key, update.checkpoint)
        return monotonic() - start

    def _commit(self, report: Callable[[Progress], object]) -> None:
        self.store.commit()
        left = self.forecast.seconds_left(self.workers.size)
        report(
            Progress(
                total=self.total, finished=self.finished, failed=self.failed, seconds_left=left
            )
        )


def _seconds_apart(saving: float, writing_all: float) -> float:
    """Return how soon a worker that cannot log sends its run back: after a second, if that is cheap.

    Saving may take a fiftieth of a worker's time, and writing for all half of this process's.
    """
    return max(1.0, 50 * saving, 2 * writing_all)


def _bears_failures(cell: Cell) -> bool:
    return cell.on_failure.then == "worst" or cell.on_failure.retries > 0
