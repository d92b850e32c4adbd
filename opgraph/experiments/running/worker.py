"""What a worker does: take a run one time slice further, and send back all that it has become."""

import contextlib
from collections.abc import Sequence
from time import thread_time

import attrs

from opgraph.base.errors import CheckpointError
from opgraph.experiments.planning.plan import Cell
from opgraph.experiments.running.isolation import isolated
from opgraph.experiments.running.monitor import Monitor, SliceOptions
from opgraph.experiments.running.packing import packed
from opgraph.experiments.store.outcomes import Failed, Finished, JournalPart
from opgraph.run import Run, from_bytes, search_of, to_bytes
from opgraph.runtime.progress import fraction


@attrs.define
class RunUpdate:
    """Where a run has got to. Without an `outcome` it is paused, and `notes` are warnings."""

    outcome: Finished | Failed | None = None
    checkpoint: bytes | None = None
    journal: JournalPart | None = None
    notes: list[str] = attrs.Factory(list)
    is_resumed: bool = False
    #: The run's time so far, and how far it is towards its nearest limit, or else 0.
    seconds: float = 0.0
    fraction: float = 0.0
    saving_seconds: float = 0.0


def advance(
    cells: Sequence[Cell],
    index: int,
    repetition: int,
    checkpoint: bytes | None,
    seconds: float,
    options: SliceOptions,
) -> RunUpdate:
    """Start or resume a run and execute it for about `seconds`."""
    cell, update = cells[index], RunUpdate()
    try:
        run = None if checkpoint is None else _resumed(cell, checkpoint, update)
        run = run or cell.new_run(repetition, journal=options.keeps_journal)
        monitor = Monitor(run, options, seconds)
        while True:
            update.outcome = _execute(run, cell, monitor, options)
            update.journal = _joined(update.journal, monitor.journal())
            if isinstance(update.outcome, Finished) or _save(run, cell, update):
                return update
            if update.outcome or monitor.must_stop:
                return update
    except (Exception, SystemExit) as error:
        return attrs.evolve(update, outcome=Failed.of(error))


def _execute(
    run: Run, cell: Cell, monitor: Monitor, options: SliceOptions
) -> Finished | Failed | None:
    try:
        place = isolated() if options.is_isolated else contextlib.nullcontext()
        with place as engine, monitor.active():
            result = run.execute(engine)
        return packed(result, cell) if result.finished else None
    except KeyboardInterrupt:
        if not monitor.is_interrupted:
            raise
    except (Exception, SystemExit) as error:
        return Failed.of(error)
    return None


def _resumed(cell: Cell, checkpoint: bytes, update: RunUpdate) -> Run | None:
    try:
        run = from_bytes(checkpoint)
        if search_of(run).state.reason == "error":  # A repair may not show in the fingerprint.
            run = from_bytes(checkpoint, cell.problem.thing)
    except CheckpointError as error:
        update.notes.append(f"A run of {cell} starts afresh, as its checkpoint is unfit: {error}")
        return None
    update.is_resumed = True
    return run


def _save(run: Run, cell: Cell, update: RunUpdate) -> bool:
    """Put the run into the update, and tell whether that was possible."""
    if update.outcome and not run.evaluations:
        return False
    start = thread_time()
    try:
        update.checkpoint = to_bytes(run)
    except CheckpointError as error:
        if not update.outcome:
            update.notes.append(f"The runs of {cell} go on without checkpoints: {error.__cause__}")
        return False
    update.saving_seconds, update.seconds = thread_time() - start, run.seconds
    update.fraction = float(fraction(search_of(run)) or 0)
    return True


def _joined(first: JournalPart | None, second: JournalPart | None) -> JournalPart | None:
    return first._replace(data=first.data + second.data) if first and second else second
