"""Compiled loops of the operators that serve every space."""

import math

import numpy as np

from opgraph.toolkit import Array, inline, kernel
from opgraph.toolkit.streams import below, normal, start


@kernel
def family_mean(families: Array) -> Array:
    """Return the mean over the second of three axes."""
    count, size, n = families.shape
    out = np.zeros((count, n))
    for i in range(count):
        for member in range(size):
            for j in range(n):
                out[i, j] += families[i, member, j]
        for j in range(n):
            out[i, j] *= 1.0 / size
    return out


@inline
def beats(violation: float, cost: float, other_violation: float, other_cost: float) -> bool:
    """Tell whether one individual is strictly better than another."""
    if violation != other_violation:
        return violation < other_violation
    return cost == cost and not cost >= other_cost


@inline
def _mix(best: float, worst: float, factor: float) -> float:
    mixed = worst + factor * (best - worst)
    return best if factor == 1 else mixed if math.isfinite(mixed) else worst


@kernel
def beat_parents(
    costs: Array,
    violation: Array,
    family: Array,
    rivals: Array,
    rival_violation: Array,
    size: int,
    factor: float,
) -> Array:
    """Tell which children beat the mix of the best and the worst of their `size` rivals.

    Without constraints the two violations are empty.
    """
    success, constrained = np.empty(len(costs), np.bool_), len(violation) > 0
    if len(family) != len(costs) or (
        constrained and (len(violation) != len(costs) or len(rival_violation) != len(rivals))
    ):
        raise ValueError("quality, violation and family need one entry per individual.")
    for i in range(len(costs)):
        first = family[i] * size
        if size < 1 or not 0 <= family[i] < len(rivals) // size:
            raise ValueError("A child's family is not among the parents.")
        best = worst = (rival_violation[first] if constrained else 0.0, rivals[first])
        for row in range(first + 1, first + size):
            rival = (rival_violation[row] if constrained else 0.0, rivals[row])
            if beats(rival[0], rival[1], best[0], best[1]):
                best = rival
            if beats(worst[0], worst[1], rival[0], rival[1]):
                worst = rival
        bar = _mix(best[0], worst[0], factor), _mix(best[1], worst[1], factor)
        success[i] = beats(violation[i] if constrained else 0.0, costs[i], bar[0], bar[1])
    return success


@kernel
def tournaments(seed: int, costs: Array, count: int, size: int) -> Array:
    """Return the winners of `count` tournaments. NaN loses, and a tie goes to the first drawn."""
    if not len(costs):
        raise ValueError("The population is empty, so there is nothing to select.")
    state, winners = start(seed), np.empty(count, np.int64)
    for i in range(count):
        state, winner = below(state, len(costs))
        for _ in range(size - 1):
            state, rival = below(state, len(costs))
            if beats(0.0, costs[rival], 0.0, costs[winner]):
                winner = rival
        winners[i] = winner
    return winners


@kernel
def take_in_order(
    success: Array, earlier: int, required: int, least: int, most: int
) -> tuple[int, bool]:
    """Return how many children to take, and whether that gives the successes and the number needed.

    The first `earlier` entries of `success` are of children that were taken before.
    """
    if not 0 <= earlier <= len(success):
        raise ValueError("success needs one entry per individual.")
    found, count = np.count_nonzero(success[:earlier]), 0
    while (found < required or count < least) and count < min(most, len(success) - earlier):
        found += success[earlier + count]
        count += 1
    return count, bool(found >= required and count >= least)


@kernel
def rows_to_keep(success: Array, best_first: Array, required: int, size: int) -> Array:
    """Return the first `required` successes and the best others, `size` at most, in row order."""
    if len(success) < len(best_first):
        raise ValueError("success needs one entry per individual.")
    keep, kept = np.zeros(len(best_first), np.bool_), 0
    for row in range(len(keep)):
        if success[row] and kept < required:
            keep[row], kept = True, kept + 1
    for row in best_first:
        if kept < size and not keep[row]:
            keep[row], kept = True, kept + 1
    return np.flatnonzero(keep)


@kernel
def normals(seed: int, rows: int, columns: int) -> Array:
    """Return a matrix of standard normal numbers."""
    state, out = start(seed), np.empty(rows * columns)
    for i in range(out.size):
        state, out[i] = normal(state)
    return out.reshape(rows, columns)


@kernel
def distinct_groups(seed: int, size: int, groups: int, members: int) -> Array:
    """Return `groups` runs of `members` distinct numbers below `size`, each in random order."""
    if members > size:
        raise ValueError("There are too few individuals for a group of distinct ones.")
    state, deck, out = start(seed), np.arange(size), np.empty(groups * members, np.int64)
    for group in range(groups):
        for i in range(members):
            state, offset = below(state, size - i)
            deck[i], deck[i + offset] = deck[i + offset], deck[i]
            out[group * members + i] = deck[i]
    return out
