"""A convex quadratic programme, solved through its dual by an active-set method.

It is to minimise `g d + d B d / 2` where `rows d <= limits`. Only the inverse of B is needed, as a
function. A cap on a row's multiplier makes that row elastic: it may be missed at that price.
"""

from collections.abc import Callable

import numpy as np

from opgraph.operators.quasi_newton import dot
from opgraph.toolkit import Array

#: Applies the inverse of B to each row of a matrix.
Inverse = Callable[[Array], Array]


def solve(inverse: Inverse, g: Array, rows: Array, limits: Array, room: Array) -> tuple[Array, ...]:
    """Return the step within `room`, the rows' multipliers, B times the step, and what rows miss."""
    step, n = -inverse(g[None])[0], len(g)
    pulls, multipliers, count = inverse(rows), np.zeros(len(rows)), len(rows)
    # Far above any multiplier that a step across the whole room, or against the gradient, calls for.
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    stiffness = 1 / np.maximum(np.einsum("ij,ij->i", rows, pulls), 1e-300)
    force = np.abs(g).sum() + (stiffness * lengths**2).max(initial=0.0)
    caps, bounded = np.where(lengths > 0, 1e4 * force / lengths, 0.0), np.zeros((2, n), bool)
    while True:  # Bounds become rows only once they are crossed.
        step, multipliers = _ascend(step, multipliers, rows, pulls, limits, caps)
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


def _ascend(
    step: Array, multipliers: Array, rows: Array, pulls: Array, limits: Array, caps: Array
) -> tuple[Array, Array]:
    """Move the multipliers within 0 and their caps, and the step with them, until all are optimal."""
    multipliers, settled = multipliers.copy(), True
    sizes = np.abs(rows).sum(axis=1)
    for _ in range(30 + 10 * len(rows)):
        over = dot(rows, step) - limits
        # Rounding spreads from the step's largest entry, also to those that rest on a bound.
        dust = 1e-13 * (sizes * np.abs(step).max() + np.abs(limits)) + 1e-300
        low, high = multipliers <= 0, multipliers >= caps
        free = ~low & ~high
        if settled:
            wrong = ((over > dust) & ~high) | ((over < -dust) & ~low)
            if not wrong.any():
                break
            free |= wrong
        at = np.flatnonzero(free)
        matrix = np.einsum("ik,jk->ij", rows[at], pulls[at])
        while len(at):
            move = _solve_definite(matrix, over[at])
            stay = ~((low[at] & (move < 0)) | (high[at] & (move > 0)))
            if stay.all():
                break
            at, matrix = at[stay], matrix[stay][:, stay]
        if not len(at):
            if settled:
                break
            settled = True
            continue
        new, settled = _moved(multipliers[at], move, caps[at], matrix, over[at])
        step = step - dot(pulls[at].T, new - multipliers[at])
        multipliers[at] = new
    return step, multipliers


def _moved(old: Array, move: Array, caps: Array, matrix: Array, over: Array) -> tuple[Array, bool]:
    """Move up to the first limit, or along the limits if that gains more. Tell if none was met."""
    ends = np.where(move > 0, caps, 0.0)
    reach = np.where(move != 0, (ends - old) / move, np.inf)
    if (first := reach.min()) >= 1:
        return old + move, True
    shares = [first, *(share for share in (0.1, 0.3, 1.0) if share > first)]
    options = [np.where(reach <= share, ends, old + share * move) for share in shares]
    return max(options, key=lambda new: dot(new - old, over - dot(matrix, new - old) / 2)), False


def _solve_definite(matrix: Array, right: Array) -> Array:
    """Solve by elimination. A least pivot lets rows depend on each other."""
    least = 1e-13 * matrix.diagonal() + 1e-300
    table, found = np.column_stack((matrix, right)), np.zeros(len(right))
    for k in range(len(right)):
        table[k, k + 1 :] /= max(table[k, k], least[k])
        table[k + 1 :, k + 1 :] -= table[k + 1 :, k, None] * table[k, k + 1 :]
    for k in reversed(range(len(right))):
        found[k] = table[k, -1] - dot(table[k, k + 1 : -1], found[k + 1 :])
    return found
