"""The curves of a study's runs and their quartiles, for the report and the workbench alike."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.experiments.analysis.records import RunRecord

_STEPS = 250


class Curve(NamedTuple):
    """A run's values over its evaluations."""

    evaluations: Array
    values: Array


def curves_of(run: RunRecord, names: Iterable[str], maximize: bool) -> dict[str, Curve]:
    """Return those of the curves that have values. `best_so_far` has feasible ones, to the result."""
    history, curves = run.history, {}
    for name in names:
        if name == "best_so_far":
            curves[name] = Curve(*run.convergence(maximize))
        elif name in history:
            known = ~np.isnan(history[name])
            curves[name] = Curve(history["evaluations"][known], history[name][known])
    return {name: curve for name, curve in curves.items() if len(curve.values)}


def quartiles(curves: Sequence[Curve]) -> tuple[Array, Array]:
    """Return evaluations from when all runs have a value, and rows of the three quartiles there.

    A run keeps its last value until the next, also after its end.
    """
    start = max(curve.evaluations[0] for curve in curves)
    grid = np.unique(np.concatenate([curve.evaluations for curve in curves]))
    grid = grid[grid >= start]
    if len(grid) > _STEPS:
        grid = grid[np.unique(grid.searchsorted(np.linspace(start, grid[-1], _STEPS)))]
    table = [values[evaluations.searchsorted(grid, "right") - 1] for evaluations, values in curves]
    with np.errstate(invalid="ignore", over="ignore"):
        return grid, np.percentile(table, [25, 50, 75], axis=0)
