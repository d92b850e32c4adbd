"""A convex quadratic programme, solved through its dual by an active-set method.

It is to minimise `g d + d B d / 2` where `rows d <= limits`. Only the inverse of B is needed, as a
function. A cap on a row's multiplier makes that row elastic: it may be missed at that price.
"""

from collections.abc import Callable

import numpy as np

from opgraph.operators.methods.sqp import _active_set as active_set
from opgraph.operators.methods.sqp import dot
from opgraph.toolkit import Array

#: Applies the inverse of B to each row of a matrix.
Inverse = Callable[[Array], Array]


def solve(inverse: Inverse, g: Array, rows: Array, limits: Array, room: Array) -> tuple[Array, ...]:
    """Return the step within `room`, the rows' multipliers, B times the step, and what rows miss."""
    step, n = -inverse(g[None])[0], len(g)
    if not len(rows) and ((room[0] <= step) & (step <= room[1])).all():
        return step, limits, -g, limits
    pulls, multipliers, count = inverse(rows), np.zeros(len(rows)), len(rows)
    # Far above any multiplier that a step across the whole room, or against the gradient, calls for.
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    stiffness = 1 / np.maximum(np.einsum("ij,ij->i", rows, pulls), 1e-300)
    force = np.abs(g).sum() + (stiffness * lengths**2).max(initial=0.0)
    caps, bounded = np.where(lengths > 0, 1e4 * force / lengths, 0.0), np.zeros((2, n), bool)
    while True:  # Bounds become rows only once they are crossed.
        rows, pulls = np.ascontiguousarray(rows), np.ascontiguousarray(pulls)
        active_set.ascend(step, multipliers, rows, pulls, limits, caps)
        sides, variables = np.nonzero(~bounded & [step < room[0], step > room[1]])
        if not len(sides):
            break
        bounded[sides, variables], signs = True, 2.0 * sides - 1
        new = signs[:, None] * (variables[:, None] == np.arange(n))
        rows, pulls = np.concatenate((rows, new)), np.concatenate((pulls, inverse(new)))
        limits = np.append(limits, signs * room[sides, variables])
        caps, multipliers = (
            np.append(caps, signs * signs * np.inf),
            np.append(multipliers, 0 * signs),
        )
    step = np.clip(step, *room)
    missed = np.where(multipliers >= caps, np.maximum(dot(rows, step) - limits, 0.0), 0.0)
    return step, multipliers[:count], -g - dot(rows.T, multipliers), missed[:count]
