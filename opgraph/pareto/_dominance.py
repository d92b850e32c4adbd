"""Who dominates whom.

Under constraints the smaller `violation` wins, and the objectives decide between equal violations
(Deb's constraint domination). Feasible points have a violation of 0.
"""

import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.validation import check_choice, check_flag, checked
from opgraph.pareto._input import Flags, moocore, numbers, rows, signs


@checked
def dominates(
    points: ArrayLike,
    others: ArrayLike,
    *,
    maximize: Flags = False,
    violation: ArrayLike | None = None,
    other_violation: ArrayLike | None = None,
) -> Array:
    """Tell whether each point is nowhere worse than its counterpart, and somewhere better.

    The last axis holds the objectives and the others broadcast, so `dominates(p[:, None], p)`
    compares all pairs.
    """
    a, b = np.atleast_1d(numbers("points", points), numbers("others", others))
    if a.shape[-1] != b.shape[-1]:
        raise ValueError(f"points have {a.shape[-1]} objectives, but others have {b.shape[-1]}.")
    if (violation is None) != (other_violation is None):
        raise ValueError("Give both violation and other_violation, or neither.")
    turn = signs(maximize, a.shape[-1])
    a, b = a * turn, b * turn
    mine, theirs = _violation(a, violation), _violation(b, other_violation)
    wins = (a <= b).all(axis=-1) & (a < b).any(axis=-1)
    outlives = np.isnan(theirs) & ~np.isnan(mine)
    return (mine < theirs) | ((mine == theirs) & wins) | outlives  # type: ignore[no-any-return]


@checked
def nondominated(
    points: ArrayLike,
    *,
    maximize: Flags = False,
    violation: ArrayLike | None = None,
    distinct: bool = False,
) -> Array:
    """Return a mask of the points that no other dominates, without failed ones.

    Equal points do not dominate each other. With `distinct`, only the first of them is kept.
    """
    costs, excess = _prepare(points, maximize, violation)
    mask: Array = excess == np.fmin.reduce(excess, initial=np.inf)
    mask[mask] = front_mask(_ordinal(costs[mask]), check_flag("distinct", distinct))
    return mask


@checked
def nondomination_ranks(
    points: ArrayLike, *, maximize: Flags = False, violation: ArrayLike | None = None
) -> Array:
    """Return each point's front: 0 if nothing dominates it, 1 if only points of 0 do, and so on."""
    costs, excess = _prepare(points, maximize, violation)
    if not excess.any():
        return _fronts(costs)
    levels, level, sizes = np.unique(excess, return_inverse=True, return_counts=True)
    order, ends = level.argsort(kind="stable"), sizes.cumsum()
    within, depth = np.zeros(len(costs), dtype=np.int64), np.ones(len(levels), dtype=np.int64)
    for k in np.flatnonzero((sizes > 1) & ~np.isnan(levels)):
        members = order[ends[k] - sizes[k] : ends[k]]
        within[members] = _fronts(costs[members])
        depth[k] += within[members].max()
    return np.asarray(within + (depth.cumsum() - depth)[level])


@checked
def outperforms(
    points: ArrayLike, others: ArrayLike, *, relation: str = "weak", maximize: Flags = False
) -> bool:
    """Tell whether one front is better than another as a whole, whatever one's preferences.

    These are Hansen and Jaszkiewicz's relations (Beume 2006, definitions 1.6 to 1.8), between the
    non-dominated points of each. Each `relation` implies those before it:

    - "weak": each of the `others` is equalled or dominated, and the two fronts differ.
    - "strong": also, at least one of the `others` is dominated.
    - "complete": all of the `others` are dominated.

    Any point outperforms an empty front. Of two fronts that cross, neither outperforms the other.
    """
    check_choice("relation", relation, ("weak", "strong", "complete"))
    a, b = (
        front[nondominated(front, maximize=maximize, distinct=True)] if len(front) else front
        for front in (rows(points), rows(others, name="others"))
    )
    if not len(a) or not len(b):
        return len(a) > 0
    if a.shape[1] != b.shape[1]:
        raise ValueError(f"points have {a.shape[1]} objectives, but others have {b.shape[1]}.")
    both = np.concatenate((a, b))
    if nondominated(both, maximize=maximize, distinct=True)[len(a) :].any():
        return False
    beaten = ~nondominated(both, maximize=maximize)[len(a) :]
    if relation == "complete":
        return bool(beaten.all())
    return bool(beaten.any()) or (relation == "weak" and len(a) > len(b))


def front_mask(costs: Array, distinct: bool = True) -> Array:
    """`nondominated` for finite costs, without checks."""
    if len(costs) < 2:
        return np.ones(len(costs), dtype=bool)
    return np.asarray(moocore.is_nondominated(_two_or_more(costs), keep_weakly=not distinct))


def _fronts(costs: Array) -> Array:
    if len(costs) < 2:
        return np.zeros(len(costs), dtype=np.int64)
    return np.asarray(moocore.pareto_rank(_two_or_more(_ordinal(costs))), dtype=np.int64)


def _two_or_more(costs: Array) -> Array:
    return np.ascontiguousarray(costs) if costs.shape[1] > 1 else costs.repeat(2, axis=1)


def _ordinal(costs: Array) -> Array:
    """Spare moocore the values that it uses as sentinels, keeping the order in each objective."""
    if (np.abs(costs) < 1e308).all():
        return costs
    return np.stack([np.sort(c).searchsorted(c) for c in costs.T], axis=1).astype(float)


def _prepare(
    points: ArrayLike, maximize: Flags, violation: ArrayLike | None
) -> tuple[Array, Array]:
    qualities = rows(points, np.size(maximize))
    costs = qualities * signs(maximize, qualities.shape[1])
    return costs, _violation(costs, violation)


def _violation(costs: Array, violation: ArrayLike | None) -> Array:
    """Return each point's violation, and NaN if it has failed."""
    total = numbers("violation", 0.0 if violation is None else violation)
    if total.shape not in ((), costs.shape[:-1]):
        raise ValueError(
            f"violation needs one total per point, shape {costs.shape[:-1]}, not {total.shape}. "
            "For constraint values g, pass np.maximum(g, 0).sum(axis=1)."
        )
    return np.where(np.isnan(costs).any(axis=-1), np.nan, np.maximum(total, 0.0))


#: Its name in releases up to 1.1.
ranks = nondomination_ranks
