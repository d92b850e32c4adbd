"""What a worker does: take a run one stretch further, and send back all that it has become."""

import contextlib
from collections.abc import Sequence
from time import thread_time

import attrs

from opgraph.base.errors import CheckpointError
from opgraph.experiments.planning.plan import Cell
from opgraph.experiments.running.isolation import isolated
from opgraph.experiments.running.packing import packed
from opgraph.experiments.running.watch import Order, Watch
from opgraph.experiments.store.outcomes import Failed, Finished, JournalPart
from opgraph.run import Run, from_bytes, search_of, to_bytes


@attrs.define
class Stretch:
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
    order: Order,
) -> Stretch:
    """Start or resume a run and execute it for about `seconds`."""
    cell, stretch = cells[index], Stretch()
    try:
        run = None if checkpoint is None else _resumed(cell, checkpoint, stretch)
        run = run or cell.new_run(repetition, journal=order.keeps_journal)
        watch = Watch(run, order, seconds)
        while True:
            stretch.outcome = _execute(run, cell, watch, order)
            stretch.journal = _joined(stretch.journal, watch.journal())
            if isinstance(stretch.outcome, Finished) or _save(run, cell, stretch):
                return stretch
            if stretch.outcome or watch.is_called_back:
                return stretch
    except (Exception, SystemExit) as error:
        return attrs.evolve(stretch, outcome=Failed.of(error))


def _execute(run: Run, cell: Cell, watch: Watch, order: Order) -> Finished | Failed | None:
    try:
        place = isolated() if order.is_isolated else contextlib.nullcontext()
        with place as engine, watch.stretch():
            result = run.execute(engine)
        return packed(result, cell) if result.finished else None
    except KeyboardInterrupt:
        if not watch.is_interrupted:
            raise
    except (Exception, SystemExit) as error:
        return Failed.of(error)
    return None


def _resumed(cell: Cell, checkpoint: bytes, stretch: Stretch) -> Run | None:
    try:
        run = from_bytes(checkpoint)
        if search_of(run).state.reason == "error":  # A repair may not show in the fingerprint.
            run = from_bytes(checkpoint, cell.problem.thing)
    except CheckpointError as error:
        stretch.notes.append(f"A run of {cell} starts afresh, as its checkpoint is unfit: {error}")
        return None
    stretch.is_resumed = True
    return run


def _save(run: Run, cell: Cell, stretch: Stretch) -> bool:
    """Put the run into the stretch, and tell whether that was possible."""
    if stretch.outcome and not run.evaluations:
        return False
    start = thread_time()
    try:
        stretch.checkpoint = to_bytes(run)
    except CheckpointError as error:
        if not stretch.outcome:
            stretch.notes.append(f"The runs of {cell} go on without checkpoints: {error.__cause__}")
        return False
    stretch.saving_seconds, stretch.seconds = thread_time() - start, run.seconds
    names = ("evaluations", "generations", "seconds")
    parts = [getattr(run, name) / limit for name in names if (limit := getattr(run.stop, name))]
    stretch.fraction = float(min(1.0, max(parts, default=0.0)))
    return True


def _joined(first: JournalPart | None, second: JournalPart | None) -> JournalPart | None:
    return first._replace(data=first.data + second.data) if first and second else second
