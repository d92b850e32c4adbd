"""Compiled loops of the real-vector operators."""

import math

import numpy as np

from opgraph.operators._shared._kernels import beats
from opgraph.toolkit import Array, kernel
from opgraph.toolkit.streams import below, normal, start, uniform


@kernel
def _require(fits: bool) -> None:
    if not fits:
        raise ValueError("The rows do not have the space's length, or a family lacks a parent.")


@kernel
def add_noise(
    x: Array,
    steps: Array,
    sigma: float,
    units: Array,
    factors: Array,
    draws: Array,
    rate: float,
    lower: Array,
    upper: Array,
) -> Array:
    """Return the rows moved by scaled steps. `units` and `factors` have one row, or one for each.

    If there are `draws`, a variable moves only where its draw is below the `rate`. A rate of NaN
    stands for 1 / n, and for the least draw where that picks none.
    """
    count, n = x.shape
    _require(n == len(lower) == units.shape[1] and x.shape == steps.shape)
    out = np.empty((count, n))
    for i in range(count):
        row, factor, least = min(i, len(units) - 1), factors[min(i, len(factors) - 1)], 1.0
        for j in range(draws.shape[1]):
            least = min(least, draws[i, j])
        for j in range(n):
            moves = len(draws) == 0 or draws[i, j] < rate
            moves = moves or (rate != rate and draws[i, j] <= max(least, 1 / n))
            value = x[i, j] + (steps[i, j] * (sigma * units[row, j]) * factor if moves else 0.0)
            out[i, j] = lower[j] if value <= lower[j] else upper[j] if value >= upper[j] else value
    return out


@kernel
def count_successes(
    x: Array, costs: Array, violation: Array, old_x: Array, old_costs: Array, old_violation: Array
) -> int:
    """Return how many children have moved and are no worse. The violations may be empty."""
    _require(x.shape == old_x.shape and len(costs) == len(old_costs) == len(x))
    count, constrained = 0, len(violation) == len(old_violation) == len(x)
    for i in range(len(x)):
        new, old = (violation[i], old_violation[i]) if constrained else (0.0, 0.0)
        moved = False
        for j in range(x.shape[1]):
            moved |= x[i, j] != old_x[i, j]
        count += int(moved and not beats(old, old_costs[i], new, costs[i]))
    return count


@kernel
def log_steps(seed: int, rows: int, n: int, tau_1: float, tau_2: float) -> Array:
    """Return the exponents of the log-normal rule, with one common term per row.

    That is tau_1 N(0, 1) + tau_2 N_i(0, 1), in Teufl 2014, eq. 2.6.
    """
    state, out = start(seed), np.empty((rows, n))
    for i in range(rows):
        state, common = normal(state)
        for j in range(n):
            state, own = normal(state)
            out[i, j] = tau_1 * common + tau_2 * own
    return out


@kernel
def adapt_and_move(
    seed: int,
    x: Array,
    sigma: Array,
    factors: Array,
    share: float,
    spans: Array,
    lower: Array,
    upper: Array,
) -> Array:
    """Turn `factors` into the new step sizes, and return the rows moved by them.

    A step size is limited to a `share` of the `spans`, which have one row or one for each. One
    of NaN starts again at its limit. The move is Teufl 2014, eq. 2.5.
    """
    _require(x.shape[1] == len(lower) == spans.shape[1] and x.shape == factors.shape)
    state, out = start(seed), np.empty(x.shape)
    for i in range(x.shape[0]):
        row = min(i, len(spans) - 1)
        for j in range(x.shape[1]):
            state, z = normal(state)
            step, limit = sigma[i, j] * factors[i, j], share * spans[row, j]
            factors[i, j] = step = step if abs(step) <= limit else limit
            out[i, j] = min(max(x[i, j] + step * z, lower[j]), upper[j])
    return out


@kernel
def _spread_within(u: float, eta: float, gap: float, room: float) -> float:
    """Return SBX's spread factor at the quantile u of those that go at most `room` past a parent."""
    share = u * (2 - math.pow(gap / (gap + 2 * max(room, 0.0)), eta + 1))
    return math.pow(share if share <= 1 else 1 / (2 - share), 1 / (eta + 1))


@kernel
def simulated_binary(
    seed: int, parents: Array, eta: float, rate: float, bounded: bool, lower: Array, upper: Array
) -> Array:
    """Return one of the two SBX children of each family's first two parents (Beume 2006)."""
    count, rho, n = parents.shape
    _require(rho > 1 and n == len(lower))
    state, out, crossed = start(seed), np.empty((count, n)), np.empty(n, np.int64)
    for i in range(count):
        found = 0
        for j in range(n):  # Coin flips are counted rather than branched on, which is much faster.
            state, gate = uniform(state)
            out[i, j], crossed[found] = parents[i, 0, j], j
            found += (gate < rate) & (parents[i, 0, j] != parents[i, 1, j])
        for j in crossed[:found]:
            a, b = parents[i, 0, j], parents[i, 1, j]
            state, u = uniform(state)
            state, coins = below(state, 4)
            # One coin chooses between the children, the other between contracting and expanding.
            side = (coins >> 1) - 0.5
            if bounded:
                room = upper[j] - max(a, b) if (side > 0) == (a > b) else min(a, b) - lower[j]
                beta = _spread_within(u, eta, abs(a - b), room)
            else:
                beta = math.exp((2 * (coins & 1) - 1) * math.log(1 - u) / (eta + 1))  # eq. B.1
            child = 0.5 * a + 0.5 * b + side * beta * (a - b)  # eq. B.2
            out[i, j] = min(max(child, lower[j]), upper[j])
    return out


@kernel
def polynomial(
    seed: int,
    x: Array,
    eta: float,
    rate: float,
    bounded: bool,
    spans: Array,
    lower: Array,
    upper: Array,
) -> Array:
    """Return the rows with each variable moved, at `rate`, by the polynomial distribution (Beume 2006)."""
    _require(x.shape[1] == len(lower) == spans.shape[1])
    state, out = start(seed), x.copy()
    for i in range(x.shape[0]):
        row = min(i, len(spans) - 1)
        for j in range(x.shape[1]):
            state, gate = uniform(state)
            if gate < rate:
                state, u = uniform(state)
                down, span = u < 0.5, spans[row, j]
                share = 2 * u if down else 2 * (1 - u)
                room = x[i, j] - lower[j] if down else upper[j] - x[i, j]
                if bounded and 0 <= room < span:
                    share += (1 - share) * math.pow(1 - room / span, eta + 1)
                step = (1 - math.pow(share, 1 / (eta + 1))) * span  # eq. B.5 and B.6
                out[i, j] = min(max(x[i, j] + (-step if down else step), lower[j]), upper[j])
    return out
