"""Indicators that compare points with a reference front. Lower is better; no point gives infinity."""

import math

import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.validation import check_flag, checked
from opgraph.pareto._input import Flags, finite, moocore, rows, signs


@checked
def convergence(points: ArrayLike, reference_front: ArrayLike, *, maximize: Flags = False) -> float:
    """Return the mean distance from a point to the nearest of the front (Beume 2006, def. 1.13)."""
    costs, front = _prepare(points, reference_front, maximize)
    return math.inf if np.isinf(costs).any() else _mean_distance("igd", front, costs)


@checked
def igd(points: ArrayLike, reference_front: ArrayLike, *, maximize: Flags = False) -> float:
    """Return the mean distance from a point of the front to the nearest of `points`."""
    return _mean_distance("igd", *_prepare(points, reference_front, maximize))


@checked
def igd_plus(points: ArrayLike, reference_front: ArrayLike, *, maximize: Flags = False) -> float:
    """Return IGD+: as `igd`, but only the objectives in which a point is worse count."""
    costs, front = _prepare(points, reference_front, maximize)
    return _mean_distance("igd_plus", np.maximum(costs, front.min(axis=0)), front)


@checked
def epsilon(
    points: ArrayLike,
    reference_front: ArrayLike,
    *,
    maximize: Flags = False,
    multiplicative: bool = False,
) -> float:
    """Return how much the points must improve in every objective to cover the front.

    That is a difference, or with `multiplicative` a factor, for which all values must be positive.
    """
    costs, front = _prepare(points, reference_front, maximize)
    if check_flag("multiplicative", multiplicative):
        turn = signs(maximize, front.shape[1])
        if (costs * turn <= 0).any() or (front * turn <= 0).any():
            raise ValueError(
                "The multiplicative epsilon needs positive values. Use the additive one."
            )
        costs, front = np.log(costs * turn) * turn, np.log(front * turn) * turn
    needed = np.full(len(front), np.inf)
    with np.errstate(over="ignore"):
        columns = np.ascontiguousarray(front.T)
        for point in costs:
            np.minimum(needed, (point[:, None] - columns).max(axis=0), out=needed)
        return float(np.exp(needed.max()) if multiplicative else needed.max())


def _mean_distance(indicator: str, targets: Array, sources: Array) -> float:
    targets = targets[np.isfinite(targets).all(axis=1)]
    if not len(targets) or not len(sources):
        return math.inf
    if targets.shape[1] == 1:
        targets, sources = (np.pad(side, ((0, 0), (0, 1))) for side in (targets, sources))
    return float(getattr(moocore, indicator)(targets, sources))


def _prepare(points: ArrayLike, reference_front: ArrayLike, maximize: Flags) -> tuple[Array, Array]:
    front = rows(finite("reference_front", reference_front), name="reference_front")
    qualities = rows(points, front.shape[1])
    if qualities.shape[1] != front.shape[1]:
        raise ValueError(
            f"reference_front has {front.shape[1]} objectives, but the points have "
            f"{qualities.shape[1]}. Both need a row per point and a column per objective."
        )
    turn = signs(maximize, front.shape[1])
    return qualities[~np.isnan(qualities).any(axis=1)] * turn, front * turn
