"""Compiled loops that keep the samples and the mean of CMA-ES within the bounds, by holding.

All moves are the shortest in the metric of the covariance, so a narrow valley that meets a bound
stays straight. To fix a variable is to condition the normal distribution on it. Each fixed variable
adds one of the `rows` of a Cholesky factor, and its index to the `pivots`.

Everything is in units of steps: `low` and `high` are the steps that reach the bounds.
"""

import math

import numpy as np

from opgraph.operators.methods.cma._kernels import (
    fold_one,
    require,
    require_distribution,
    weighted_mean,
)
from opgraph.operators.methods.cma._matrix import ALL_COLUMNS, add_rows, deviation, whiten
from opgraph.operators.methods.cma.state import Distribution
from opgraph.toolkit import Array, kernel
from opgraph.toolkit.streams import start, uniform

#: Fixing k of n variables takes k * k * n operations. Beyond this n, correlations are ignored.
_MOST_CORRELATED = 200
#: The shares of the samples that try to leave a bound, with few variables held and with all.
_FEWEST_TRIALS, _MOST_TRIALS = 0.2, 0.4
#: A standard deviation is wide above this share of its range.
_WIDE = 0.05


@kernel
def touches(steps: Array, distribution: Distribution) -> bool:
    """Tell whether the mean or a sample is not strictly inside."""
    mean, sigma, scales, free, _, lower, upper = distribution
    for k, j in enumerate(free):
        inside = lower[j] < mean[j] < upper[j]
        for i in range(len(steps)):
            inside &= lower[j] < mean[j] + sigma * scales[k] * steps[i, k] < upper[j]
        if not inside:
            return True
    return False


@kernel
def is_wide_inside(covariance: Array, spans: Array, distribution: Distribution) -> bool:
    """Tell whether the mean lies strictly between finite bounds, and some deviation is wide."""
    require_distribution(distribution, covariance)
    mean, sigma, scales, free, _, lower, upper = distribution
    wide = False
    for k, j in enumerate(free):
        if not -math.inf < lower[j] < mean[j] < upper[j]:
            return False
        wide |= sigma * abs(scales[k]) * deviation(covariance, k) > _WIDE * spans[j]
    return wide


@kernel
def _reach(distribution: Distribution) -> tuple[Array, Array]:
    mean, sigma, scales, free, _, lower, upper = distribution
    require_distribution(distribution, scales)
    low, high = np.empty(len(free)), np.empty(len(free))
    for k, j in enumerate(free):
        unit = sigma * scales[k]
        down, up = (lower[j] - mean[j]) / unit, (upper[j] - mean[j]) / unit
        low[k], high[k] = min(down, up), max(down, up)
    return low, high


@kernel
def _allocate(covariance: Array) -> tuple[Array, Array]:
    """Return space for the rows, none if correlations are ignored, and for the pivots."""
    n = len(covariance)
    correlated = covariance.ndim == 2 and n <= _MOST_CORRELATED
    return np.empty((n if correlated else 0, n)), np.empty(n, np.int64)


@kernel
def _fix(k: int, covariance: Array, rows: Array, pivots: Array, count: int) -> None:
    """Make variable `k` the pivot after the first `count`."""
    pivots[count] = k
    if covariance.ndim == 2 and len(rows):
        row, shares = rows[count], np.empty(count)
        for j in range(len(row)):
            row[j] = covariance[k, j]
        for i in range(count):
            shares[i] = -rows[i, k]
        add_rows(row, shares, rows, ALL_COLUMNS)
        root = math.sqrt(max(row[k], 1e-15 * covariance[k, k]))
        for j in range(len(row)):
            row[j] /= root
        for i in range(count):
            row[pivots[i]] = 0.0
        row[k] = root


@kernel
def _shift(step: Array, value: float, rows: Array, pivots: Array, i: int) -> float:
    """Set the i-th pivot, and keep the earlier ones. Return the signed length of that move."""
    k, length = pivots[i], 0.0
    if len(rows):
        length = (value - step[k]) / rows[i, k]
        for j in range(len(step)):
            step[j] += length * rows[i, j]
    step[k] = value
    return length


@kernel
def _project(
    step: Array, low: Array, high: Array, covariance: Array, rows: Array, pivots: Array, count: int
) -> float:
    """Fix the variable farthest outside on its bound until none is. Return the squared distance."""
    distance = 0.0
    for i in range(count, len(rows)):
        worst, farthest = -1, 0.0
        for k in range(len(step)):
            beyond = max(low[k] - step[k], step[k] - high[k])
            if beyond > 0 and beyond / deviation(covariance, k) > farthest:
                worst, farthest = k, beyond / deviation(covariance, k)
        if worst < 0:
            break
        _fix(worst, covariance, rows, pivots, i)
        length = _shift(step, min(max(step[worst], low[worst]), high[worst]), rows, pivots, i)
        distance += length * length
    for k in range(len(step)):
        if not low[k] <= step[k] <= high[k]:
            inside = min(max(step[k], low[k]), high[k])
            length = (step[k] - inside) / deviation(covariance, k)
            step[k], distance = inside, distance + length * length
    return distance


@kernel
def _own_part(step: Array, trial: int, rows: Array, pivots: Array, count: int) -> float:
    """Return the part of a pivot's step that the other pivots' steps do not explain."""
    if not len(rows):
        return float(step[pivots[trial]])
    step, unit, along, norm = step.copy(), np.zeros(len(step)), 0.0, 0.0
    unit[pivots[trial]] = 1.0
    for i in range(count):
        share = _shift(unit, 0.0, rows, pivots, i)
        along, norm = along + share * _shift(step, 0.0, rows, pivots, i), norm + share * share
    return along / norm


@kernel
def confine(
    seed: int,
    steps: Array,
    noise: Array,
    holds: bool,
    spared: int,
    covariance: Array,
    factor: Array,
    distribution: Distribution,
) -> tuple[Array, Array, Array, Array]:
    """Return the held steps, their noise, the steps placed within the bounds, and the overshoots.

    With `holds`, variables stay on the bounds that the mean lies on. Some samples after the first
    `spared` let one of them go, and are mirrored in place if that would lead outside.
    """
    low, high = _reach(distribution)
    n, state = len(low), start(seed)
    require(len(covariance) == covariance.shape[-1] == n)
    (rows, pivots), count = _allocate(covariance), 0
    for k in range(n):
        if holds and (low[k] >= 0 or high[k] <= 0):
            _fix(k, covariance, rows, pivots, count)
            count += 1
    held, held_noise, placed = steps.copy(), noise.copy(), np.empty(steps.shape)
    overshoots, share = np.empty(len(steps)), max(_FEWEST_TRIALS, _MOST_TRIALS * count / n)
    state, due = uniform(state)
    for i in range(len(steps)):
        trial, depth, due = -1, 0.0, due + share
        if count and due >= 1 and i >= spared:
            state, where = uniform(state)
            trial, due = int(where * count), due - 1
            depth = _own_part(steps[i], trial, rows, pivots, count)
            if (depth > 0) == (high[pivots[trial]] <= 0):
                depth = -depth
                for k in range(n):
                    held[i, k] = steps[i, k] = -steps[i, k]
                    held_noise[i, k] = noise[i, k] = -noise[i, k]
        for p in range(count):
            _shift(held[i], depth if p == trial else 0.0, rows, pivots, p)
            held_noise[i, pivots[p]] *= 1.0 if p == trial else 0.0
        if count:
            whitened = whiten(held[i], factor) if len(rows) else held_noise[i]
            for k in range(n):  # As long as if no variable were held.
                held_noise[i, k] = whitened[k] * math.sqrt(n / max(n - count, 1))
        for k in range(n):
            placed[i, k] = held[i, k]
        overshoots[i] = _project(placed[i], low, high, covariance, rows, pivots, count)
    return held, held_noise, placed, overshoots


@kernel
def locate(steps: Array, box_lower: Array, box_upper: Array, distribution: Distribution) -> Array:
    """Return the points of placed steps: exactly on the bounds they reach, and folded into the box."""
    low, high = _reach(distribution)
    mean, sigma, scales, free, _, lower, upper = distribution
    require(steps.shape[1] == len(free))
    points = np.empty((len(steps), len(mean)))
    for i in range(len(steps)):
        for j in range(len(mean)):
            points[i, j] = box_lower[j]
        for k, j in enumerate(free):
            point = mean[j] + sigma * scales[k] * steps[i, k]
            if steps[i, k] <= low[k] or steps[i, k] >= high[k]:
                point = lower[j] if (steps[i, k] <= low[k]) == (scales[k] > 0) else upper[j]
            points[i, j] = fold_one(point, box_lower[j], box_upper[j], 0.0)
    return points


@kernel
def mean_step(steps: Array, weights: Array, covariance: Array, distribution: Distribution) -> Array:
    """Return the weighted mean of held steps, placed within the bounds."""
    low, high = _reach(distribution)
    require(len(covariance) == covariance.shape[-1] == steps.shape[1] == len(low))
    step, inside = weighted_mean(steps, weights), True
    for k in range(len(low)):
        inside &= low[k] <= step[k] <= high[k]
    if not inside:
        (rows, pivots), count = _allocate(covariance), 0
        for k in range(len(low)):
            if step[k] == 0 and (low[k] >= 0 or high[k] <= 0):
                _fix(k, covariance, rows, pivots, count)
                count += 1
        _project(step, low, high, covariance, rows, pivots, count)
    return step
