"""Exchanges of two segments among routes, either of which may be empty.

The routes stand in one array of `stops`, with the depot around each. A segment from i to j leaves
out j.
"""

from opgraph.operators.routing.graphs import RouteGraph
from opgraph.toolkit import Array, allocation_free, edge_length

#: The stops; each city's place; the route that leaves each place; where each route leaves the
#: depot; and the sum of the demands before each place.
Plan = tuple[Array, Array, Array, Array, Array]
#: A gain below this share of the lengths that it was summed from may be a rounding error.
_NOISE = 1e-13


@allocation_free
def _reverse(stops: Array, i: int, j: int) -> None:
    for k in range((j - i) >> 1):
        stops[i + k], stops[j - 1 - k] = stops[j - 1 - k], stops[i + k]


@allocation_free
def _update_plan(plan: Plan, demands: Array, i: int, j: int) -> None:
    """Bring the plan up to date with a segment of its stops."""
    stops, place, route, start, served = plan
    for k in range(i, j):
        city = stops[k]
        place[city], route[k], served[k + 1] = k, route[k - 1], served[k]
        if city == stops[0]:
            route[k] += 1
            start[route[k]] = k
        else:
            served[k + 1] += demands[city]


@allocation_free
def _gain(stops: Array, table: Array, rule: int | None, i: int, j: int, k: int, m: int) -> float:
    """Return what is gained if the segment from i to j and the later one from k to m change places."""
    cut, added, last = edge_length(table, rule, stops[m - 1], stops[m]), 0.0, stops[i - 1]
    for _ in range(3):
        if k < m:
            cut += edge_length(table, rule, stops[k - 1], stops[k])
            added += edge_length(table, rule, last, stops[k])
            last = stops[m - 1]
        i, j, k, m = m, i, j, k
    gain = cut - added - edge_length(table, rule, last, stops[k])
    return gain if gain > _NOISE * abs(cut) else 0.0


@allocation_free
def search(
    plan: Plan, graph: RouteGraph, moves: Array, turns: bool, order: Array, effort: int
) -> float:
    """Make gainful moves until a round of all customers finds none. Return the gain."""
    stops, place, route, start, served = plan
    table, rule, near, demands, capacity = graph
    n, depot, total, idle, turn = len(order), stops[0], 0.0, 0, 0
    _update_plan(plan, demands, n // n, len(stops))  # For a plain 1, numba would compile it twice.
    while idle < n and effort > 0:
        u, turn, idle = order[turn], turn + 1 if turn + 1 < n else 0, idle + 1
        for which in range(near.shape[1]):
            v = near[u, which]
            if u == depot or v == depot:
                continue
            effort -= len(moves) + 2
            for move in range(len(moves)):
                a, b = route[place[u]], route[place[v]]
                i, k = place[u] + moves[move, 0], place[v] + moves[move, 2]
                j = i + moves[move, 1] if moves[move, 1] >= 0 else start[a + 1]
                m = k + moves[move, 3] if moves[move, 3] >= 0 else start[b + 1]
                if i <= start[a] or j > start[a + 1] or m > start[b + 1] or (j > k and m > i):
                    continue
                shift = served[m] - served[k] - served[j] + served[i]
                load = served[start[a + 1]] - served[start[a]] + shift
                other = served[start[b + 1]] - served[start[b]] - shift
                if a != b and (load > capacity or other > capacity):
                    continue
                if j > k:
                    i, j, k, m = k, m, i, j
                gain = _gain(stops, table, rule, i, j, k, m)
                if gain > 0:
                    _reverse(stops, i, j)
                    _reverse(stops, j, k)
                    _reverse(stops, k, m)
                    _reverse(stops, i, m)
                    _update_plan(plan, demands, i, m)
                    total, idle, effort = total + gain, 0, effort - ((m - i) >> 1)
            for side in range(2 if turns and route[place[u]] == route[place[v]] else 0):
                i, j = place[u] + side, place[v] + side
                if i > j:
                    i, j = j, i
                cut = edge_length(table, rule, stops[i - 1], stops[i])
                cut += edge_length(table, rule, stops[j - 1], stops[j])
                gain = cut - edge_length(table, rule, stops[i - 1], stops[j - 1])
                gain -= edge_length(table, rule, stops[i], stops[j])
                if gain > _NOISE * abs(cut):
                    _reverse(stops, i, j)
                    _update_plan(plan, demands, i, j)
                    total, idle, effort = total + gain, 0, effort - ((j - i) >> 1)
    return total
