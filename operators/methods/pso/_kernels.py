"""Compiled loops of a swarm. Each checks the shapes that it indexes."""

import math

import numpy as np

from opgraph.operators.methods.moving import MISFIT, Region
from opgraph.toolkit import Array, kernel
from opgraph.toolkit.streams import below, normal, start, uniform

#: The positions x, the velocities v and the personal bests p.
Swarm = tuple[Array, Array, Array]
#: The inertia, and the cognitive and social coefficients c1 and c2.
Weights = tuple[float, float, float]


@kernel
def mutate_leaders(
    points: Array, bests: Array, leaders: Array, count: int, spans: Array, region: Region, seed: int
) -> tuple[Array, Array]:
    """Return the points with `count` replaced by their leader's best after one step, and which."""
    (size, n), (lower, upper, kinds) = points.shape, region
    fits = bests.shape[1] == n and spans.shape[1] == n and len(lower) == n
    if not fits or len(leaders) != size or leaders.max() >= len(bests):
        raise ValueError(MISFIT)
    state, out, chosen = start(seed), points.copy(), np.zeros(size, np.bool_)
    for _ in range(min(count, size - 1)):
        state, i = below(state, size)
        state, j = below(state, n)
        state, u = uniform(state)
        state, z = normal(state)
        for k in range(n):
            out[i, k] = bests[leaders[i], k]
        step = spans[leaders[i] % len(spans), j] * math.exp(-6.9 * u * u) * z
        step += math.copysign(0.5, z) if kinds[j] else 0.0
        out[i, j], chosen[i] = min(upper[j], max(lower[j], out[i, j] + step)), True
    return out, chosen


@kernel
def move(
    swarm: Swarm, leaders: Array, weights: Weights, spans: Array, region: Region, seed: int
) -> tuple[Array, Array]:
    """Return the next positions and velocities."""
    (x, velocity, own), (inertia, cognitive, social), (lower, upper, kinds) = swarm, weights, region
    count, n = own.shape
    fits = x.shape == own.shape and velocity.shape == own.shape and spans.shape[1] == n
    if not fits or len(lower) != n or len(leaders) != count or leaders.max() >= count:
        raise ValueError(MISFIT)
    state, moved, velocities = start(seed), np.empty((count, n)), np.zeros((count, n))
    for i in range(count):
        for j in range(n):
            state, u = uniform(state)
            state, w = uniform(state)
            at, lead, v_max = x[i, j], own[leaders[i], j], 0.5 * spans[i % len(spans), j]
            if kinds[j] == 2:
                to = lower[j] + w * (upper[j] - lower[j])
                moved[i, j] = to if u < 0.5 / n else lead if w < 0.5 else own[i, j]
                continue
            # v' = inertia v + c1 r1 (p - x) + c2 r2 (g - x), and x' = x + v'.
            v = cognitive * u * (own[i, j] - at) + social * w * (lead - at)
            v += inertia * velocity[i, j] if velocity[i, j] == velocity[i, j] else 0.0
            to = at + max(-v_max, min(v_max, v))
            if lower[j] <= to <= upper[j]:
                velocities[i, j] = to - at
            else:  # It stops between where it was and the bound, or half the time on it.
                state, u = uniform(state)
                bound = upper[j] if to > upper[j] else lower[j]
                to = bound + max(0.0, 2 * u - 1) * (at - bound)
            if kinds[j]:
                state, u = uniform(state)
                to += u - 0.5
            moved[i, j] = to
    return moved, velocities
