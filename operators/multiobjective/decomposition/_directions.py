"""Compiled steps of NSGA-III and MOEA/D. Points are costs with the ideal at 0 and the nadir at 1."""

import math

import numpy as np

from opgraph.operators._shared._dominance import (
    compare,
    dominates,
    first_front,
    points_of,
    sort_by,
    sort_rows,
)
from opgraph.toolkit import Array, inline, kernel
from opgraph.toolkit.streams import below, start, uniform

#: Stands for infinity in a point, and can still be squared.
_FAR = 1e100
#: How much more the distance from an axis counts than that along it, for an extreme point.
_OFF_AXIS = 1e3


@kernel
def _usable_range(table: Array) -> tuple[Array, Array, Array]:
    """Return the feasible rows with finite costs, and their least and greatest costs."""
    m, rows, count = table.shape[1] - 1, np.empty(len(table), np.int64), 0
    low, high = np.full(m, np.inf), np.full(m, -np.inf)
    for i in range(len(table)):
        usable = table[i, 0] == 0
        for j in range(m):
            usable &= abs(table[i, j + 1]) < np.inf
        if usable:
            rows[count], count = i, count + 1
            for j in range(m):
                low[j], high[j] = min(low[j], table[i, j + 1]), max(high[j], table[i, j + 1])
    return rows[:count], low, high


@kernel
def normalized(table: Array, ideal: Array, nadir: Array) -> Array:
    """Return the rows as points. They are all 0 while there is no finite ideal."""
    n, m = len(table), table.shape[1] - 1
    if len(ideal) != m or len(nadir) != m:
        raise ValueError("ideal_point and nadir_point each need a number per objective.")
    points = np.zeros((n, m))
    for j in range(m):
        if abs(ideal[j]) < np.inf:
            low = ideal[j] / 2  # Halves cannot overflow.
            half = nadir[j] / 2 - low if low < nadir[j] / 2 < np.inf else 0.5
            for i in range(n):
                points[i, j] = min(max((table[i, j + 1] / 2 - low) / half, 0.0), _FAR)
    return points


@kernel
def _extremes(points: Array, rows: Array) -> Array:
    """Return for each axis the row with the least achievement scalarising function (ASF)."""
    m = points.shape[1]
    found, least = np.zeros(m, np.int64), np.full(m, np.inf)
    for i in rows:
        top, second, total = 0.0, 0.0, 0.0
        for j in range(m):
            second, top = max(second, min(top, points[i, j])), max(top, points[i, j])
            total += points[i, j]
        for j in range(m):
            others = second if points[i, j] == top else top
            value = max(points[i, j], _OFF_AXIS * others) + 1e-6 * total
            if value < least[j]:
                found[j], least[j] = i, value
    return found


@kernel
def _plane(points: Array, corners: Array) -> Array:
    """Return the inverse intercepts of the plane through the corners, or none unless all are sane."""
    m = len(corners)
    system, normal = np.ones((m, m + 1)), np.empty(m)
    for i in range(m):
        for j in range(m):
            system[i, j] = points[corners[i], j]
    for j in range(m):  # Gauss-Jordan. Corner j lies near axis j, so it is the pivot.
        if not system[j, j] > 1e-12:
            return normal[:0]
        for i in range(m):
            factor = system[i, j] / system[j, j]
            for k in range(j, m + 1 if i != j else j):
                system[i, k] -= factor * system[j, k]
    for j in range(m):
        normal[j] = system[j, m] / system[j, j]
        if not 1e-6 < normal[j] < 1e6:
            return normal[:0]
    return normal


@kernel
def track(table: Array, ideal: Array, nadir: Array, step: float) -> tuple[Array, Array, Array]:
    """Return the next ideal, nadir and extreme points. The former two are empty at the start."""
    rows, low, worst = _usable_range(table)
    if len(ideal) != len(nadir) or (len(ideal) != 0 and len(ideal) != len(low)):
        raise ValueError("ideal_point and nadir_point each need a number per objective.")
    if len(rows) == 0:
        return low, low, points_of(table, rows)
    last = worst.copy()
    for j in range(len(ideal)):
        low[j] = min(low[j], ideal[j])
        # A nadir that is far beyond all rows stems from an outlier that has gone.
        if not 0 < worst[j] / 2 - low[j] / 2 < (nadir[j] / 2 - low[j] / 2) / 1e3:
            last[j] = nadir[j]
    points = normalized(table, low, last)
    corners = _extremes(points, rows)
    normal = _plane(points, corners)
    front = rows[:0] if len(normal) else first_front(table, sort_rows(table, rows), False)
    for j in range(len(low)):
        base = goal = low[j] / 2
        for i in front:
            goal = max(goal, table[i, j + 1] / 2)
        if len(normal):
            goal = min(worst[j] / 2, base + (last[j] / 2 - base) / normal[j])
        if goal - base <= 1e-6 * (worst[j] / 2 - base):
            goal = worst[j] / 2
        last[j] = (1 - step) * last[j] + step * (2 * goal)
    return low, last, points_of(table, corners)


@kernel
def nearest(points: Array, rows: Array, directions: Array) -> Array:
    """Return for each of the rows the direction, of length 1, whose line is closest."""
    count, m = directions.shape
    if count == 0 or m != points.shape[1]:
        raise ValueError("directions needs one or more rows, with a number per objective.")
    columns, d1, found = np.empty((m, count)), np.empty(count), np.empty(len(rows), np.int64)
    for k in range(count):
        for j in range(m):
            columns[j, k] = directions[k, j]
    for i in range(len(rows)):
        for k in range(count):
            d1[k] = 0.0
        for j in range(m):
            value = points[rows[i], j]
            for k in range(count):
                d1[k] += value * columns[j, k]
        best, most = 0, -1.0
        for k in range(count):
            if d1[k] > most:
                best, most = k, d1[k]
        found[i] = best
    return found


@inline
def _pbi(points: Array, i: int, directions: Array, k: int, theta: float) -> float:
    """Return PBI, d1 + theta d2, over 1 + theta. d1 goes along direction k, and d2 from it."""
    d1, squares = 0.0, 0.0
    for j in range(points.shape[1]):
        d1 += points[i, j] * directions[k, j]
    for j in range(points.shape[1]):
        squares += (points[i, j] - d1 * directions[k, j]) ** 2
    share = 1 / (1 + theta)
    return share * d1 + (1 - share) * math.sqrt(squares)


@kernel
def _value(points: Array, i: int, directions: Array, k: int, theta: float) -> float:
    """Return point i's value for subproblem k: PBI, or for a negative theta max f_j / w_j (Tchebycheff)."""
    if theta >= 0:
        return _pbi(points, i, directions, k, theta)
    most, total = 0.0, 0.0
    for j in range(points.shape[1]):
        most = max(most, points[i, j] / max(directions[k, j], 1e-3))
        total += points[i, j]
    return most + 1e-3 * total


@kernel
def niching(
    seed: int, table: Array, points: Array, kept: Array, front: Array, lines: Array, theta: float
) -> Array:
    """Return the sorted `front` in the order in which it fills the niches that `kept` leaves.

    The niche with the least count rho is served first, and ties are drawn. An empty one takes its
    best row, and any other a random one. Repeats come last.
    """
    state, niches, rho = start(seed), nearest(points, front, lines), np.zeros(len(lines))
    for k in nearest(points, kept, lines):
        rho[k] += 1
    best, least = np.full(len(lines), -1), np.full(len(lines), np.inf)
    shuffled, turns = np.arange(len(front)), np.empty(len(front))
    for i in range(len(front)):
        k, value = niches[i], _pbi(points, front[i], lines, niches[i], theta)
        if rho[k] == 0 and value < least[k]:
            best[k], least[k] = i, value
        state, other = below(state, i + 1)
        shuffled[i], shuffled[other] = shuffled[other], i
    for turn in range(len(front)):
        i = int(shuffled[turn])
        state, turns[i] = uniform(state)
        k = niches[i]
        if i and compare(table, front[i - 1], front[i]) == 0:
            turns[i] += len(table)
        elif i != best[k]:
            turns[i] += rho[k] + (best[k] >= 0)
            rho[k] += 1
    order = sort_by(turns)
    for i in range(len(order)):
        order[i] = front[order[i]]
    return order


@kernel
def mates(seed: int, neighbors: Array, group: int, locality: float) -> Array:
    """Return a family for each member: itself, then other neighbours or any other members."""
    size, near = neighbors.shape
    state, rows = start(seed), np.empty(size * group, np.int64)
    for i in range(size):
        state, u = uniform(state)
        rows[i * group] = i
        for place in range(i * group + 1, (i + 1) * group):
            if u < locality and near > 1:
                state, k = below(state, near - 1)
                rows[place] = neighbors[i, k + 1]
            else:
                state, k = below(state, size - 1)
                rows[place] = (i + 1 + k) % size
    return rows


@kernel
def replacements(
    seed: int,
    table: Array,
    points: Array,
    targets: Array,
    neighbors: Array,
    directions: Array,
    theta: float,
    most: int,
) -> Array:
    """Return the row that holds each subproblem, once the children have tried their `targets`.

    The table has the members, then the children. These come in random order, and each replaces at
    `most` so many holders in the neighbourhood of its target, the nearest first. Dominance decides,
    and where it does not, the subproblem's value.
    """
    size, state = len(neighbors), start(seed)
    if (
        not len(table) == len(points) == size + len(targets)
        or directions.shape[1] != points.shape[1]
    ):
        raise ValueError("neighbors needs a row per member, and directions a number per objective.")
    holders, values, order = np.arange(size), np.empty(size), np.arange(len(targets))
    for k in range(size):
        values[k] = _value(points, k, directions, k % len(directions), theta)
    for i in range(len(targets)):
        state, other = below(state, i + 1)
        order[i], order[other] = order[other], i
    for turn in range(len(targets)):
        i = int(order[turn])
        child, won = size + i, 0
        for k in neighbors[targets[i] % size]:
            if not 0 <= k < size:
                raise ValueError("neighbors must hold rows of the population.")
            if won < most and not dominates(table, holders[k], child):
                value = _value(points, child, directions, k % len(directions), theta)
                if value <= values[k] or dominates(table, child, holders[k]):
                    holders[k], values[k], won = child, value, won + 1
    return holders
