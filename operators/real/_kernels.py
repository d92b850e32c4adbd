"""Compiled loops of the real-vector operators."""

import math

import numpy as np

from opgraph.toolkit import Array, kernel
from opgraph.toolkit.streams import below, normal, start, uniform


@kernel
def log_steps(seed: int, rows: int, n: int, common_rate: float, own_rate: float) -> Array:
    """Return the exponents of the log-normal rule, with one common term per row."""
    state, out = start(seed), np.empty((rows, n))
    for i in range(rows):
        state, common = normal(state)
        for j in range(n):
            state, own = normal(state)
            out[i, j] = common_rate * common + own_rate * own
    return out


@kernel
def adapt_and_move(
    seed: int, x: Array, sigma: Array, factors: Array, limit: float, lower: Array, upper: Array
) -> Array:
    """Turn `factors` into the new step sizes, and return the rows moved by them."""
    state, out = start(seed), np.empty(x.shape)
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            state, z = normal(state)
            factors[i, j] = step = min(sigma[i, j] * factors[i, j], limit * (upper[j] - lower[j]))
            out[i, j] = min(max(x[i, j] + step * z, lower[j]), upper[j])
    return out


@kernel
def simulated_binary(
    seed: int, parents: Array, eta: float, rate: float, lower: Array, upper: Array
) -> Array:
    """Return one of the two SBX children of each family's first two parents."""
    count, _, n = parents.shape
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
            # One coin chooses between contracting and expanding, the other between the children.
            beta = math.exp((2 * (coins & 1) - 1) * math.log(1 - u) / (eta + 1))
            child = 0.5 * a + 0.5 * b + ((coins >> 1) - 0.5) * beta * (a - b)
            out[i, j] = min(max(child, lower[j]), upper[j])
    return out


@kernel
def polynomial(seed: int, x: Array, eta: float, rate: float, lower: Array, upper: Array) -> Array:
    """Return the rows with each variable moved, at `rate`, by the polynomial distribution."""
    state, out = start(seed), x.copy()
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            state, gate = uniform(state)
            if gate < rate:
                state, u = uniform(state)
                power = 1 / (eta + 1)
                delta = (2 * u) ** power - 1 if u < 0.5 else 1 - (2 * (1 - u)) ** power
                out[i, j] = min(max(x[i, j] + delta * (upper[j] - lower[j]), lower[j]), upper[j])
    return out
