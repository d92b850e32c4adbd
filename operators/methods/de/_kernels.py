"""Compiled loops of differential evolution. Each checks the shapes that it indexes.

The numbers of equations are those of L-SHADE (Tanabe and Fukunaga 2014).
"""

import math
from typing import Any

import numpy as np

from opgraph.operators.methods.moving import MISFIT, Region
from opgraph.toolkit import Array, inline, kernel
from opgraph.toolkit.streams import below, normal, start, uniform

RAND, BEST, CURRENT_TO_PBEST = range(3)
Pair = tuple[Array, Array]


@inline
def _other(state: Any, count: int, a: int, b: int, c: int) -> tuple[Any, int]:
    """Draw an index below `count` that is none of the three, if there can be one."""
    while True:
        state, index = below(state, count)
        if count < 4 or (index != a and index != b and index != c):
            return state, index


@kernel
def draw_parameters(memory: Array, count: int, seed: int) -> tuple[Array, Array]:
    """Draw F from a Cauchy distribution and CR from a normal one, around M_F and M_CR: eq. 1 and 2."""
    if memory.shape[1] != 2 or not len(memory) or not 0 <= memory.min() <= memory.max() <= 2:
        raise ValueError(MISFIT)
    state, f, cr = start(seed), np.zeros(count), np.empty(count)
    for i in range(count):
        state, cell = below(state, len(memory))
        while f[i] <= 0:
            state, u = uniform(state)
            f[i] = min(1.0, memory[cell, 0] + 0.1 * math.tan(math.pi * (u - 0.5)))
        state, z = normal(state)
        cr[i] = min(1.0, max(0.0, memory[cell, 1] + 0.1 * z))
    return f, cr


@kernel
def mutants(
    points: Array, pool: Array, elite: Array, f: Array, strategy: int, region: Region, seed: int
) -> Array:
    """Return the mutants v. `pool` is the archive A, and `elite` holds the rows of the best."""
    (count, n), (lower, upper, kinds) = points.shape, region
    if len(f) != count or len(lower) != n or pool.shape[1] != n or elite.max() >= count:
        raise ValueError(MISFIT)
    state, out = start(seed), np.empty((count, n))
    for i in range(count):
        state, a = _other(state, count, i, i, i)
        state, b = _other(state, count + len(pool), i, a, a)
        if strategy == RAND:
            state, base = _other(state, count, i, a, b)
        else:
            state, rank = below(state, len(elite))
            base = elite[rank]
        f_base = f[i] if strategy == CURRENT_TO_PBEST else 1.0
        for j in range(n):
            x, minus = points[i, j], points[b, j] if b < count else pool[b - count, j]
            v = x + f_base * (points[base, j] - x) + f[i] * (points[a, j] - minus)  # eq. 3
            if kinds[j]:  # Equal whole numbers have no difference, so they need a little chance.
                state, u = uniform(state)
                state, w = uniform(state)
                if kinds[j] == 1:
                    v += (w - 0.5) * (3.0 if u < 0.2 / n else 1.0)
                elif u < 0.2 / n + f[i] * (points[a, j] != minus):
                    v = lower[j] + w * (upper[j] - lower[j])
                else:
                    v = points[base, j] if w < f_base else x
            if not v >= lower[j]:  # eq. 4
                v = lower[j] if x - lower[j] < 1e-9 * abs(lower[j]) else x / 2 + lower[j] / 2
            elif v > upper[j]:
                v = upper[j] if upper[j] - x < 1e-9 * abs(upper[j]) else x / 2 + upper[j] / 2
            out[i, j] = v
    return out


@kernel
def crossed(cr: Array, n: int, exponential: bool, seed: int) -> Array:
    """Return which entries each child takes from its mutant: at least one. Binomial is eq. 5."""
    state, taken = start(seed), np.zeros((len(cr), n), np.bool_)
    for i in range(len(cr)):
        state, first = below(state, n)
        taken[i, first] = True
        for k in range(1, n):
            state, u = uniform(state)
            if u < cr[i]:
                taken[i, first + k - n * (first + k >= n)] = True
            elif exponential:
                break
    return taken


@kernel
def learn(history: Array, rates: Pair, wins: Array, costs: Pair, violations: Pair) -> Array:
    """Return the history after the weighted Lehmer means of the winners' (f, cr): eq. 7 to 9.

    `costs` and `violations` are pairs of the children's and their members'. A gain that is not
    finite counts as the least of them.
    """
    (f, cr), (new, old), (ours, theirs) = rates, costs, violations
    count = min(len(f), len(cr), len(new), len(old), len(ours), len(theirs))
    if history.shape[1] != 2 or not len(history) or wins.max() >= count:
        raise ValueError(MISFIT)
    gains, least, most = np.empty(len(wins)), np.inf, 0.0
    for k, i in enumerate(wins):
        gains[k] = theirs[i] - ours[i] if theirs[i] > ours[i] else abs(new[i] - old[i])
        if 0 < gains[k] < np.inf:
            least, most = min(least, gains[k]), max(most, gains[k])
    f1 = f2 = cr1 = cr2 = 0.0
    for k, i in enumerate(wins):
        w = 1.0 if most == 0 else (gains[k] if 0 < gains[k] < np.inf else least) / most
        f1, f2 = f1 + w * f[i], f2 + w * f[i] * f[i]
        cr1, cr2 = cr1 + w * cr[i], cr2 + w * cr[i] * cr[i]
    out = np.empty_like(history)
    out[0, 0], out[0, 1] = f2 / f1 if f1 > 0 else 0.5, cr2 / cr1 if cr1 > 0 else 0.0
    for k in range(1, len(history)):
        out[k, 0], out[k, 1] = history[k - 1, 0], history[k - 1, 1]
    return out
