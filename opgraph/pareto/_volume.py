"""The exact hypervolume, and each point's contribution to it."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.validation import check_choice, check_flag, checked
from opgraph.pareto import _methods as methods
from opgraph.pareto._dominance import front_mask
from opgraph.pareto._input import Flags, box, kernels, moocore

#: A computation that is estimated to take longer needs `force`.
_MOST_SECONDS = 600.0


class _Method(NamedTuple):
    volume: Callable[[Array, Array], float]
    #: A rough time for m points of a spherical front in d objectives. It reads no clock, so that
    #: the same call is refused on every machine.
    seconds: Callable[[int, int], float]


def _slicing_seconds(m: int, d: int) -> float:
    return 2e-5 * math.comb(m + d - 3, d - 2) + (d > 2) * 2e-8 * m**2


_METHODS = {
    "moocore": _Method(
        methods.by_moocore,
        lambda m, d: min(methods.sweep_seconds(m, d), methods.subset_seconds(m, d)),
    ),
    "hso": _Method(methods.hso, _slicing_seconds),
    "hso_mdp": _Method(
        partial(methods.ordered_hso, work=methods.surviving_points), _slicing_seconds
    ),
    "hso_mww": _Method(
        partial(methods.ordered_hso, work=methods.worst_case_work), _slicing_seconds
    ),
    "lebmeasure": _Method(methods.lebmeasure, lambda m, d: 1e-8 * m**d),
    "mhc": _Method(lambda *given: methods.mhc(*given)[0], lambda m, d: 3e-9 * m**d),
    "overmars_yap": _Method(methods.overmars_yap, lambda m, d: 2e-5 * m ** (d / 2)),
}

#: The exact algorithms that `method` can name.
METHODS = tuple(_METHODS)


@checked
def hypervolume(
    points: ArrayLike,
    reference_point: ArrayLike,
    *,
    maximize: Flags = False,
    method: str = "moocore",
    force: bool = False,
) -> float:
    """Return the volume that the points dominate, up to the reference point.

    A point that is not better than the reference point in every objective adds nothing. A size
    that is estimated to take over ten minutes raises ValueError, unless `force` is set. moocore
    cannot be interrupted by Ctrl-C. Volumes are right at any scale of the objectives. An infinitely
    good value gives an infinite volume, and no points give 0.

    The default `method` is the one to use. The others are those of Beume 2006, chapter 3, written to
    be read and compared. For m points and d objectives:

    | `method` | Algorithm | Worst case |
    |---|---|---|
    | "moocore" | Dimension sweeps; inclusion and exclusion for few points | m log m to d = 3, then m^(d-2) |
    | "hso" | Slicing by objectives | m^(d-1) |
    | "hso_mdp", "hso_mww" | The same, with the objectives ordered by a heuristic | m^(d-1) |
    | "lebmeasure" | Cuts off one box at a time | exponential in d |
    | "mhc" | A mesh that gives all contributions at once, extended to any d | m^d |
    | "overmars_yap" | A sweep over an orthogonal partition | m^(d/2) log m |
    """
    _check_options(method, force)
    scaled = box(points, reference_point, maximize)
    if scaled.unbounded.any():
        return math.inf
    front = scaled.costs[front_mask(scaled.costs)]
    if not force:
        _check_time(method, *front.shape, each=False)
    return float(scaled.unscale(_volume(front, scaled.reference, method)))


@checked
def contributions(
    points: ArrayLike,
    reference_point: ArrayLike,
    *,
    maximize: Flags = False,
    method: str = "moocore",
    force: bool = False,
) -> Array:
    """Return the hypervolume that would be lost without each point. Arguments as `hypervolume`.

    That (Beume 2006, eq. 2.1) is 0 for a dominated point and for each of several equal ones. A
    dominated point lessens the contribution of a point that alone dominates it.
    """
    _check_options(method, force)
    scaled = box(points, reference_point, maximize)
    costs, reference = scaled.costs, scaled.reference
    first = front_mask(costs)
    alone = first & front_mask(costs[::-1])[::-1]
    relevant = first.copy()
    relevant[~first] = front_mask(costs[~first])
    near, objectives = costs[relevant], len(reference)
    owned = np.zeros(len(costs))
    swept = method == "moocore" and (objectives == 2 or (objectives == 3 and first.all()))
    if not force and not swept:
        _check_time(method, *near.shape, each=True)
    if swept and len(near):
        owned = moocore.hv_contributions(costs, ref=reference, ignore_dominated=objectives == 3)
    elif method == "mhc" and len(near):
        owned[relevant] = methods.mhc(near, reference)[1]
    else:
        owned[alone] = [
            _exclusive(near[i], np.delete(near, i, axis=0), reference, method)
            for i in np.flatnonzero(alone[relevant])
        ]
    result = np.zeros(len(scaled.inside))
    result[scaled.inside] = np.select(
        [~alone, scaled.unbounded], [0, np.inf], scaled.unscale(owned)
    )
    return result


def _volume(front: Array, reference: Array, method: str) -> float:
    if len(front) < 2:
        return float(np.prod(reference - front, axis=1).sum())
    return _METHODS[method].volume(front, reference)


def _exclusive(point: Array, others: Array, reference: Array, method: str) -> float:
    """Return what `point` alone dominates.

    The subtraction happens within the smallest box around that region. The difference of two
    whole hypervolumes would drown a small contribution in rounding errors.
    """
    worse = others > point
    bounds = worse & (worse.sum(axis=1) == 1)[:, None]
    corner = np.vstack([np.where(bounds, others, reference), reference]).min(axis=0)
    shared = np.maximum(others[(others < corner).all(axis=1)], point)
    shared = shared[front_mask(shared)]
    if method == "lebmeasure":
        return kernels.lebmeasure(np.vstack([shared, point]), corner, len(shared))
    return max(float(np.prod(corner - point)) - _volume(shared, corner, method), 0.0)


def _check_options(method: str, force: bool) -> None:
    check_choice("method", method, METHODS)
    check_flag("force", force)


def contribution_seconds(count: int, objectives: int) -> float:
    """Estimate roughly how long `contributions` takes, to choose between it and sampling."""
    return _expected_seconds("moocore", count, objectives, each=True)


def _expected_seconds(method: str, count: int, objectives: int, each: bool) -> float:
    """Estimate the time for a hypervolume, or with `each` for all contributions."""
    try:
        once = _METHODS[method].seconds(count, objectives) if min(count, objectives) > 1 else 0.0
    except OverflowError:
        return math.inf
    if not each or method == "mhc":
        return once
    # The fewer the objectives, the fewer points border on a contribution.
    return once * (1 + count * min(1, objectives / 12) ** 3) + 1e-7 * count**2


def _check_time(method: str, count: int, objectives: int, *, each: bool) -> None:
    if _expected_seconds(method, count, objectives, each) > _MOST_SECONDS:
        faster = _expected_seconds("moocore", count, objectives, each) <= _MOST_SECONDS
        raise ValueError(
            f"The exact hypervolume of {count:,} points in {objectives} objectives may take hours "
            f"with method={method!r}. Use {'the default method or ' * faster}sampled_hypervolume, "
            "or insist with force=True."
        )
