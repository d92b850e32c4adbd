"""A convex quadratic programme, solved through its dual by an active-set method.

It is to minimise `g p + p B p / 2` where `rows p <= limits`. Only the inverse of B is needed, as a
function. A cap on a row's multiplier makes that row elastic: it gets a slack at that price.
"""

from collections.abc import Callable

import numpy as np

from opgraph.operators.methods.sqp import _active_set as active_set
from opgraph.operators.methods.sqp import dot
from opgraph.toolkit import Array

#: Applies the inverse of B to each row of a matrix.
Inverse = Callable[[Array], Array]


def solve(inverse: Inverse, g: Array, rows: Array, limits: Array, room: Array) -> tuple[Array, ...]:
    """Return the step within `room`, the rows' multipliers, B times the step, and the slacks."""
    step, n = -inverse(g[None])[0], len(g)
    if not len(rows) and ((room[0] <= step) & (step <= room[1])).all():
        return step, limits, -g, limits
    h_rows, multipliers, count = inverse(rows), np.zeros(len(rows)), len(rows)
    # Far above any multiplier that a step across the whole room, or against the gradient, calls for.
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    curvatures = 1 / np.maximum(np.einsum("ij,ij->i", rows, h_rows), 1e-300)
    largest = np.abs(g).sum() + (curvatures * lengths**2).max(initial=0.0)
    caps, bounded = np.where(lengths > 0, 1e4 * largest / lengths, 0.0), np.zeros((2, n), bool)
    while True:  # Bounds become rows only once they are crossed.
        rows, h_rows = np.ascontiguousarray(rows), np.ascontiguousarray(h_rows)
        active_set.ascend(step, multipliers, rows, h_rows, limits, caps)
        sides, variables = np.nonzero(~bounded & [step < room[0], step > room[1]])
        if not len(sides):
            break
        bounded[sides, variables], signs = True, 2.0 * sides - 1
        new = signs[:, None] * (variables[:, None] == np.arange(n))
        rows, h_rows = np.concatenate((rows, new)), np.concatenate((h_rows, inverse(new)))
        limits = np.append(limits, signs * room[sides, variables])
        caps = np.append(caps, signs * signs * np.inf)
        multipliers = np.append(multipliers, 0 * signs)
    step = np.clip(step, *room)
    slack = np.where(multipliers >= caps, np.maximum(dot(rows, step) - limits, 0.0), 0.0)
    return step, multipliers[:count], -g - dot(rows.T, multipliers), slack[:count]
