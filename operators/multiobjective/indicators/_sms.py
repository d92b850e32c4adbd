"""Compiled steps of SMS-EMOA, which decide who is removed (Beume 2006, algorithms 2.1 to 2.4)."""

import numpy as np

from opgraph.operators._shared._dominance import (
    dominates,
    first_front,
    fronts,
    ordinary_points,
    points_of,
    sort_rows,
    to_unit,
)
from opgraph.operators.multiobjective.indicators._ranking import contributions_2d, contributions_3d
from opgraph.toolkit import Array, kernel
from opgraph.toolkit.streams import below, start


@kernel
def scaled_front(
    table: Array, front: Array, fixed: Array, normalize: bool
) -> tuple[Array, Array, Array]:
    """Return the front's costs and reference point, scaled alike, and the rows outside its box.

    Without a `fixed` point, it lies beyond the worst values: by the ranges, or else by 1 (eq. 2.4).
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
