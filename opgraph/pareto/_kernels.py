"""Compiled loops of the hypervolume methods. Costs are finite and below the reference point."""

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.compilation import inline, kernel


@inline
def _nowhere_above(a: Array, i: int, b: Array, k: int) -> bool:
    """Compare row i of `a` with row k of `b`, in the columns of `b`."""
    j = 0
    while j < b.shape[1] and a[i, j] <= b[k, j]:
        j += 1
    return bool(j == b.shape[1])


@kernel
def covering(sides: Array, samples: Array, enough: int) -> Array:
    """Count, up to `enough`, how many boxes from the origin to `sides` hold each sample."""
    counts = np.zeros(len(samples), dtype=np.int64)
    for i in range(len(samples)):
        for k in range(len(sides)):
            if _nowhere_above(samples, i, sides, k):
                counts[i] += 1
                if counts[i] == enough:
                    break
    return counts


@kernel
def _with_room(rows: Array, used: int, room: int) -> Array:
    """Copy the rows in use. Here and below, plain loops compile far quicker than NumPy's calls."""
    out = np.empty((room, rows.shape[1]))
    for i in range(used):
        for j in range(rows.shape[1]):
            out[i, j] = rows[i, j]
    return out


@kernel
def lebmeasure(costs: Array, reference: Array, keep: int) -> float:
    """Return what only the points after the first `keep` dominate (Beume 2006, algorithm 3.2).

    The top of a stack gives way to the points that dominate the rest of its region, once a box is
    cut off. No point of `costs` after the first `keep` may be weakly dominated.
    """
    stack, size, objectives = _with_room(costs, len(costs), len(costs)), len(costs), len(reference)
    volume, point, corner = 0.0, np.empty(objectives), np.empty(objectives)
    while size > keep:
        size, piece = size - 1, 1.0
        for j in range(objectives):
            point[j], corner[j] = stack[size, j], reference[j]
            for k in range(size):
                if point[j] < stack[k, j] < corner[j]:
                    corner[j] = stack[k, j]
            piece *= corner[j] - point[j]
        volume += piece
        if size + objectives > len(stack):
            stack = _with_room(stack, size, 2 * (size + objectives))
        for j in range(objectives):
            if corner[j] < reference[j]:
                for i in range(objectives):
                    stack[size, i] = corner[i] if i == j else point[i]
                k = size - 1
                while k >= 0 and not _nowhere_above(stack, k, stack, size):
                    k -= 1
                if k < 0:
                    size += 1
    return volume


@kernel
def mesh(costs: Array, lines: Array, reference: Array) -> tuple[float, Array]:
    """Return the hypervolume and all contributions by MHC (Beume 2006, algorithm 3.3).

    The points span a mesh in all objectives but the last, which is a height. Over each cell, the
    space between the best and the second-best height belongs to the best point alone. `costs` is
    sorted by height, and row j of `lines` holds objective j's sorted values and its reference.
    """
    count, last = len(costs), len(reference) - 1
    cell, corner = np.zeros(last + 1, dtype=np.int64), np.empty((1, last))
    volume, owned = 0.0, np.zeros(count)
    while cell[last] == 0:
        area, owner, ceiling = 1.0, -1, reference[last]
        for j in range(last):
            corner[0, j] = lines[j, cell[j]]
            area *= lines[j, cell[j] + 1] - corner[0, j]
        for k in range(count if area > 0 else 0):
            if _nowhere_above(costs, k, corner, 0):
                if owner >= 0:
                    ceiling = costs[k, last]
                    break
                owner = k
        if owner >= 0:
            volume += area * (reference[last] - costs[owner, last])
            owned[owner] += area * (ceiling - costs[owner, last])
        j = 0
        while j < last and cell[j] == count - 1:
            cell[j] = 0
            j += 1
        cell[j] += 1
    return volume, owned
