"""What is kept of a finished run."""

import contextlib
from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.versions import library_versions
from opgraph.experiments.analysis import hypervolume
from opgraph.experiments.planning.plan import Cell
from opgraph.experiments.store import plain
from opgraph.experiments.store.outcomes import Finished
from opgraph.experiments.store.schema import encode_array
from opgraph.model.equality import identical
from opgraph.model.history import FEASIBLE, History, columns_of
from opgraph.model.problem import shape_of
from opgraph.model.spaces import Space
from opgraph.result import Result

#: The most generations that are kept of a run's history.
HISTORY_ROWS = 200


def packed(result: Result, cell: Cell) -> Finished:
    """Return a result as the store takes it."""
    problem, (names, history) = result.problem, _thinned(result.history)
    volume = None
    if cell.reference_point is not None:
        maximize = np.broadcast_to(problem.maximize, problem.objectives).tolist()
        front = result.front if result.feasible else result.front[:0]
        volume = hypervolume.hypervolume(front, cell.reference_point, maximize)
    details = _details(result)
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
            "solutions": None if "solutions" in details else encode_array(result.front_solutions),
        },
        details={name: plain.dumps(value) for name, value in details.items()},
        hypervolume=volume,
        versions=library_versions(),
    )


def _details(result: Result) -> dict[str, object]:
    """Return what the qualities and rows of numbers do not tell. For most problems that is nothing."""
    space, solutions = result.problem.space, result.front_solutions
    details: dict[str, object] = {}
    is_numeric = isinstance(solutions, np.ndarray) and not solutions.dtype.hasobject
    if not is_numeric:
        details["solutions"] = solutions
    recommended = result.recommended if result.problem.noisy else None
    if recommended is not None:
        details["recommended"] = recommended
    has_more = shape_of(result.problem).names() or result.front_extras.keys()
    with contextlib.suppress(Exception):  # A space of one's own need not undo its `to_value`.
        if has_more or not is_numeric or type(space).to_columns is not Space.to_columns:
            details["columns"] = result.to_columns()
        if recommended is not None:
            rows = space.to_rows([recommended]).astype(space.dtype)
            details["recommended_columns"] = space.to_columns(rows)
    if result.violated:
        details["violated"] = result.violated
    if result.front_extras.keys():
        details["extras"] = list(result.front_extras)
    return details


def _thinned(history: History) -> tuple[list[str], Array]:
    """Return the columns of numbers, at up to `HISTORY_ROWS` generations with the first and last.

    Half are evenly spaced and half geometrically, to suit both a linear and a logarithmic axis.
    """
    columns = columns_of(history)
    if (so_far := columns_of(history.feasible()).get("best_so_far")) is not None and not identical(
        so_far, columns["best_so_far"]
    ):
        columns[f"{FEASIBLE}best_so_far"] = so_far
    columns = {k: v for k, v in columns.items() if v.ndim == 1 and v.dtype.kind in "if"}
    count = len(columns["generation"])
    rows: Any = slice(None)
    if count > HISTORY_ROWS:
        spaced = [space(1, count, HISTORY_ROWS // 2) for space in (np.linspace, np.geomspace)]
        rows = np.unique(np.rint(spaced).astype(int)) - 1
    return list(columns), np.array([column[rows] for column in columns.values()], dtype=float)
