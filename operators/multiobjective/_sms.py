"""Compiled steps of SMS-EMOA: who is removed, and the contributions in two and three objectives."""

import numpy as np

from opgraph.operators.multiobjective._dominance import (
    dominates,
    first_front,
    fronts,
    ordinary_points,
    points_of,
    replace_steps,
    sort_rows,
    steps_before,
    to_unit,
)
from opgraph.toolkit import Array, inline, kernel
from opgraph.toolkit.streams import below, start


@kernel
def contributions_2d(points: Array, reference: Array) -> Array:
    """Return the area that each point of a sorted front alone dominates."""
    n = len(points)
    areas = np.empty(n)
    for i in range(n):
        right = points[i + 1, 0] if i + 1 < n else reference[0]
        top = points[i - 1, 1] if i else reference[1]
        areas[i] = (right - points[i, 0]) * (top - points[i, 1])
    return areas


@inline
def _own_area(
    points: Array, p: int, right: float, top: float, hidden: Array, spans: Array
) -> float:
    """Return the area of p's rectangle that lies below the staircase of the points it hides."""
    x, area = points[p, 1], 0.0
    for k in range(spans[p], spans[p + 1]):
        edge = min(points[hidden[k], 1], right)
        area += (edge - x) * (top - points[p, 2])
        x, top = edge, min(top, points[hidden[k], 2])
    return float(area + (right - x) * (top - points[p, 2]))


@kernel
def contributions_3d(points: Array, reference: Array) -> Array:
    """Return the volume that each point of a sorted front alone dominates.

    A plane sweeps along the first objective, and holds the staircase of the points passed. A new
    step hides some old ones and changes the area of its two neighbours, and of no other.
    """
    n = len(points)
    volume, area, since = np.zeros(n), np.zeros(n), np.zeros(n)
    xs, steps, count = np.empty(n), np.empty(n, np.int64), 0
    hidden, spans = np.empty(n, np.int64), np.zeros(n + 1, np.int64)
    for p in range(n):
        depth, x, y = points[p, 0], points[p, 1], points[p, 2]
        first = end = steps_before(xs, count, x)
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
        for i in range(max(first - 1, 0), min(first + 2, count)):
            q = steps[i]
            right = xs[i + 1] if i + 1 < count else reference[1]
            top = points[steps[i - 1], 2] if i else reference[2]
            volume[q] += area[q] * (depth - since[q])
            area[q], since[q] = _own_area(points, q, right, top, hidden, spans), depth
    for p in range(n):
        volume[p] += area[p] * (reference[0] - since[p])
    return volume


@kernel
def scaled_front(
    table: Array, front: Array, fixed: Array, normalize: bool
) -> tuple[Array, Array, Array]:
    """Return the front's costs and reference point, scaled alike, and the rows outside its box.

    Without a `fixed` point, it lies beyond the worst values: by the ranges, or else by 1.
    """
    points = points_of(table, front) if len(fixed) else ordinary_points(table, front)
    outside, count = np.empty_like(front), 0
    n, m = points.shape
    if m < 2 or (len(fixed) != 0 and len(fixed) != m):
        raise ValueError("quality needs two or more objectives, and as many as reference_point.")
    if len(fixed):
        both = np.empty((n + 1, m))
        for i in range(n):
            inside = True
            for j in range(m):
                both[i, j], both[n, j] = points[i, j], fixed[j]
                inside &= points[i, j] < fixed[j]
            if not inside:
                outside[count], count = front[i], count + 1
        to_unit(both)
        return both[:n], both[n], outside[:count]
    reference = to_unit(points)
    for j in range(m):
        worst = -1.0
        for i in range(n):
            worst = max(worst, points[i, j])
        reference[j] = worst + (1.0 if normalize else min(0.5 / reference[j], 1e30))
    return points, reference, outside[:0]


@kernel
def lowest(seed: int, values: Array) -> int:
    """Return the index of the lowest value. Ties are drawn."""
    state, best, ties = start(seed), 0, 1
    for i in range(1, len(values)):
        if values[i] < values[best]:
            best, ties = i, 1
        elif values[i] == values[best]:
            ties += 1
            state, drawn = below(state, ties)
            best = i if drawn == 0 else best
    return best


@kernel
def _most_dominated(seed: int, table: Array, rows: Array, candidates: Array) -> int:
    counts = np.zeros(len(candidates))
    for i in range(len(candidates)):
        for row in rows:
            counts[i] -= dominates(table, row, candidates[i])
    return int(candidates[lowest(seed, counts)])


@kernel
def thin(
    seed: int,
    table: Array,
    rows: Array,
    size: int,
    variant: int,
    fixed: Array,
    normalize: bool,
    measures: bool,
) -> tuple[Array, Array]:
    """Remove rows as Beume's variant 1 to 4 does, until at most `size` are left.

    Return the rest in sorted order, and nothing else. But if contributions have to decide and the
    kernel does not take the `measures` itself, stop there, and return that front as well.
    """
    rows = sort_rows(table, rows)
    if variant == 4:
        rows = first_front(table, rows, False)
    while len(rows) > size:
        seed -= 1
        ranked, bounds = fronts(table, rows)
        front = ranked[bounds[-2] :]
        if len(bounds) > 2 and (variant == 2 or variant == 3):
            candidates = front if variant == 2 else ranked[bounds[1] :]
            loser = _most_dominated(seed, table, rows, candidates)
        elif len(front) == 1:
            loser = front[0]
        else:
            points, reference, outside = scaled_front(table, front, fixed, normalize)
            if len(outside):
                loser = outside[lowest(seed, np.zeros(len(outside)))]
            elif not measures:
                return rows, front
            elif points.shape[1] == 3:
                loser = front[lowest(seed, contributions_3d(points, reference))]
            else:
                areas = contributions_2d(points, reference)
                if not len(fixed):
                    areas[0] = areas[-1] = np.inf
                loser = front[lowest(seed, areas)]
        count = 0
        for row in rows:
            rows[count] = row
            count += row != loser
        rows = rows[:count]
    return rows, rows[:0]
