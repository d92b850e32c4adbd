"""2-opt, Or-opt and 3-opt with neighbour lists, and a queue of the cities that are worth a look.

The tour is an array, and `place` its inverse. Every move is a few reversals, each a row of `log`:
the city before the segment, and the segment's first and last city.
"""

from opgraph.operators.routing.graphs import TourGraph
from opgraph.toolkit import Array, allocation_free, edge_length

#: A gain below this share of the lengths that it was summed from may be a rounding error.
_NOISE = 1e-13


@allocation_free
def _wrap(i: int, n: int) -> int:
    return i + n if i < 0 else i - n if i >= n else i


@allocation_free
def _plan(log: Array, row: int, before: int, first: int, last: int) -> int:
    log[row, 0], log[row, 1], log[row, 2] = before, first, last
    return row + 1


@allocation_free
def _reverse(tour: Array, place: Array, before: int, first: int, last: int, either: bool) -> int:
    """Reverse a segment, or if `either` will do the rest where that is shorter. Return the steps."""
    n, i, j = len(tour), place[first], place[last]
    if _wrap(place[before] + 1, n) != i:
        i, j = j, i
    length = _wrap(j - i, n) + 1
    if either and 2 * length > n:
        i, j, length = _wrap(j + 1, n), _wrap(i - 1, n), n - length
    for _ in range(length >> 1):
        a, b = tour[i], tour[j]
        tour[i], tour[j], place[a], place[b] = b, a, j, i
        i, j = i + 1 if i + 1 < n else 0, j - 1 if j else n - 1
    return length >> 3


@allocation_free
def _find(
    tour: Array,
    place: Array,
    graph: TourGraph,
    longest: int,
    t2: int,
    way: int,
    log: Array,
    row: int,
) -> tuple[float, int, int]:
    """Plan the first gainful move that cuts the edge before `t2`, going that `way` round.

    It replaces t1-t2, t3-t4 and t5-t6 by t2-t3, t4-t5 and t6-t1, with a gain after each new edge
    (Lin and Kernighan 1973). r3 and r5 count the places from t2. Returns the gain, the next free
    row and the steps.
    """
    table, rule, near, lengths, symmetric = graph
    n, origin, steps = len(tour), place[t2], 2
    t1 = tour[_wrap(origin - way, n)]
    d12 = edge_length(table, rule, t2, t1)
    for k in range(near.shape[1]):
        t3, g1 = near[t2, k], d12 - lengths[t2, k]
        if g1 <= 0:
            break
        r3 = _wrap((place[t3] - origin) * way, n)
        for side in range(-1 if symmetric else 1, 2 if longest else 0, 2):
            t4 = tour[_wrap(place[t3] + side * way, n)]
            if t4 == t2 or t3 == t1:
                continue
            d34 = edge_length(table, rule, t4, t3)
            noise, steps = _NOISE * (abs(d12) + abs(d34)), steps + 2
            if side < 0:
                gain = g1 + d34 - edge_length(table, rule, t4, t1)
                if gain > noise:
                    return gain, _plan(log, row, t1, t2, t4), steps
            for m in range(near.shape[1] if longest else 0):
                t5, g2 = near[t4, m], g1 + d34 - lengths[t4, m]
                if g2 <= 0:
                    break
                r5, steps = _wrap((place[t5] - origin) * way, n), steps + 1
                for turn in range(-1 if symmetric else 1, 2, 2):
                    if side < 0 and turn > 0:  # How many cities move, or 0 if no tour comes of it.
                        moved = r5 + 1 if r5 < r3 else 0
                    elif side < 0:
                        moved = r5 - r3
                    elif turn > 0:
                        moved = r5 + 1 if r5 + 1 < r3 - r5 else r3 - r5
                        moved = moved if moved < n - 1 - r3 else n - 1 - r3
                    else:
                        moved = n - 1 - r3 if 0 < r5 < r3 else 0
                    if moved <= 0 or moved > longest:
                        continue
                    t6 = tour[_wrap(place[t5] + turn * way, n)]
                    d56 = edge_length(table, rule, t6, t5)
                    gain = g2 + d56 - edge_length(table, rule, t6, t1)
                    if not gain > noise + _NOISE * abs(d56):
                        continue
                    if side < 0:
                        return gain, _plan(log, _plan(log, row, t1, t2, t4), t1, t4, t6), steps
                    if turn < 0:
                        return gain, _plan(log, _plan(log, row, t1, t2, t6), t2, t5, t3), steps
                    row = _plan(log, _plan(log, row, t1, t2, t3), t1, t3, t6)
                    return gain, _plan(log, row, t3, t5, t2), steps
    return 0.0, row, steps


@allocation_free
def _kick(tour: Array, graph: TourGraph, kick: Array, log: Array) -> tuple[float, float]:
    """Plan to put three segments in the opposite order. Return the lengths cut and added."""
    table, rule, n = graph.table, graph.rule, len(tour)
    i = _wrap(kick[0], n)
    j = _wrap(i + kick[1], n)
    k = _wrap(j + kick[2], n)
    m = _wrap(k + kick[3], n)
    cut = added = 0.0
    for row in range(4):  # Each segment is reversed, and then all three together.
        before, first = tour[i - 1], tour[i]
        cut += edge_length(table, rule, before, first)
        added += edge_length(table, rule, before, tour[k])
        if row < 3:
            _plan(log, row, tour[m] if row else before, first, tour[j - 1])
        else:
            _plan(log, row, tour[j - 1], tour[k - 1], tour[m])
        i, j, k, m = j, k, m, i
    return cut, added


@allocation_free
def search(
    tour: Array,
    place: Array,
    graph: TourGraph,
    longest: int,
    kicks: Array,
    effort: int,
    scratch: tuple[Array, Array, Array],
) -> float:
    """Descend, and then try the kicks. Return by how much the tour got shorter.

    `scratch` has the queue with all cities in it, a 1 for each that says so, and the log.
    """
    queue, queued, log = scratch
    n, symmetric = len(tour), graph.symmetric
    # `n - n` is a 0 that is no constant, for which numba would compile each callee once more.
    head, waiting, done, planned, kicked = n - n, n, n - n, n - n, n - n
    total = gained = needed = 0.0
    while True:
        while done < planned:
            before, first, last = log[done, 0], log[done, 1], log[done, 2]
            effort -= _reverse(tour, place, before, first, last, symmetric)
            for k in range(6):  # The new edges are at both ends of the segment.
                city = tour[_wrap(place[first if k & 1 else last] + (k >> 1) - 1, n)]
                if not queued[city]:
                    queued[city], queue[_wrap(head + waiting, n)] = 1, city
                    waiting += 1
            done += 1
        if not kicked:
            done = planned = 0
        if waiting and effort > 0 and done + 3 < len(log):
            city, head, waiting = queue[head], _wrap(head + 1, n), waiting - 1
            queued[city] = 0
            for way in range(-1, 2 if symmetric else 0, 2):
                gain, planned, steps = _find(tour, place, graph, longest, city, way, log, done)
                gained, effort = gained + gain, effort - steps
                if planned > done:
                    break
            continue
        if gained >= needed:
            total, done = total + gained, 0
        while done:
            done -= 1
            effort -= _reverse(tour, place, log[done, 0], log[done, 2], log[done, 1], symmetric)
        if effort > 0 and kicked < len(kicks):
            cut, added = _kick(tour, graph, kicks[kicked], log)
            gained, needed = cut - added, _NOISE * (0.1 * abs(added) - 100 * abs(cut))
            kicked, done, planned = kicked + 1, 0, 4
        elif effort > 0 and not kicked and gained > 0:  # A move may have made others possible afar.
            for city in range(n):
                queue[city], queued[city] = tour[city], 1
            waiting, gained, planned = n, 0.0, 0
        else:
            return total
