"""Whether a search with several objectives still makes progress.

New non-dominated points turn up for ever on a continuous front, so they do not count as such.
Progress is a gain in the R2 indicator: the mean, over fixed directions, of how close the best
point comes to the ideal one, in units of the front's extent.
"""

import functools
from typing import NamedTuple

import numpy as np

from opgraph.base.arrays import Array

_DIRECTIONS = 100
_LEAST_GAIN = 1e-4


class FrontProgress(NamedTuple):
    """The costs of the best point in each direction: now, and at the last progress."""

    violation: float
    points: Array
    mark: Array


def advanced(
    progress: FrontProgress | None, costs: Array, violation: Array | None
) -> tuple[FrontProgress, bool]:
    """Return the record after these evaluations, and whether they are progress."""
    violation = np.zeros(len(costs)) if violation is None else violation
    usable = np.isfinite(costs).all(axis=1) & np.isfinite(violation)
    least = float(violation.min(initial=np.inf, where=usable))
    if least == np.inf or (progress is not None and least > progress.violation):
        return progress or FrontProgress(least, costs[:0], costs[:0]), False
    costs = costs[usable & (violation == least)]
    if progress is None or least < progress.violation:
        points = _winners(costs, costs)[0]
        return FrontProgress(least, points, points), True
    points, distance = _winners(np.concatenate((progress.points, costs)), progress.mark)
    gained = _winners(progress.mark, progress.mark)[1] - distance > _LEAST_GAIN
    return FrontProgress(least, points, points if gained else progress.mark), gained


def _winners(costs: Array, scale: Array) -> tuple[Array, float]:
    """Return the points that are best in some direction, and their mean distance from an ideal."""
    ideal, extent = scale.min(axis=0), np.ptp(scale, axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = 0.05 + (costs - ideal) / np.where(extent > 0, extent, np.abs(ideal) + 1e-300)
    distances = (scaled[:, None] * _weights(costs.shape[1])).max(axis=2)
    return costs[np.unique(distances.argmin(axis=0))], float(distances.min(axis=0).mean())


@functools.cache
def _weights(objectives: int) -> Array:
    """Return the axes, and points spread over the simplex by an additive recurrence."""
    steps = np.sqrt(np.arange(objectives) + np.e) % 1
    spread = -np.log((np.arange(1, _DIRECTIONS + 1)[:, None] * steps + 0.5) % 1 + 1e-9)
    weights = np.concatenate((np.eye(objectives) + 0.01, np.abs(spread)))
    return np.asarray(weights / weights.max(axis=1, keepdims=True))
