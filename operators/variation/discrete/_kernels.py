"""Compiled loops of the operators on permutations, bits and integers."""

import math
from typing import Any

import numpy as np

from opgraph.toolkit import Array, inline, kernel
from opgraph.toolkit.streams import below, start, uniform

#: The kinds of move, numbered as in `permutation.MOVES`.
_INVERSION, _SWAP = 0, 1


@kernel
def _require(fits: bool) -> None:
    if not fits:
        raise ValueError("The rows do not belong to the space. Pass solutions of the problem.")


@kernel
def _require_two_orders(parents: Array) -> None:
    """The crossovers use values as indices, and numba checks none."""
    count, rho, n = parents.shape
    _require(rho > 1 and n > 0)
    seen_in = np.full(n + 1, -1)
    for turn in range(2 * count):
        row, fits = parents[turn >> 1, turn & 1], True
        for k in range(n):
            seen_in[row[k] if 0 <= row[k] < n else n] = turn
        for k in range(n):
            fits &= seen_in[k] == turn
        _require(fits)


@inline
def _two_places(state: Any, n: int) -> tuple[Any, int, int]:
    """Draw two distinct numbers below n, the smaller first."""
    state, i = below(state, n)
    state, j = below(state, n - 1)
    return (state, i, j + 1) if j >= i else (state, j, i)


@inline
def _reverse(row: Array, i: int, j: int) -> None:
    while i < j:
        row[i], row[j] = row[j], row[i]
        i, j = i + 1, j - 1


@inline
def _move(row: Array, kind: int, i: int, j: int, shift: int) -> None:
    """Change row[i : j + 1]. An insertion takes its first `shift` items to its end."""
    if kind == _SWAP:
        row[i], row[j] = row[j], row[i]
    else:
        if kind != _INVERSION:
            _reverse(row, i, i + shift - 1)
            _reverse(row, i + shift, j)
        _reverse(row, i, j)


@kernel
def rearrange(seed: int, rows: Array, first_kind: int, kinds: int, length: int) -> Array:
    """Return the rows after one move each. An insertion moves up to `length` items."""
    state, out, n = start(seed), rows.copy(), rows.shape[1]
    for r in range(len(out) if n > 1 else 0):
        state, kind = below(state, kinds)
        state, i, j = _two_places(state, n)
        state, extra = below(state, min(length, j - i))
        state, forward = below(state, 2)
        _move(out[r], first_kind + kind, i, j, extra + 1 if forward else j - i - extra)
    return out


@kernel
def neighbors(row: Array, kind: int, places: Array) -> Array:
    """Return the row after the move between each pair of places."""
    out = np.empty((len(places), len(row)), np.int64)
    for r in range(len(places)):
        for k in range(len(row)):
            out[r, k] = row[k]
        i, j = min(places[r, 0], places[r, 1]), max(places[r, 0], places[r, 1])
        _require(i >= 0 and j < len(row))
        _move(out[r], kind, i, j, 1 if places[r, 0] == i else j - i)
    return out


@kernel
def order_crossover(seed: int, parents: Array) -> Array:
    """Return the OX child of each family's first two parents."""
    _require_two_orders(parents)
    count, _, n = parents.shape
    state, out, taken = start(seed), parents[:, 0].copy(), np.empty(n, np.bool_)
    for r in range(count):
        state, begin, end = _two_places(state, n + 1)
        taken[:] = False
        for k in range(begin, end):
            taken[out[r, k]] = True
        place = end
        for k in range(end, end + n):
            item = parents[r, 1, k if k < n else k - n]
            if not taken[item]:
                out[r, place if place < n else place - n] = item
                place += 1
    return out


@kernel
def partially_matched(seed: int, parents: Array) -> Array:
    """Return the PMX child of each family's first two parents."""
    _require_two_orders(parents)
    count, _, n = parents.shape
    state, out, place = start(seed), parents[:, 0].copy(), np.empty(n, np.int64)
    for r in range(count):
        state, begin, end = _two_places(state, n + 1)
        for k in range(n):
            place[out[r, k]] = k
        for k in range(begin, end):
            old, new = out[r, k], parents[r, 1, k]
            out[r, place[new]], out[r, k] = old, new
            place[old], place[new] = place[new], k
    return out


@inline
def _list_edges(tours: Array, edges: Array, degree: Array) -> None:
    """Fill in each item's distinct neighbours in two closed tours."""
    degree[:] = 0
    for t in range(2):
        a = tours[t, -1]
        for k in range(tours.shape[1]):
            b = tours[t, k]
            new = a != b
            for e in range(degree[a]):
                new &= edges[a, e] != b
            if new:
                edges[a, degree[a]], edges[b, degree[b]] = b, a
                degree[a] += 1
                degree[b] += 1
            a = b


@kernel
def edge_recombination(seed: int, parents: Array) -> Array:
    """Return the ERX child of each family's first two parents."""
    _require_two_orders(parents)
    count, _, n = parents.shape
    state, out = start(seed), np.empty((count, n), np.int64)
    edges, degree = np.empty((n, 4), np.int64), np.empty(n, np.int64)
    unused, place = np.arange(n), np.arange(n)  # The first `left` of `unused` are still to visit.
    for r in range(count):
        _list_edges(parents[r], edges, degree)
        item = parents[r, 0, 0]
        for left in range(n - 1, -1, -1):
            out[r, n - 1 - left] = item
            last, hole = unused[left], place[item]
            unused[hole], unused[left], place[last], place[item] = last, item, hole, left
            following, fewest, ties = -1, 5, 0
            for e in range(degree[item]):
                other = edges[item, e]
                if place[other] < left:
                    open_edges = 0
                    for f in range(degree[other]):
                        open_edges += place[edges[other, f]] < left
                    if open_edges < fewest:
                        following, fewest, ties = other, open_edges, 1
                    elif open_edges == fewest:
                        ties += 1
                        state, lot = below(state, ties)
                        following = other if lot == 0 else following
            if following < 0:
                state, lot = below(state, left)
                following = unused[lot]
            item = following
    return out


@kernel
def harmonic_steps(seed: int, rows: Array, chosen: Array, lower: Array, upper: Array) -> Array:
    """Return the rows with each chosen integer moved by a log-uniform whole step."""
    _require(rows.shape[1] == len(lower) and rows.shape == chosen.shape)
    state, out = start(seed), rows.copy()
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            if chosen[i, j] and lower[j] < upper[j]:
                _require(lower[j] <= out[i, j] <= upper[j])
                state, coin = below(state, 2)
                up = out[i, j] == lower[j] or (coin == 1 and out[i, j] < upper[j])
                room = upper[j] - out[i, j] if up else out[i, j] - lower[j]
                state, u = uniform(state)
                step = min(int(math.exp(u * math.log(room + 1.0))), room)
                out[i, j] += step if up else -step
    return out
