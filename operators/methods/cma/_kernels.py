"""Compiled loops of the CMA-ES operators.

A user's operator may replace any variable, and numba checks no index, so each kernel first
compares the sizes of its arguments.
"""

import math

import numpy as np

from opgraph.operators.methods.cma._matrix import (
    ALL_COLUMNS,
    add_outer_products,
    add_rows,
    colour,
    deviation,
    squared_length,
    whiten,
)
from opgraph.operators.methods.cma.state import Distribution
from opgraph.toolkit import Array, inline, kernel
from opgraph.toolkit.streams import normal, start


@kernel
def require(fits: bool) -> None:
    """Raise unless the sizes fit."""
    if not fits:
        raise ValueError(
            "The variables of CMA-ES no longer agree in size. An operator that writes mean, "
            "scales, covariance, a path or a column must keep its shape."
        )


@kernel
def require_distribution(distribution: Distribution, matrix: Array) -> None:
    """Raise unless the distribution's parts fit each other and a covariance or its factor."""
    mean, _, scales, free, margins, lower, _ = distribution
    fits = len(mean) == len(margins) == len(lower)
    for j in free:
        fits &= 0 <= j < len(lower)
    require(fits and len(scales) == len(matrix) == matrix.shape[-1] == len(free))


@inline
def _is_lopsided(low: float, high: float, margin: float) -> bool:
    """Tell whether counting from the lower end would lose the digits near the upper one."""
    return high - low > 1e4 * (abs(high) + margin) and (margin > 0 or high - low > 1e4)


@kernel
def _fold_edge(point: float, lower: float, upper: float, margin: float) -> float:
    low, high = lower - margin, upper + margin
    if not lower < upper or not math.isfinite(point):
        return lower
    if point > high and _is_lopsided(low, high, margin):
        point = 2 * high - point
    if not low <= point <= high:
        offset = (point - low) % (2 * (high - low))
        point = low + min(offset, 2 * (high - low) - offset)
    if margin > 0 and point < lower + margin:
        point = lower + (point - low) * ((point - low) / (4 * margin))
    elif margin > 0 and point > upper - margin:
        point = upper - (high - point) * ((high - point) / (4 * margin))
    return min(max(point, lower), upper)


@inline
def fold_one(point: float, lower: float, upper: float, margin: float) -> float:
    """Return one entry of `fold`."""
    inside = lower + margin <= point <= upper - margin
    return point if inside else _fold_edge(point, lower, upper, margin)


@kernel
def fold(point: Array, lower: Array, upper: Array, margins: Array) -> Array:
    """Map any point into the bounds, smoothly.

    The map is the identity up to a margin from each bound, then a parabola that touches the bound
    one margin beyond it, and from there on its own mirror image.
    """
    require(len(point) == len(margins) == len(lower))
    out = np.empty(len(point))
    for j in range(len(point)):
        out[j] = fold_one(point[j], lower[j], upper[j], margins[j])
    return out


@kernel
def unfold(x: float, near: float, lower: float, upper: float, margin: float) -> float:
    """Return the point nearest to `near` that `fold` maps to `x`."""
    low, high = lower - margin, upper + margin
    x = min(max(x, lower), upper)
    if x < lower + margin:
        x = low + 2 * margin * math.sqrt((x - lower) / margin)
    elif x > upper - margin:
        x = high - 2 * margin * math.sqrt((upper - x) / margin)
    if low <= near <= high or low == high:
        return x
    period = 2 * (high - low)
    image = 2 * (high if near > high and _is_lopsided(low, high, margin) else low) - x
    x += period * np.rint((near - x) / period)
    image += period * np.rint((near - image) / period)
    return float(x if abs(x - near) <= abs(image - near) else image)


@kernel
def sample(
    seed: int, count: int, redraws: int, distribution: Distribution, factor: Array
) -> tuple[Array, Array, Array]:
    """Return solutions, steps and noise. With `redraws`, the last draw is clipped, not folded."""
    require_distribution(distribution, factor)
    mean, sigma, scales, free, margins, lower, upper = distribution
    state, solutions = start(seed), np.empty((count, len(mean)))
    steps, noise = np.empty((count, len(free))), np.empty((count, len(free)))
    for i in range(count):
        for j in range(len(mean)):
            solutions[i, j] = lower[j]
        for _ in range(redraws + 1):
            for k in range(len(free)):
                state, noise[i, k] = normal(state)  # z, eq. 38
            colour(noise[i], factor, steps[i])  # y, eq. 39
            inside = True
            for k, j in enumerate(free):
                point = mean[j] + sigma * scales[k] * steps[i, k]  # x, eq. 40
                if redraws and not lower[j] <= point <= upper[j]:
                    inside, point = False, min(max(point, lower[j]), upper[j])
                solutions[i, j] = fold_one(point, lower[j], upper[j], margins[j])
            if inside:
                break
    return solutions, steps, noise


@kernel
def with_pair(
    solutions: Array,
    steps: Array,
    noise: Array,
    shift: Array,
    distribution: Distribution,
    factor: Array,
) -> tuple[Array, Array, Array, Array]:
    """Return the samples, the first two turned along and against `shift`, and each one's side."""
    require_distribution(distribution, factor)
    mean, sigma, scales, free, margins, lower, upper = distribution
    require(len(steps) >= 2 and len(shift) == len(free))
    solutions, steps, noise = solutions.copy(), steps.copy(), noise.copy()
    sides, whitened = np.zeros(len(steps)), whiten(shift, factor)
    gain = math.sqrt(squared_length(noise[0]) / squared_length(whitened))
    for i in range(2):
        sides[i] = 1.0 - 2 * i
        for k, j in enumerate(free):
            steps[i, k] = gain * sides[i] * shift[k]
            noise[i, k] = gain * sides[i] * whitened[k]
            point = mean[j] + sigma * scales[k] * steps[i, k]
            solutions[i, j] = fold_one(point, lower[j], upper[j], margins[j])
    return solutions, steps, noise, sides


@kernel
def measure(
    solutions: Array,
    steps: Array,
    noise: Array,
    weights: Array,
    distribution: Distribution,
    factor: Array,
) -> tuple[Array, Array, Array]:
    """Return steps, noise and weights that belong to the solutions as they are now."""
    require_distribution(distribution, factor)
    mean, sigma, scales, free, margins, lower, upper = distribution
    n = len(free)
    require(steps.shape == noise.shape == (len(weights), n) and solutions.shape[1] == len(mean))
    steps, noise, weights = steps.copy(), noise.copy(), weights.copy()
    longest = math.sqrt(n) + 2 * n / (n + 2)
    for i in range(len(solutions)):
        changed = False
        for k, j in enumerate(free):
            point = mean[j] + sigma * scales[k] * steps[i, k]
            if point != point or fold_one(point, lower[j], upper[j], margins[j]) != solutions[i, j]:
                near = point if math.isfinite(point) else mean[j]
                point = unfold(solutions[i, j], near, lower[j], upper[j], margins[j])
                changed, steps[i, k] = True, (point - mean[j]) / (sigma * scales[k])
        if not changed:
            continue
        whitened, moved = whiten(steps[i], factor), 0.0
        for k in range(n):
            moved += (whitened[k] - noise[i, k]) ** 2
        shrink = 1.0
        if not moved < n / 16:  # No longer a sample of this distribution.
            weights[i] = max(weights[i], 0.0)
            length = math.sqrt(squared_length(whitened))
            shrink = min(1.0, longest / length) if length < math.inf else 0.0
        for k in range(n):
            steps[i, k] = shrink * steps[i, k] if shrink else 0.0
            noise[i, k] = shrink * whitened[k] if shrink else 0.0
    return steps, noise, weights


@kernel
def weighted_mean(rows: Array, weights: Array) -> Array:
    """Return the sum of the rows times their positive weights. For steps that is <y>_w, eq. 41."""
    out, positive = np.zeros(rows.shape[1]), np.empty(len(weights))
    for i, weight in enumerate(weights):
        positive[i] = max(weight, 0.0)
    add_rows(out, positive, rows, ALL_COLUMNS)
    return out


@kernel
def move_mean(steps: Array, weights: Array, distribution: Distribution) -> tuple[Array, Array]:
    """Return the mean moved by the steps of positive weight, and the scales.

    A mean that enters a mirror image of the box is mirrored back, since numbers are coarser out
    there. Its scale changes sign, which leaves the distribution of the solutions as it is.
    """
    mean, sigma, scales, free, margins, lower, upper = distribution
    require_distribution(distribution, scales)
    require(steps.shape[1] == len(free))
    shift, mean, scales = weighted_mean(steps, weights), mean.copy(), scales.copy()
    for k, j in enumerate(free):
        mean[j] += sigma * scales[k] * shift[k]  # eq. 42, with c_m = 1
        low, high = lower[j] - margins[j], upper[j] + margins[j]
        if not low <= mean[j] <= high:
            mean[j], scales[k] = 2 * (low if mean[j] < low else high) - mean[j], -scales[k]
    return mean, scales


@kernel
def _cumulate(path: Array, rows: Array, weights: Array, rate: float, mu_eff: float) -> Array:
    """Return the faded path plus the rows' weighted mean, scaled to keep the path's variance."""
    require(rows.shape[1] == len(path))
    out, gain = weighted_mean(rows, weights), math.sqrt(rate * (2 - rate) * mu_eff)
    for k in range(len(path)):
        out[k] = (1 - rate) * path[k] + gain * out[k]
    return out


@kernel
def extend_paths(
    path_sigma: Array,
    path_c: Array,
    steps: Array,
    noise: Array,
    weights: Array,
    c_sigma: float,
    c_c: float,
    mu_eff: float,
    updates: int,
) -> tuple[Array, Array, bool]:
    """Return p_sigma (eq. 43) and p_c (eq. 45) after this many updates, and whether h_sigma is 0."""
    n, path_sigma = len(path_sigma), _cumulate(path_sigma, noise, weights, c_sigma, mu_eff)
    expected = n * (1 - (1 - c_sigma) ** (2.0 * updates))
    stalled = squared_length(path_sigma) > (2 + 4 / (n + 1)) * expected  # A test on the square.
    return path_sigma, _cumulate(path_c, steps, weights, c_c, 0.0 if stalled else mu_eff), stalled


@kernel
def adapt_covariance(
    covariance: Array,
    path: Array,
    steps: Array,
    noise: Array,
    weights: Array,
    c_1: float,
    c_mu: float,
    delta: float,
) -> Array:
    """Return the covariance after the rank-one and the rank-mu update: eq. 47.

    `delta` is delta(h_sigma), the share of the rank-one update that the old matrix stands in for.
    """
    n = len(path)
    require(len(covariance) == covariance.shape[-1] == steps.shape[1] == n)
    rows, signs = np.empty((len(steps) + 1, n)), np.empty(len(steps) + 1)
    for k in range(n):
        rows[0, k] = math.sqrt(c_1) * path[k]
    signs[0], count, decay = 1.0, 1, 1 - c_1 * (1 - delta)
    for i, weight in enumerate(weights):
        # By eq. 46 a step of negative weight has a standard length, so that no variance falls to 0.
        length = squared_length(noise[i]) / n if weight < 0 else 1.0
        if weight != 0 and length > 1e-12:
            root = math.sqrt(c_mu * abs(weight) / length)
            for k in range(n):
                rows[count, k] = root * steps[i, k]
            signs[count] = math.copysign(1.0, weight)
            count, decay = count + 1, decay - c_mu * weight
    return add_outer_products(covariance, max(decay, 0.0), rows[:count], signs)


@kernel
def limit_deviations(
    sigma: float, scales: Array, covariance: Array, free: Array, limits: Array, share: float
) -> tuple[float, Array]:
    """Return sigma and scales such that no standard deviation exceeds `share` of its limit."""
    require(len(scales) == len(covariance) == covariance.shape[-1] == len(free))
    excess, least = np.empty(len(free)), math.inf
    for k, j in enumerate(free):
        require(0 <= j < len(limits))
        excess[k] = sigma * abs(scales[k]) * deviation(covariance, k) / (share * limits[j])
        least = min(least, excess[k])
    common = least if 1 < least < math.inf else 1.0
    for k in range(len(free)):
        excess[k] = scales[k] / max(excess[k] / common, 1.0)
    return sigma / common, excess


@kernel
def has_converged(
    mean: Array,
    sigma: float,
    scales: Array,
    covariance: Array,
    free: Array,
    ranges: Array,
    tolerance: float,
) -> bool:
    """Tell whether every standard deviation is below the tolerance or the mean's precision."""
    require(len(mean) == len(ranges))
    require(len(scales) == len(covariance) == covariance.shape[-1] == len(free))
    for k, j in enumerate(free):
        require(0 <= j < len(ranges))
        least = max(tolerance * min(ranges[j], 1.0), 2.0**-52 * abs(mean[j]))
        if sigma * abs(scales[k]) * deviation(covariance, k) > least:
            return False
    return True
