"""Removing strings of customers and inserting them again, in routes that are linked rings.

Of n cities, node c is the customer c, and node n + r is the depot of route r, by which that route is
known. `links` and `load` have a row for each of the names below, and a column for each node.
"""

import math

from opgraph.operators.routing.graphs import RouteGraph
from opgraph.toolkit import Array, allocation_free, edge_length
from opgraph.toolkit.streams import uniform

#: A node's neighbours in its ring, its route and its city; a route's customers. The last two rows
#: list the customers of a round, and what each followed: first those removed, then those inserted.
_NEXT, _PREVIOUS, _ROUTE, _CITY, _SIZE, _MOVED, _FOLLOWED = range(7)
#: A route's load, and the keys by which the removed customers are sorted.
_LOAD, _KEY = range(2)
#: The longest string, and the chance that an insertion overlooks a place.
_STRING, _BLINK = 10.0, 0.01


@allocation_free
def _random(stream: Array) -> float:
    stream[0], u = uniform(stream[0])
    return u


@allocation_free
def _detour(links: Array, table: Array, rule: int | None, node: int, c: int, after: int) -> float:
    a, b = links[_CITY, node], links[_CITY, after]
    way = edge_length(table, rule, a, c) + edge_length(table, rule, c, b)
    return way - edge_length(table, rule, a, b)


@allocation_free
def _link(links: Array, load: Array, c: int, demand: float, node: int) -> None:
    after, route = links[_NEXT, node], links[_ROUTE, node]
    links[_NEXT, node] = links[_PREVIOUS, after] = c
    links[_NEXT, c], links[_PREVIOUS, c], links[_ROUTE, c] = after, node, route
    links[_SIZE, route] += 1
    load[_LOAD, route] += demand


@allocation_free
def _unlink(links: Array, load: Array, c: int, demand: float) -> None:
    before, after, route = links[_PREVIOUS, c], links[_NEXT, c], links[_ROUTE, c]
    links[_NEXT, before], links[_PREVIOUS, after], links[_ROUTE, c] = after, before, 0
    links[_SIZE, route] -= 1
    load[_LOAD, route] -= demand


@allocation_free
def _ruin(
    links: Array, load: Array, graph: RouteGraph, longest: float, removed: int, stream: Array
) -> tuple[int, float]:
    """Remove a string from each of some routes near a random city. Return how many, and the gain.

    Half of the strings have a part in the middle that stays.
    """
    table, rule, near, demands, _ = graph
    n, count, gain = len(near), 0, 0.0
    spread = 4 * removed / (1 + longest) - 1
    strings = int(1 + _random(stream) * (spread if spread > 0 else 0.0))
    centre = int(_random(stream) * n)
    for k in range(-1, near.shape[1]):
        c = near[centre, k] if k >= 0 else centre
        route = links[_ROUTE, c]
        for earlier in range(count):
            route = 0 if links[_ROUTE, links[_FOLLOWED, earlier]] == route else route
        if not route:
            continue
        size = links[_SIZE, route]
        length = int(1 + _random(stream) * (size if size < longest else longest))
        kept = 0
        if 1 < length < size and _random(stream) < 0.5:
            kept = int(1 + _random(stream) * (size - length if size - length < 30 else 30))
        keep_at = int(1 + _random(stream) * (length - 1))
        for _ in range(int(_random(stream) * (length + kept))):
            c = links[_PREVIOUS, c] if links[_PREVIOUS, c] < n else c
        end = c
        for _ in range(length + kept - 1):  # What does not fit before the depot is taken earlier.
            if links[_NEXT, end] < n:
                end = links[_NEXT, end]
            else:
                c = links[_PREVIOUS, c]
        for i in range(length + kept):
            before, after = links[_PREVIOUS, c], links[_NEXT, c]
            if i < keep_at or i >= keep_at + kept:
                gain += _detour(links, table, rule, before, c, after)
                links[_MOVED, count], links[_FOLLOWED, count] = c, before
                _unlink(links, load, c, demands[c])
                count += 1
            c = after
        strings -= 1
        if not strings:
            break
    return count, gain


@allocation_free
def _cheapest(
    links: Array, load: Array, graph: RouteGraph, c: int, last: int, stream: Array
) -> tuple[int, float, int]:
    """Return the node after which `c` adds least, what it adds, and the steps.

    The route `last` is empty. A long route is tried at its ends, and beside the neighbours of `c`.
    """
    table, rule, near, demands, capacity = graph
    n, many, capacity = len(near), near.shape[1], capacity - demands[c]
    best, least, steps, long = last, math.inf, (last - n) >> 2, False
    for route in range(n, last + 1):
        size = links[_SIZE, route]
        if size and load[_LOAD, route] > capacity:
            continue
        node, long = route, long or size > many
        for _ in range(2 if size > many else size + 1):
            after = links[_NEXT, node]
            added = _detour(links, table, rule, node, c, after)
            if added < least and (not size or _random(stream) > _BLINK):
                best, least = node, added
            node, steps = links[_PREVIOUS, route] if size > many else after, steps + 1
    for k in range(2 * (many + 1 >> 1) if long else 0):
        node = near[c, k >> 1]
        route = links[_ROUTE, node]
        if route and links[_SIZE, route] > many and load[_LOAD, route] <= capacity:
            node, steps = links[_PREVIOUS, node] if k & 1 else node, steps + 1
            added = _detour(links, table, rule, node, c, links[_NEXT, node])
            if added < least and _random(stream) > _BLINK:
                best, least = node, added
    return best, least, steps


@allocation_free
def _sort_removed(links: Array, load: Array, graph: RouteGraph, count: int, stream: Array) -> None:
    """List the removed customers again: at random, the largest, farthest or nearest first."""
    table, rule, near, demands, _ = graph
    rank, depot = _random(stream) * 11, links[_CITY, len(near)]
    for k in range(count):
        c, at = links[_MOVED, k], count + k
        key = _random(stream) if rank < 4 else -demands[c]
        if rank >= 8:
            key = edge_length(table, rule, depot, c) * (-1.0 if rank < 10 else 1.0)
        while at > count and load[_KEY, at - 1] > key:
            links[_MOVED, at], load[_KEY, at] = links[_MOVED, at - 1], load[_KEY, at - 1]
            at -= 1
        links[_MOVED, at], load[_KEY, at] = c, key


@allocation_free
def anneal(
    stops: Array,
    out: Array,
    links: Array,
    load: Array,
    graph: RouteGraph,
    work: tuple[int, int, int],
    temperature: float,
    stream: Array,
) -> float:
    """Write the customers into `out` as the rounds leave them, and return the gain.

    `work` has the rounds, the customers to remove in each, and the effort.
    """
    rounds, removed, effort = work
    demands, n, depot, total = graph.demands, len(graph.demands), stops[0], 0.0
    for node in range(links.shape[1]):
        links[_NEXT, node] = links[_PREVIOUS, node] = node
        links[_CITY, node], links[_ROUTE, node] = (node, 0) if node < n else (depot, node)
    last = n - 1
    for k in range(len(stops)):
        if stops[k] == depot:
            last += 1
        else:
            _link(links, load, stops[k], demands[stops[k]], links[_PREVIOUS, last])
    average = (n - 1) / (last - n)
    longest = average if average < _STRING else _STRING
    while rounds > 0 and effort > 0:
        count, gain = _ruin(links, load, graph, longest, removed, stream)
        _sort_removed(links, load, graph, count, stream)
        needed, done = temperature * math.log(1 - _random(stream)), count
        while done < 2 * count and gain >= needed:
            c = links[_MOVED, done]
            node, added, steps = _cheapest(links, load, graph, c, last, stream)
            _link(links, load, c, demands[c], node)
            last, done = last + 1 if node == last else last, done + 1
            gain, effort = gain - added, effort - steps - count
        if gain >= needed:
            total, done = total + gain, 0
        while done:
            done -= 1
            c = links[_MOVED, done]
            if done >= count:
                _unlink(links, load, c, demands[c])
            else:
                _link(links, load, c, demands[c], links[_FOLLOWED, done])
        while not links[_SIZE, last - 1]:
            last -= 1
        rounds, effort = rounds - 1, effort - 20
    done = 0
    for route in range(n, last):
        c = links[_NEXT, route]
        while c != route:
            out[done], c, done = c, links[_NEXT, c], done + 1
    return total
