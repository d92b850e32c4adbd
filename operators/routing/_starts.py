"""Constructing tours. `links` holds for each city the two beside it in its path, or -1."""

import math

from opgraph.toolkit import Array, edge_length, kernel


@kernel
def _nearest(cities: Array, begin: int, end: int, table: Array, rule: int | None, a: int) -> int:
    """Return the place of the city nearest to `a`, among some that stand in a row."""
    best, least = begin, math.inf
    for k in range(begin, end):
        length = edge_length(table, rule, a, cities[k])
        if length < least:
            best, least = k, length
    return best


@kernel
def nearest_neighbor(
    tour: Array, place: Array, table: Array, rule: int | None, near: Array
) -> None:
    """Sort the tour so that each city is followed by the first on its list that is left.

    If none is, it takes the nearest of up to 10,000 others.
    """
    for k in range(1, len(tour)):
        a, at = tour[k - 1], -1
        for which in range(near.shape[1]):
            if place[near[a, which]] >= k:
                at = place[near[a, which]]
                break
        if at < 0:
            at = _nearest(tour, k, min(k + 10_000, len(tour)), table, rule, a)
        tour[k], tour[at] = tour[at], tour[k]
        place[tour[k]], place[tour[at]] = k, at


@kernel
def join(
    edges: Array,
    near: Array,
    links: Array,
    ends: Array,
    loads: Array,
    capacity: float,
    either: bool,
) -> None:
    """Take in turn each edge that joins two paths within `capacity`. Edges are places in `near`.

    A path's two ends know each other by `ends`, and both know its load. Unless `either` way round
    will do, a path is left by side 1 and entered by side 0.
    """
    for k in range(len(edges)):
        a = edges[k] // near.shape[1]
        b = near[a, edges[k] - a * near.shape[1]]
        side = 0 if either and links[a, 1] >= 0 else 1
        other = 1 if either and links[b, 0] >= 0 else 0
        load = loads[a] + loads[b]
        if links[a, side] < 0 and links[b, other] < 0 and ends[a] != b and load <= capacity:
            links[a, side], links[b, other] = b, a
            first, last = ends[a], ends[b]
            ends[first], ends[last], loads[first], loads[last] = last, first, load, load


@kernel
def chain(tour: Array, links: Array, free: Array, table: Array, rule: int | None) -> None:
    """Write the paths into the tour, each from the `free` end nearest to where the last one ended."""
    done, left, at = 0, len(free), 0
    while left:
        before, city = -1, free[at]
        left -= 1
        free[at] = free[left]
        while city >= 0:
            tour[done], done = city, done + 1
            before, city = city, links[city, 0] + links[city, 1] - before
        for k in range(left):
            if free[k] == before:
                left -= 1
                free[k] = free[left]
                break
        at = _nearest(free, max(left - 10_000, 0), left, table, rule, before)
