"""Compiled distances, neighbours, tour lengths and splitting.

`table` is a matrix of distances if `rule` is None, and else holds three coordinates per city. numba
knows None by its type, so a kernel on a matrix is spared compiling the metrics: a fifth of its time.
"""

import math

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.compilation import allocation_free, kernel
from opgraph.toolkit._metrics import ATT, CEIL, EUC, EXACT, MAN, MAX

#: Every float from here on is a whole number.
_WHOLE = 2.0**52


@allocation_free
def _between(table: Array, rule: int, a: int, b: int) -> float:
    """Return a distance as TSPLIB defines it (Reinelt 1995, section 2).

    It is too large for the compiler to inline, which keeps `edge_length` small enough for that.
    `min`, `max` and NumPy's `floor` would double the time that it takes to compile.
    """
    x, y, u, v = table[a, 0], table[a, 1], table[b, 0], table[b, 1]
    dx, dy, dz = abs(x - u), abs(y - v), abs(table[a, 2] - table[b, 2])
    square = dx * dx + dy * dy + dz * dz
    if rule == EUC:
        length = math.sqrt(square) + 0.5
    elif rule == EXACT:
        return math.sqrt(square)
    elif rule == CEIL or rule == ATT:  # noqa: SIM109
        length = math.sqrt(square / 10 if rule == ATT else square)
        return float(math.ceil(length)) if length < _WHOLE else length
    elif rule == MAN:
        length = dx + dy + dz + 0.5
    elif rule == MAX:
        length = dx if dx > dy else dy
        length = (length if length > dz else dz) + 0.5
    elif a == b:
        return 0.0
    else:
        q1, q2, q3 = math.cos(y - v), math.cos(x - u), math.cos(x + u)
        cosine = 0.5 * ((1 + q1) * q2 - (1 - q1) * q3)
        length = 6378.388 * math.acos(1.0 if cosine > 1 else -1.0 if cosine < -1 else cosine) + 1
    return float(math.floor(length)) if length < _WHOLE else length


@kernel
def edge_length(table: Array, rule: int | None, a: int, b: int) -> float:
    """Return the distance from city `a` to city `b` in a kernel, given `Distances.table`."""
    if rule is None:
        return float(table[a, b])
    return _between(table, rule, a, b)


#: Its name in releases up to 1.1.
road_length = edge_length


@kernel
def all_distances(table: Array, rule: int | None) -> Array:
    """Return the matrix of distances."""
    out = np.empty((len(table), len(table)))
    for a in range(len(table)):
        for b in range(len(table)):
            out[a, b] = edge_length(table, rule, a, b)
    return out


@kernel
def pair_distances(starts: Array, ends: Array, table: Array, rule: int | None) -> Array:
    """Return the distance from each start to its end."""
    out = np.empty(len(starts))
    for k in range(len(starts)):
        out[k] = edge_length(table, rule, starts[k], ends[k])
    return out


@kernel
def sweep(points: Array, near: Array, around: Array) -> None:
    """Fill in each point's nearest others, and the nearest in each quadrant where there is one.

    The points are sorted along their fourth column, a projection, so no later one can be nearer
    than that says. A quadrant is given up after 2,000 points.
    """
    n, last = len(points), near.shape[1] - 1
    squares, reach = np.empty(last + 1), np.empty(4)
    for a in range(n):
        for k in range(last + 1):
            squares[k] = math.inf
        for k in range(4):
            reach[k] = math.inf
        left, right, widest = a - 1, a + 1, math.inf
        while left >= 0 or right < n:
            back = points[a, 3] - points[left, 3] if left >= 0 else math.inf
            if right < n and points[right, 3] - points[a, 3] <= back:
                b, right = right, right + 1
            else:
                b, left = left, left - 1
            gap = points[b, 3] - points[a, 3]
            if gap * gap >= squares[last] and (gap * gap > widest or right - left > 2000):
                break
            x, y = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
            z = points[b, 2] - points[a, 2]
            square, quadrant = x * x + y * y + z * z, 2 * int(x > 0) + int(y > 0)
            if square < reach[quadrant] and square > 0:
                reach[quadrant], around[a, quadrant] = square, b
                widest = max(max(reach[0], reach[1]), max(reach[2], reach[3]))
            if square < squares[last]:
                k = last
                while k > 0 and squares[k - 1] > square:
                    squares[k], near[a, k] = squares[k - 1], near[a, k - 1]
                    k -= 1
                squares[k], near[a, k] = square, b


@kernel
def tour_lengths(tours: Array, table: Array, rule: int | None) -> Array:
    """Return the length of each closed tour."""
    out = np.empty(len(tours))
    for r in range(len(tours)):
        total, a = 0.0, tours[r, -1]
        for k in range(tours.shape[1]):
            b = tours[r, k]
            total += edge_length(table, rule, a, b)
            a = b
        out[r] = total
    return out


@kernel
def split(
    tours: Array, table: Array, rule: int | None, demands: Array, capacity: float, depot: int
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
        best = driven = load = home = 0.0
        for k in range(n):
            city = tours[r, k] + (tours[r, k] >= depot)
            leg = edge_length(table, rule, previous, city)
            out = edge_length(table, rule, depot, city)
            driven += leg
            # No route goes on, and a huge leg spoils no sum.
            if leg - out > home + 1e-9 * abs(leg):
                head, driven = tail, out
            opening[k], loaded[k] = best + out - driven, load
            while tail > head and opening[queue[tail - 1]] > opening[k]:
                tail -= 1
            queue[tail] = k
            tail += 1
            load += demands[city]
            while queue[head] < k and load - loaded[queue[head]] > capacity:
                head += 1
            begins[k] = queue[head]
            home, previous = edge_length(table, rule, city, depot), city
            best = opening[queue[head]] + driven + home
        costs[r] = best
    return costs, begins


@kernel
def stops(tour: Array, begins: Array, depot: int) -> Array:
    """Return the cities of a giant tour that `split` has cut, with the depot around each route."""
    out = np.empty(2 * len(tour) + 1, np.int64)
    at, begin = len(out) - 1, begins[-1]
    out[at] = depot
    for k in range(len(tour) - 1, -1, -1):
        at -= 1
        out[at] = tour[k] + (tour[k] >= depot)
        if k == begin:
            at -= 1
            out[at], begin = depot, begins[k - 1]
    return out[at:]
