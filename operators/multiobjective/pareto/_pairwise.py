"""Compiled loops of SPEA2, ESP and IBEA, which look at all pairs but store no matrix of them.

The numbers of equations are those of Beume 2006.
"""

import math

import numpy as np

from opgraph.operators._shared._dominance import (
    compare,
    dominates,
    ordinary_points,
    sort_by,
    sort_rows,
    to_unit,
)
from opgraph.toolkit import Array, inline, kernel


@kernel
def raw_fitness(table: Array) -> Array:
    """Return for each row the sum, over its dominators, of how many rows each dominates."""
    n = len(table)
    rows, raw, beaten = sort_rows(table, np.arange(n)), np.zeros(n), np.empty(n, np.int64)
    for i in range(n):
        strength = 0
        for k in range(i + 1, n):
            beaten[strength] = rows[k]
            strength += dominates(table, rows[i], rows[k])
        for k in range(strength):
            raw[beaten[k]] += strength
    return raw


@kernel
def _squared_distances(columns: Array, i: int, barred: Array, out: Array) -> None:
    """Fill `out` from point i. It is infinite for i itself and where `barred` is."""
    for k in range(len(out)):
        out[k] = barred[k]
    for j in range(len(columns)):
        own = columns[j, i]
        for k in range(len(out)):
            out[k] += (columns[j, k] - own) * (columns[j, k] - own)
    out[i] = np.inf


@kernel
def kth_distance(columns: Array, k: int) -> Array:
    """Return each point's distance to its k-th neighbour, given one objective per row."""
    n = columns.shape[1]
    out, distances, barred, nearest = np.empty(n), np.empty(n), np.zeros(n), np.empty(k)
    for i in range(n):
        _squared_distances(columns, i, barred, distances)
        nearest.fill(np.inf)
        for step in range(2 * max(i, n - i)):  # Outwards, since sorted points meet the near first.
            other = i + (step >> 1) + 1 if step & 1 else i - (step >> 1) - 1
            if 0 <= other < n and distances[other] < nearest[k - 1]:
                at = k - 1
                while at and nearest[at - 1] > distances[other]:
                    nearest[at] = nearest[at - 1]
                    at -= 1
                nearest[at] = distances[other]
        out[i] = math.sqrt(nearest[k - 1])
    return out


@kernel
def _least(values: Array) -> int:
    best = 0
    for i in range(1, len(values)):
        if values[i] < values[best]:
            best = i
    return best


@kernel
def _more_crowded(columns: Array, a: int, b: int, barred: Array, mine: Array, other: Array) -> bool:
    """Tell whether a's sorted distances come lexicographically before b's."""
    same = True
    for j in range(len(columns)):
        same &= columns[j, a] == columns[j, b]
    if same:
        return False
    _squared_distances(columns, a, barred, mine)
    _squared_distances(columns, b, barred, other)
    while True:
        i, k = _least(mine), _least(other)
        if mine[i] != other[k] or mine[i] == np.inf:
            return bool(mine[i] < other[k])
        mine[i] = other[k] = np.inf


@kernel
def truncate_by_distance(columns: Array, size: int) -> Array:
    """Tell which points stay if the most crowded is removed until `size` are left."""
    n = columns.shape[1]
    barred, gap, neighbour = np.zeros(n), np.empty(n), np.full(n, -1)
    mine, other, loser = np.empty(n), np.empty(n), -1
    for _ in range(n - size):
        for i in range(n):
            if neighbour[i] == loser and not barred[i]:
                _squared_distances(columns, i, barred, mine)
                neighbour[i] = _least(mine)
                gap[i] = mine[neighbour[i]]
        loser = _least(gap)
        for i in range(loser + 1, n):
            if gap[i] == gap[loser] and _more_crowded(columns, i, loser, barred, mine, other):
                loser = i
        barred[loser] = gap[loser] = np.inf
    return np.asarray(barred == 0)


@kernel
def _log_boxes(points: Array) -> Array:
    """Return the logarithm of the product of the gaps to the next worse value in each objective.

    It is infinite for a point that has none in some objective, and minus that for a repeated point.
    A constant objective does not count. The product is eq. 2.6.
    """
    n = len(points)
    out, values = np.zeros(n), np.empty(n)
    for j in range(points.shape[1]):
        for i in range(n):
            values[i] = points[i, j]
        order, above = sort_by(values), np.inf
        if values[order[0]] < values[order[-1]]:
            for i in range(n - 1, -1, -1):
                if i < n - 1 and values[order[i]] < values[order[i + 1]]:
                    above = values[order[i + 1]]
                out[order[i]] += math.log(above - values[order[i]])
    rows = sort_rows(points, np.arange(n))
    for i in range(1, n):
        if compare(points, rows[i - 1], rows[i]) == 0:
            out[rows[i]] = -np.inf
    return out


@kernel
def grouped_boxes(table: Array, groups: Array) -> Array:
    """Return the logarithm of each row's box among the rows with the same value in `groups`."""
    rows, out, begin = sort_by(groups), np.empty(len(groups)), 0
    for end in range(1, len(rows) + 1):
        if end == len(rows) or groups[rows[end]] != groups[rows[begin]]:
            points = ordinary_points(table, rows[begin:end])
            to_unit(points)
            for i, box in enumerate(_log_boxes(points)):
                out[rows[begin + i]] = box
            begin = end
    return out


@inline
def _indicator(points: Array, a: int, b: int, by_volume: bool) -> float:
    """Return I(a, b) for points in the unit cube. Volumes are shares of the box up to (2, ..., 2).

    Those are eq. 2.7, which misprints a sum for the maximum, and eq. 2.8.
    """
    shift, of_a, of_b, shared = -np.inf, 1.0, 1.0, 1.0
    for j in range(points.shape[1]):
        shift = max(shift, points[a, j] - points[b, j])
        if by_volume:
            x, y = 1 - points[a, j] / 2, 1 - points[b, j] / 2
            of_a, of_b, shared = of_a * x, of_b * y, shared * min(x, y)
    return (of_b - (of_a if shift <= 0 else shared)) if by_volume else shift


@kernel
def _loss(points: Array, b: int, alive: Array, by_volume: bool, scale: float) -> float:
    total = 0.0
    for a in range(len(points)):
        if alive[a] and a != b:
            total += math.exp(-_indicator(points, a, b, by_volume) / scale)  # eq. 2.9, negated
    return total


@kernel
def truncate_by_indicator(points: Array, size: int, by_volume: bool, kappa: float) -> Array:
    """Remove the point of the highest loss until `size` are left. Return the losses, NaN if gone."""
    n, largest = len(points), 0.0
    for a in range(n):
        for b in range(n):
            largest = max(largest, abs(_indicator(points, a, b, by_volume)))
    scale = kappa * (largest if largest > 0 else 1.0)
    alive, loss, summed = np.ones(n, np.bool_), np.empty(n), np.empty(n)
    for b in range(n):
        loss[b] = summed[b] = _loss(points, b, alive, by_volume, scale)
    for _ in range(n - size):
        worst = -1
        for b in range(n):
            if alive[b] and (worst < 0 or loss[b] >= loss[worst]):
                worst = b
        alive[worst], loss[worst] = False, np.nan
        for b in range(n):
            if alive[b]:
                loss[b] -= math.exp(-_indicator(points, worst, b, by_volume) / scale)
                if loss[b] < 1e-7 * summed[b]:  # Subtracting has cancelled too many digits.
                    loss[b] = summed[b] = _loss(points, b, alive, by_volume, scale)
    return loss
