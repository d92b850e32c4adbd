"""Compiled hypervolume contributions, and loops that take a front apart, the least one first."""

import numpy as np

from opgraph.operators._shared._dominance import replace_steps, steps_before
from opgraph.toolkit import Array, allocation_free, inline, kernel


@allocation_free
def _areas(points: Array, n: int, reference: Array, areas: Array) -> None:
    """Write the area that each of the first n points of a sorted front alone dominates."""
    for i in range(n):
        right = points[i + 1, 0] if i + 1 < n else reference[0]
        top = points[i - 1, 1] if i else reference[1]
        areas[i] = (right - points[i, 0]) * (top - points[i, 1])  # Beume 2006, eq. 2.2


@inline
def _own_area(
    points: Array, p: int, right: float, top: float, hidden: Array, spans: Array
) -> float:
    """Return the area of p's rectangle that lies below the staircase of the points it hides."""
    x, y, area = points[p, 1], points[p, 2], 0.0
    for k in range(spans[p], spans[p + 1]):
        edge, height = points[hidden[k], 1], points[hidden[k], 2]
        edge = right if right < edge else edge
        area += (edge - x) * (top - y)
        x, top = edge, height if height < top else top
    return float(area + (right - x) * (top - y))


@allocation_free
def _volumes(points: Array, n: int, reference: Array, floats: Array, integers: Array) -> None:
    """As `_areas`, in three objectives and into the first of 4 rows of floats. It takes 3 of integers.

    A plane sweeps along the first objective, and holds the staircase of the points passed. A new
    step hides some old ones and changes the area of its two neighbours, and of no other.
    """
    volume, area, since, xs = floats[0], floats[1], floats[2], floats[3]
    steps, hidden, spans = integers[0], integers[1], integers[2]
    count = spans[0] = 0
    for p in range(n):
        depth, x, y = points[p, 0], points[p, 1], points[p, 2]
        first = end = steps_before(xs, count, x)
        volume[p] = area[p] = since[p] = 0.0
        spans[p + 1] = spans[p]
        if first and points[steps[first - 1], 2] <= y:
            continue  # Only rounding can put a point of a front behind the staircase.
        if first < count and xs[first] == x and points[steps[first], 2] < y:
            continue
        while end < count and points[steps[end], 2] >= y:
            q = hidden[spans[p + 1]] = steps[end]
            volume[q] += area[q] * (depth - since[q])
            area[q], spans[p + 1], end = 0.0, spans[p + 1] + 1, end + 1
        replace_steps(xs, count, first, end, x)
        replace_steps(steps, count, first, end, p)
        count += 1 + first - end
        for i in range(first - 1 if first else 0, first + 2 if first + 2 < count else count):
            q = steps[i]
            right = xs[i + 1] if i + 1 < count else reference[1]
            top = points[steps[i - 1], 2] if i else reference[2]
            volume[q] += area[q] * (depth - since[q])
            area[q], since[q] = _own_area(points, q, right, top, hidden, spans), depth
    for p in range(n):
        volume[p] += area[p] * (reference[0] - since[p])


@kernel
def contributions_2d(points: Array, reference: Array) -> Array:
    """Return the area that each point of a sorted front alone dominates."""
    areas = np.empty(len(points))
    _areas(points, len(points), reference, areas)
    return areas


@kernel
def contributions_3d(points: Array, reference: Array) -> Array:
    """Return the volume that each point of a sorted front alone dominates."""
    n = len(points)
    floats = np.empty((4, n))
    _volumes(points, n, reference, floats, np.empty((3, n + 1), np.int64))
    volumes: Array = floats[0]
    return volumes


def exact_places(points: Array, reference: Array) -> Array:
    """Return how many outlast each point of a sorted front in two or three objectives.

    The two ends of a front in two objectives go last. Allocating in the kernel would make it take
    half as long again to compile.
    """
    n = len(points)
    places = np.zeros(n, np.int64)
    floats, integers = np.empty((4, n)), np.empty((3, n + 1), np.int64)
    _take_apart(points.copy(), reference, np.arange(n), places, floats, integers)
    return places


@kernel
def _take_apart(
    left: Array, reference: Array, rows: Array, places: Array, floats: Array, integers: Array
) -> None:
    """Remove one point after another from those `left` and their `rows`, and note its place."""
    (n, m), losses = left.shape, floats[0]
    for count in range(n, 1, -1):
        if m == 2:
            _areas(left, count, reference, losses)
            losses[0] = losses[count - 1] = np.inf
        else:
            _volumes(left, count, reference, floats, integers)
        loser = 0
        for i in range(count):
            if losses[i] < losses[loser]:
                loser = i
        places[rows[loser]] = count - 1
        for i in range(loser, count - 1):
            rows[i] = rows[i + 1]
            for j in range(m):
                left[i, j] = left[i + 1, j]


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
