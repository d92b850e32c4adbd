"""Who is better under one objective.

Costs are qualities turned so that lower is better (`Problem.costs`). NaN ranks worst. Under
constraints the smaller violation wins, and the cost decides between equal violations (Deb's rule).
"""

import numpy as np

from opgraph.base.arrays import Array


def order(costs: Array, violation: Array | None = None) -> Array:
    """Return the indices from best to worst. Ties keep their order."""
    if violation is None:
        return costs.argsort(kind="stable")
    return np.asarray(np.lexsort((costs, violation)))


def ranks(costs: Array, violation: Array | None = None) -> Array:
    """Return for each individual how many are strictly better."""
    if violation is None:
        return np.sort(costs).searchsorted(costs)
    return ranks(ranks(violation) * len(costs) + ranks(costs))


def better(
    costs: Array, other: Array, violation: Array | None = None, other_violation: Array | None = None
) -> Array:
    """Tell, element by element, whether `costs` is strictly better than `other`."""
    wins = ~(costs >= other) & (costs == costs)
    if violation is not None and other_violation is not None:
        wins = (violation < other_violation) | ((violation == other_violation) & wins)
    return np.asarray(wins)


def total_violation(quality: Array, g: Array) -> Array:
    """Return the sum of each row's positive `g`; infinity where the evaluation failed."""
    violation = np.maximum(g, 0.0).sum(axis=1)
    violation[failed(quality, g)] = np.inf
    return np.asarray(violation)


def failed(quality: Array, g: Array | None = None) -> Array:
    """Tell for each row whether any of its values is NaN."""
    bad = np.isnan(quality) if quality.ndim == 1 else np.isnan(quality).any(axis=1)
    return np.asarray(bad if g is None else bad | np.isnan(g).any(axis=1))
