"""Compiled loops that take a front apart, least hypervolume contribution first."""

import numpy as np

from opgraph.operators.multiobjective._sms import contributions_2d, contributions_3d
from opgraph.toolkit import Array, inline, kernel


@kernel
def exact_places(points: Array, reference: Array) -> Array:
    """Return how many outlast each point of a sorted front in two or three objectives.

    The two ends of a front in two objectives go last.
    """
    n, m = points.shape
    left, rows, places = points.copy(), np.arange(n), np.zeros(n, np.int64)
    for count in range(n, 1, -1):
        if m == 2:
            losses = contributions_2d(left[:count], reference)
            losses[0] = losses[-1] = np.inf
        else:
            losses = contributions_3d(left[:count], reference)
        loser = 0
        for i in range(count):
            if losses[i] < losses[loser]:
                loser = i
        places[rows[loser]] = count - 1
        for i in range(loser, count - 1):
            rows[i] = rows[i + 1]
            for j in range(m):
                left[i, j] = left[i + 1, j]
    return places


@inline
def _power(base: float, exponent: int) -> float:
    result = 1.0
    for _ in range(exponent):
        result *= base
    return result


@inline
def _runner_up(lengths: Array, ray: int, rows: Array, count: int, leader: int) -> int:
    """Return which of the first `count` rows reaches farthest along a ray, apart from the leader."""
    best, most = leader, -np.inf
    for i in range(count):
        if lengths[ray, rows[i]] > most and rows[i] != leader:
            best, most = rows[i], lengths[ray, rows[i]]
    return best


@inline
def _least(losses: Array, rows: Array, count: int) -> int:
    at = 0
    for i in range(count):
        if losses[rows[i]] < losses[rows[at]]:
            at = i
    return at


@kernel
def estimated_places(gaps: Array, rays: Array) -> Array:
    """Return how many outlast each of two or more points, whose `gaps` to the reference are columns.

    Each of the `rays` goes from the reference point to a far side of the box. A point that dominates
    it up to a length l holds l ** objectives of the volume around it. Those that lead on no ray go
    first, by how near they come to leading on one.
    """
    m, n = gaps.shape
    lengths, rows = np.full((len(rays), n), np.inf), np.arange(n)
    first, second = np.empty(len(rays), np.int64), np.empty(len(rays), np.int64)
    losses, shares = np.full(n, -np.inf), np.zeros(len(rays))
    for ray in range(len(rays)):
        for j in range(m):
            scale = 1 / rays[ray, j]
            for p in range(n):
                length = gaps[j, p] * scale
                lengths[ray, p] = length if length < lengths[ray, p] else lengths[ray, p]
        first[ray] = _runner_up(lengths, ray, rows, n, -1)
        most = lengths[ray, first[ray]]
        for p in range(n):
            losses[p] = max(losses[p], lengths[ray, p] - most)
    places, loser, measured = np.zeros(n, np.int64), -1, False
    for count in range(n, 1, -1):
        if measured or losses[rows[_least(losses, rows, count)]] >= 0:
            for ray in range(len(rays)):
                if not measured or loser == first[ray] or loser == second[ray]:
                    losses[first[ray]] -= shares[ray]
                    if loser == first[ray]:
                        first[ray] = second[ray]
                    second[ray] = _runner_up(lengths, ray, rows, count, first[ray])
                    shares[ray] = _power(max(lengths[ray, first[ray]], 0.0), m)
                    shares[ray] -= _power(max(lengths[ray, second[ray]], 0.0), m)
                    losses[first[ray]] += shares[ray]
            measured = True
        at = _least(losses, rows, count)
        loser, rows[at] = rows[at], rows[count - 1]
        places[loser] = count - 1
    return places
