"""Compiled loops of HypE's fitness (Bader and Zitzler 2011, sections 3.3 and 4)."""

import numpy as np

from opgraph.operators._shared._dominance import sort_by, steps_before
from opgraph.operators.multiobjective.indicators._sms import lowest
from opgraph.toolkit import Array, allocation_free, inline, kernel
from opgraph.toolkit.streams import start, uniform

#: Each point's area; the line's heights and sums; each point's place by y, and those on the line.
Scratch = tuple[Array, Array, Array, Array, Array]
_ONE = np.uint64(1)
#: The top six bits of this de Bruijn number differ for each shift, and so tell which bit it was.
_DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
_SHIFTS = np.argsort([(int(_DE_BRUIJN) << shift) % 2**64 >> 58 for shift in range(64)])


@kernel
def weights(n: int, k: int) -> Array:
    """Return at index i the share, alpha_i / i, of each of i points that dominate a region: eq. 12."""
    out, alpha = np.zeros(n + 1), 1.0
    for i in range(1, k + 1):
        out[i] = alpha / i
        alpha *= (k - i) / max(n - i, 1)
    return out


@allocation_free
def _slice(
    columns: Array, orders: Array, n: int, reference: Array, shares: Array, scratch: Scratch
) -> None:
    """Find the weighted areas in one plane of the first n points in the orders by x and by y.

    A line sweeps along x. Between the j-th lowest point passed and the next, j points dominate, and
    each point collects the weighted length above it.
    """
    areas, line, sums, place, members = scratch
    for i in range(n):
        place[orders[1, i]] = i
    line[0] = reference[1]
    for i in range(n):
        p, at = orders[0, i], i
        line[i + 1] = reference[1]
        while at and members[at - 1] > place[p]:
            members[at], line[at], sums[at] = members[at - 1], line[at - 1], sums[at - 1]
            at -= 1
        members[at], line[at], sums[at] = place[p], columns[1, p], 0.0
        width = (columns[0, orders[0, i + 1]] if i + 1 < n else reference[0]) - columns[0, p]
        above = 0.0
        for j in range(i, -1, -1):
            above += shares[j + 1] * (line[j + 1] - line[j])
            sums[j] += width * above
    for j in range(n):
        areas[orders[1, j]] = sums[j]


@kernel
def _add_slices(
    columns: Array, orders: Array, reference: Array, shares: Array, floats: Array, integers: Array
) -> None:
    """Add the fitness to the first of 4 rows of floats, from the top down. It takes 2 of integers."""
    m, n = columns.shape
    fitness, areas = floats[0], floats[0 if m == 2 else 1]
    scratch = areas, floats[2], floats[3], integers[0], integers[1]
    if m == 2:
        _slice(columns, orders, n, reference, shares, scratch)
        return
    top = reference[2]
    for count in range(n, 0, -1):
        last = orders[2, count - 1]
        if columns[2, last] < top:
            _slice(columns, orders, count, reference, shares, scratch)
            for i in range(count):
                p = orders[2, i]
                fitness[p] += (top - columns[2, last]) * areas[p]
        top, in_x, in_y = columns[2, last], 0, 0
        for i in range(count):
            p, q = orders[0, i], orders[1, i]
            orders[0, in_x], orders[1, in_y] = p, q
            in_x, in_y = in_x + (p != last), in_y + (q != last)


def exact(columns: Array, reference: Array, shares: Array) -> Array:
    """Return the fitness of points inside the reference box, given 2 or 3 objectives as rows.

    Sorting and allocating in the kernel would make it take three times as long to compile.
    """
    n, orders = columns.shape[1], columns.argsort(kind="stable")
    floats, integers = np.zeros((4, n + 1)), np.empty((2, n), np.int64)
    _add_slices(columns, orders, reference, shares, floats, integers)
    return floats[0, :n]


@kernel
def _prefix_sets(columns: Array) -> tuple[Array, Array]:
    """Return each objective's sorted values, and at [j, i] the bit set of its i lowest points."""
    m, n = columns.shape
    values, sets = np.empty((m, n)), np.zeros((m, n + 1, (n + 63) // 64), np.uint64)
    for j in range(m):
        order = sort_by(columns[j])
        for i in range(n):
            values[j, i] = columns[j, order[i]]
            for word in range(sets.shape[2]):
                sets[j, i + 1, word] = sets[j, i, word]
            sets[j, i + 1, order[i] >> 6] |= _ONE << np.uint64(order[i] & 63)
    return values, sets


@inline
def _tally(hits: Array, sets: Array, s: int, count: int, amount: int) -> None:
    for word in range(sets.shape[1]):
        bits = sets[s, word]
        while bits:
            rest = bits & (bits - _ONE)
            shift = _SHIFTS[((bits ^ rest) * _DE_BRUIJN) >> np.uint64(58)]
            hits[count, 64 * word + shift] += amount
            bits = rest


@kernel
def sample(
    seed: int, columns: Array, references: Array, k: int, samples: int, keep: bool
) -> tuple[Array, Array, Array]:
    """Draw from the unit cube, and count at [i, p] the samples that p and i - 1 others dominate.

    That is the sum in eq. 18. With `keep`, also return the dominators of each sample that has 1 to
    k, and their number.
    """
    m, n = columns.shape
    values, prefixes = _prefix_sets(columns)
    room, words = samples if keep else 1, prefixes.shape[2]
    sets, counts = np.empty((room, words), np.uint64), np.empty(room, np.int64)
    hits, point, state, kept = np.zeros((k + 1, n), np.int64), np.empty(m), start(seed), 0
    for _ in range(samples):
        for word in range(words):
            sets[kept, word] = prefixes[0, n, word]
        for j in range(m):
            state, point[j] = uniform(state)
            lower = steps_before(values[j], n, point[j])
            for word in range(words):
                sets[kept, word] &= prefixes[j, lower, word]
        count, inside = 0, False
        for word in range(words):
            bits = sets[kept, word]
            while bits:
                bits, count = bits & (bits - _ONE), count + 1
        for r in range(len(references)):
            below_all = True
            for j in range(m):
                below_all &= point[j] <= references[r, j]
            inside |= below_all
        if inside and 0 < count <= k:
            _tally(hits, sets, kept, count, 1)
            counts[kept] = count
            kept += keep
    return hits, sets[:kept], counts[:kept]


@kernel
def weigh(hits: Array, shares: Array) -> Array:
    """Return each point's weighted hits: eq. 19, without the factor V / M."""
    fitness = np.zeros(hits.shape[1])
    for i in range(1, min(len(hits), len(shares))):
        if shares[i]:
            for p in range(len(fitness)):
                fitness[p] += shares[i] * hits[i, p]
    return fitness


@kernel
def remove_sampled(seed: int, hits: Array, sets: Array, counts: Array, shared: bool) -> Array:
    """Remove the worst point k times, updating what `sample` returned. Tell which points stay.

    A sample with more than k dominators never comes to count: as they fall, so does k.
    """
    total, n = len(hits) - 1, hits.shape[1]
    alive = np.ones(n, np.bool_)
    for k in range(total, 0, -1):
        fitness = weigh(hits, weights(n - total + k, k if shared else 1))
        for p in range(n):
            if not alive[p]:
                fitness[p] = np.inf
        loser = lowest(seed - k, fitness)
        alive[loser], word, bit = False, loser >> 6, _ONE << np.uint64(loser & 63)
        for s in range(len(sets)):
            if sets[s, word] & bit and counts[s] <= k:
                sets[s, word] ^= bit
                _tally(hits, sets, s, counts[s], -1)
                counts[s] -= 1
                _tally(hits, sets, s, counts[s], 1)
    return alive
