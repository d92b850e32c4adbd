"""Compiled loops of the real-vector operators."""

import math

import numpy as np

from opgraph.compiled import kernel
from opgraph.operators._streams import normal, start, uniform
from opgraph.scope import Array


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
    state, out = start(seed), np.empty((parents.shape[0], parents.shape[2]))
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            a, b = parents[i, 0, j], parents[i, 1, j]
            state, gate = uniform(state)
            if gate < rate and a != b:
                state, u = uniform(state)
                beta = math.exp(math.log(2 * u if u <= 0.5 else 0.5 / (1 - u)) / (eta + 1))
                side = 0.5 if gate < rate / 2 else -0.5  # The swap between the two children.
                a = min(max(0.5 * a + 0.5 * b + side * beta * (a - b), lower[j]), upper[j])
            out[i, j] = a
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
