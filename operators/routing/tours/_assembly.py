"""Edge assembly crossover on tours that hold for each city the one before (0) and after it (1)."""

import math

from opgraph.operators.routing.graphs import TourGraph
from opgraph.toolkit import Array, allocation_free, edge_length, kernel

#: The tables in `links`: the two parents, the edges of each that no cycle has taken, and the trial.
_PARENT, _LEFT, _TRIAL = 0, 2, 4
#: The rows of `lists`: a walk, where it has met each city after an even and an odd number of edges,
#: each city's subtour, and each subtour's size and one of its cities.
_WALK, _MET, _LABEL, _SIZE, _MEMBER = range(5)


@allocation_free
def _exchange(links: Array, lists: Array, graph: TourGraph, begin: int, end: int) -> float:
    """Make the trial: the first parent, with the other edges of a cycle in the walk. Return the gain."""
    gain = 0.0
    for city in range(links.shape[1]):
        links[_TRIAL, city, 0] = links[_PARENT, city, 0]
        links[_TRIAL, city, 1] = links[_PARENT, city, 1]
        lists[_LABEL, city] = -1
    for k in range(begin, end):
        city, old = lists[_WALK, k], lists[_WALK, k + 1]
        new = lists[_WALK, (k if k > begin else end) - 1]
        if k & 1:
            old, new = new, old
        else:
            gain += edge_length(graph.table, graph.rule, city, old)
            gain -= edge_length(graph.table, graph.rule, city, new)
        links[_TRIAL, city, 1 if links[_PARENT, city, 1] == old else 0] = new
    return gain


@allocation_free
def _label(links: Array, lists: Array, first: int, before: int, label: int) -> int:
    """Label a subtour, and direct it so that it comes to `first` from `before`. Return its size."""
    city, size = first, 0
    while city != first or not size:
        after = links[_TRIAL, city, 0] + links[_TRIAL, city, 1] - before
        links[_TRIAL, city, 0], links[_TRIAL, city, 1], lists[_LABEL, city] = before, after, label
        before, city, size = city, after, size + 1
    return size


@allocation_free
def _join(links: Array, lists: Array, graph: TourGraph) -> tuple[float, int]:
    """Join the smallest subtour to another until one is left. Return what that adds, and the steps.

    An edge of the first parent leaves every subtour, should no neighbour lie outside it.
    """
    table, rule, near, _, symmetric = graph
    n, many = near.shape
    # `n - n` is a 0 that is no constant, for which numba would compile each callee once more.
    count, total, steps = n - n, 0.0, n
    for city in range(n):
        if lists[_LABEL, city] < 0:
            lists[_SIZE, count] = _label(links, lists, city, links[_TRIAL, city, 0], count)
            lists[_MEMBER, count], count = city, count + 1
    for _ in range(count - 1):
        small = 0
        for label in range(count):
            small = label if lists[_SIZE, label] < lists[_SIZE, small] else small
        a, least, best = lists[_MEMBER, small], math.nan, (n, n, n, n)
        for _ in range(lists[_SIZE, small]):
            for k in range(many + 1):
                b = near[a, k] if k < many else links[_PARENT, a, 1]
                if lists[_LABEL, b] == small:
                    continue
                for sides in range(4 if symmetric else 1):
                    side, other = 1 - (sides >> 1), sides & 1
                    a2, b2 = links[_TRIAL, a, side], links[_TRIAL, b, other]
                    added = edge_length(table, rule, a, b) - edge_length(table, rule, a, a2)
                    added += edge_length(table, rule, b2, a2) - edge_length(table, rule, b2, b)
                    if not added >= least:
                        least, best = added, (a, b, a2, other)
                steps += 4
            a, steps = links[_TRIAL, a, 1], steps + 3
        a, b, a2, other = best
        label, before = lists[_LABEL, b], links[_TRIAL, a, 0] + links[_TRIAL, a, 1] - a2
        lists[_SIZE, label] += _label(links, lists, a, a2 if other else before, label)
        lists[_SIZE, small], b2 = n + 1, links[_TRIAL, b, other]
        links[_TRIAL, a, 1 - other], links[_TRIAL, b, other] = b, a
        links[_TRIAL, a2, other], links[_TRIAL, b2, 1 - other] = b2, a2
        total, steps = total + least, steps + count
    return total, steps


@allocation_free
def _prepare(pair: tuple[Array, Array], links: Array, lists: Array, symmetric: bool) -> int:
    """Link both parents, leave each with the edges that the other lacks, and count those of one."""
    n, ends = links.shape[1], 0
    for parent in range(2):
        tour = pair[parent]
        for k in range(n):
            links[parent, tour[k], 0], links[parent, tour[k - 1], 1] = tour[k - 1], tour[k]
            lists[_MET, 2 * k + parent] = -1
    for city in range(n):
        for k in range(4):
            parent, side = k >> 1, k & 1
            other = links[parent, city, side]
            shared = other == links[1 - parent, city, side]
            shared |= symmetric & (other == links[1 - parent, city, 1 - side])
            unused = shared or (not symmetric and side == parent)
            links[_LEFT + parent, city, side] = -1 if unused else other
            ends += 0 if shared else 1
    return ends >> 2


@kernel
def assemble(
    pair: tuple[Array, Array],
    graph: TourGraph,
    work: tuple[int, int],
    coins: Array,
    links: Array,
    lists: Array,
) -> float:
    """Overwrite the first of the two tours with their child, and return by how much it is shorter.

    A walk takes an edge of each parent in turn, on asymmetric distances the second's backwards. Where it
    meets itself after an even number of edges, it has closed a cycle. `work` has the trials and the
    effort, and `coins` a random number for each city.
    """
    (trials, effort), child, n = work, pair[0], len(coins)
    apart = _prepare(pair, links, lists, graph.symmetric)
    best, best_gain, at, tossed, idle, first = -math.inf, 0.0, n - n, 0, 0, child[0]
    city = first
    while trials > 0 and idle < n + 8:
        parent = at & 1
        if not at and links[_LEFT, city, 0] < 0 and links[_LEFT, city, 1] < 0:
            tossed = tossed + 1 if tossed + 1 < n else 0
            city, idle = int(coins[tossed] * n) if idle < 8 else (city + 1) % n, idle + 1
            continue
        lists[_WALK, at], lists[_MET, 2 * city + parent] = city, at
        tossed = tossed + 1 if tossed + 1 < n else 0
        side = 1 if coins[tossed] < 0.5 else 0
        side = side if links[_LEFT + parent, city, side] >= 0 else 1 - side
        after = links[_LEFT + parent, city, side]
        links[_LEFT + parent, city, side] = links[_LEFT + parent, after, 1 - side] = -1
        city, at, idle = after, at + 1, 0
        begin = lists[_MET, 2 * city + 1 - parent]
        if begin < 0:
            continue
        lists[_WALK, at] = city
        gain = _exchange(links, lists, graph, begin, at)
        added, steps = _join(links, lists, graph)
        gain -= added
        merit = gain / (at - begin) if gain > 0 else gain
        if merit > best and at - begin <= 1.2 * apart:  # Half of a cycle's edges are new.
            best, best_gain, child[0] = merit, gain, first
            for k in range(1, n):
                child[k] = links[_TRIAL, child[k - 1], 1]
        while at > begin:
            at -= 1
            lists[_MET, 2 * lists[_WALK, at] + (at & 1)] = -1
        effort -= steps >> 2
        trials = trials - 1 if effort > 0 else 0
    return best_gain
