"""Compiled distances, tour lengths and splitting.

`table` is a matrix of distances if `rule` is MATRIX, and else holds three coordinates per city.
"""

import math

import numpy as np

from opgraph.problems.routing.metrics import ATT, CEIL, EUC, EXACT, MAN, MATRIX, MAX
from opgraph.toolkit import Array, inline, kernel


@kernel
def _between(x: float, y: float, z: float, u: float, v: float, w: float, rule: int) -> float:
    """Return a distance as TSPLIB defines it (Reinelt 1995, section 2)."""
    dx, dy, dz = abs(x - u), abs(y - v), abs(z - w)
    square = dx * dx + dy * dy + dz * dz
    if rule == EUC:
        return float(np.floor(math.sqrt(square) + 0.5))
    if rule == EXACT:
        return math.sqrt(square)
    if rule == CEIL:
        return float(np.ceil(math.sqrt(square)))
    if rule == ATT:
        return float(np.ceil(math.sqrt(square / 10)))
    if rule == MAN:
        return float(np.floor(dx + dy + dz + 0.5))
    if rule == MAX:
        return float(np.floor(max(dx, dy, dz) + 0.5))
    q1, q2, q3 = math.cos(y - v), math.cos(x - u), math.cos(x + u)
    cosine = min(max(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1.0), 1.0)
    return float(np.floor(6378.388 * math.acos(cosine) + 1))


@inline
def _distance(t: Array, rule: int, a: int, b: int) -> float:
    if rule == MATRIX:
        return float(t[a, b])
    return _between(t[a, 0], t[a, 1], t[a, 2], t[b, 0], t[b, 1], t[b, 2], rule) if a != b else 0.0


@kernel
def are_tours(rows: Array) -> bool:
    """Tell whether each row holds each number below its length.

    It is a kernel of its own: an inlined check that raises makes numba count references at each city.
    """
    n = rows.shape[1]
    seen_in = np.full(n, -1)
    for r in range(len(rows)):
        for k in range(n):
            city = rows[r, k]
            if city < 0 or city >= n or seen_in[city] == r:
                return False
            seen_in[city] = r
    return True


@kernel
def all_distances(table: Array, rule: int) -> Array:
    """Return the matrix of distances."""
    out = np.empty((len(table), len(table)))
    for a in range(len(table)):
        for b in range(len(table)):
            out[a, b] = _distance(table, rule, a, b)
    return out


@kernel
def tour_lengths(tours: Array, table: Array, rule: int) -> Array:
    """Return the length of each closed tour."""
    out = np.empty(len(tours))
    for r in range(len(tours)):
        total, a = 0.0, tours[r, -1]
        for k in range(tours.shape[1]):
            b = tours[r, k]
            total += _distance(table, rule, a, b)
            a = b
        out[r] = total
    return out


@kernel
def split(
    tours: Array, table: Array, rule: int, demands: Array, capacity: float, depot: int
) -> tuple[Array, Array]:
    """Cut each giant tour into routes at the least cost, in linear time (Vidal 2016).

    Returns the costs and, for the last tour, where the route that ends at each place begins. The
    queue holds the places at which the current route may begin, by rising cost.
    """
    n = tours.shape[1]
    costs, begins = np.empty(len(tours)), np.empty(n, np.int64)
    queue, opening, loaded = np.empty(n, np.int64), np.empty(n), np.empty(n)
    for r in range(len(tours)):
        head, tail, previous = 0, 0, depot
        best = driven = load = 0.0
        for k in range(n):
            city = tours[r, k] + (tours[r, k] >= depot)
            driven += _distance(table, rule, previous, city)
            opening[k], loaded[k] = best + _distance(table, rule, depot, city) - driven, load
            while tail > head and opening[queue[tail - 1]] > opening[k]:
                tail -= 1
            queue[tail] = k
            tail += 1
            load += demands[city]
            while queue[head] < k and load - loaded[queue[head]] > capacity:
                head += 1
            begins[k] = queue[head]
            best = opening[queue[head]] + driven + _distance(table, rule, city, depot)
            previous = city
        costs[r] = best
    return costs, begins
