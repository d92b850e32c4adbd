"""What a worker does: take a run one stretch further. It never touches the study's folder."""

import contextlib
import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import CheckpointError
from opgraph.base.versions import library_versions
from opgraph.experiments.analysis import hypervolume
from opgraph.experiments.planning.plan import Cell
from opgraph.experiments.store.outcomes import Failed, Finished
from opgraph.experiments.store.schema import encode_array
from opgraph.model.history import History
from opgraph.result import Result
from opgraph.run import Run, from_bytes, to_bytes

#: The most generations that are kept of a run's history.
HISTORY_ROWS = 200


class Paused(NamedTuple):
    """A run under way. `fraction` is how far it is towards its nearest limit, or else 0."""

    checkpoint: bytes
    seconds: float
    fraction: float


class Stretch(NamedTuple):
    """Where a run has got to, any warnings, and whether it has gone on from a checkpoint."""

    outcome: Finished | Paused | Failed
    notes: list[str]
    is_resumed: bool


def advance(
    cells: Sequence[Cell], index: int, repetition: int, checkpoint: bytes | None, seconds: float
) -> Stretch:
    """Start or resume a run and execute it for about `seconds`."""
    cell, notes, is_resumed = cells[index], [], False
    try:
        run = None
        if checkpoint is not None:
            try:
                run, is_resumed = from_bytes(checkpoint), True
            except CheckpointError as error:
                notes.append(f"A run of {cell} starts afresh, as its checkpoint is unfit: {error}")
        run = run or cell.new_run(repetition)
        with _pausing(run, seconds):
            result = run.execute()
        if not result.finished:
            try:
                paused = Paused(to_bytes(run), run.seconds, _fraction(run))
                return Stretch(paused, notes, is_resumed)
            except CheckpointError as error:
                notes.append(f"The runs of {cell} go on without checkpoints: {error.__cause__}")
        while not result.finished:
            result = run.execute()
        return Stretch(_finished(result, cell), notes, is_resumed)
    except (Exception, SystemExit) as error:
        return Stretch(Failed.of(error), notes, is_resumed)


def thin(history: History) -> tuple[list[str], Array]:
    """Return the columns of numbers, at up to `HISTORY_ROWS` generations with the first and last.

    Half are evenly spaced and half geometrically, to suit both a linear and a logarithmic axis.
    """
    columns = {k: v for k, v in history.items() if v.ndim == 1 and v.dtype.kind in "if"}
    count = len(columns["generation"])
    rows: Any = slice(None)
    if count > HISTORY_ROWS:
        spaced = [space(1, count, HISTORY_ROWS // 2) for space in (np.linspace, np.geomspace)]
        rows = np.unique(np.rint(spaced).astype(int)) - 1
    return list(columns), np.array([column[rows] for column in columns.values()], dtype=float)


@contextlib.contextmanager
def _pausing(run: Run, seconds: float) -> Iterator[None]:
    done = threading.Event()

    def tick() -> None:
        while not done.wait(min(seconds, threading.TIMEOUT_MAX)):
            run.pause()  # Again and again, since it has no effect before the run executes.

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        yield
    finally:
        done.set()
        clock.join()


def _fraction(run: Run) -> float:
    names = ("evaluations", "generations", "seconds")
    parts = [getattr(run, name) / limit for name in names if (limit := getattr(run.stop, name))]
    return float(min(1.0, max(parts, default=0.0)))


def _finished(result: Result, cell: Cell) -> Finished:
    names, history = thin(result.history)
    volume = None
    if cell.reference_point is not None:
        problem = result.problem
        maximize = np.broadcast_to(problem.maximize, problem.objectives).tolist()
        front = result.front if result.feasible else result.front[:0]
        volume = hypervolume.hypervolume(front, cell.reference_point, maximize)
    solutions = result.front_solutions
    return Finished(
        values={
            "seed": result.seed,
            "best_quality": float(result.best_quality),
            "violation": float(result.violation),
            "evaluations": int(result.evaluations),
            "generations": int(result.generations),
            "failures": int(result.failures),
            "seconds": result.seconds,
            "stop_reason": str(result.stop_reason),
        },
        history_columns=names,
        arrays={
            "history": encode_array(history),
            "front": encode_array(result.front),
            "solutions": None if solutions.dtype.hasobject else encode_array(solutions),
        },
        hypervolume=volume,
        versions=library_versions(),
    )
