"""The best evaluation so far, under one objective."""

from typing import NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.extras import Extras
from opgraph.model.problem import Problem, shape_of
from opgraph.model.ranking import failed, order, total_violation


class Best(NamedTuple):
    """A solution with its results. `g` is as in `Values`."""

    violation: float
    cost: float
    quality: float
    solution: Array
    g: Array | None = None
    extras: Extras | None = None


def violations(problem: Problem, quality: Array, g: Array | None) -> Array | None:
    """Return each row's total violation, or None if the problem has no constraints."""
    return None if g is None else total_violation(quality, shape_of(problem).excess(g))


def improve(
    best: Best | None,
    problem: Problem,
    solutions: Array,
    quality: Array,
    g: Array | None,
    extras: Array | None,
) -> tuple[Best | None, int]:
    """Return the best after these evaluations, and how many of them failed. Ties keep the first."""
    if not len(quality):
        return best, 0
    costs = problem.costs(quality)
    row = int(costs.argmin())
    cost = costs.item(row)  # argmin finds a NaN if there is one.
    if problem.objectives > 1:
        return None, 0 if cost == cost and g is None else int(failed(quality, g).sum())
    failures, violation = 0, 0.0
    if cost != cost or g is not None:
        bad, totals = failed(quality, g), violations(problem, quality, g)
        row, failures = int(order(np.where(bad, np.nan, costs), totals)[0]), int(bad.sum())
        if bad[row]:
            return best, failures
        cost, violation = costs.item(row), 0.0 if totals is None else totals.item(row)
    if best is None or (violation, cost) < (best.violation, best.cost):
        best = Best(
            violation,
            cost,
            quality.item(row),
            solutions[row].copy(),
            None if g is None else g[row].copy(),
            None if extras is None else extras[row] or None,
        )
    return best, failures
