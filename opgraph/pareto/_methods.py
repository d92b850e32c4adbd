"""Exact hypervolume algorithms: moocore's, and those of Beume 2006, chapter 3.

Each takes finite costs below the reference point, in two or more objectives, of which none weakly
dominates another.
"""

import math
from collections.abc import Callable

import numpy as np

from opgraph.base.arrays import Array
from opgraph.pareto._dominance import front_mask
from opgraph.pareto._input import kernels, moocore

#: moocore takes no more objectives than this.
_MOST_OBJECTIVES = 31
#: Up to this many points, inclusion and exclusion is quick in any number of objectives.
_FEW = 12


def by_moocore(costs: Array, reference: Array) -> float:
    """moocore's dimension sweep; for few points in many objectives, inclusion and exclusion."""
    count, objectives = costs.shape
    if sweep_seconds(count, objectives) <= subset_seconds(count, objectives):
        return float(moocore.hypervolume(costs, ref=reference))
    volume = 0.0
    while len(costs) > _FEW:
        point, costs = costs[0], costs[1:]
        shared = np.maximum(costs, point)
        volume += np.prod(reference - point) - by_moocore(shared[front_mask(shared)], reference)
    corners, sign = np.full((1, objectives), -np.inf), np.array([-1.0])
    for point in costs:
        corners, sign = np.vstack([corners, np.maximum(corners, point)]), np.hstack([sign, -sign])
    return float(volume + math.fsum(sign[1:] * np.prod(reference - corners[1:], axis=1)))


def sweep_seconds(count: int, objectives: int) -> float:
    """Estimate moocore's time on a spherical front."""
    if objectives > _MOST_OBJECTIVES:
        return math.inf
    if objectives <= 3 or count <= _FEW:
        return 0.0
    if objectives == 4:
        return 5e-10 * count**2
    return 1.5e-8 * math.comb(count + objectives - 4, objectives - 3)


def subset_seconds(count: int, objectives: int) -> float:
    """Estimate the time for inclusion and exclusion."""
    return 1e-8 * objectives * 2.0 ** min(count, 500)


def hso(costs: Array, reference: Array) -> float:
    """Hypervolume by slicing objectives, from the last to the first (algorithm 3.1)."""
    costs = costs[costs[:, -1].argsort()]
    depths = np.append(costs[1:, -1], reference[-1]) - costs[:, -1]
    if len(reference) == 2:
        return float((depths * (reference[0] - costs[:, 0])).sum())
    volume = 0.0
    for i in np.flatnonzero(depths):
        section = costs[: i + 1, :-1]
        volume += depths[i] * hso(section[front_mask(section)], reference[:-1])
    return volume


def slicing_order(costs: Array, work: Callable[[Array, Array], float]) -> list[int]:
    """Order the objectives for `hso`, so that each slicing leaves the least `work`."""
    left, order = list(range(costs.shape[1])), list[int]()
    while len(left) > 2:
        works = [work(costs[:, j], costs[:, [k for k in left if k != j]]) for j in left]
        order.insert(0, left.pop(works.index(min(works))))
    return left + order


def surviving_points(sliced: Array, rest: Array) -> float:
    """MDP's measure: the points that are not dominated once an objective is left out."""
    return int(front_mask(rest).sum())


def worst_case_work(sliced: Array, rest: Array) -> float:
    """MWW's measure: equation 3.3, summed over the slices."""
    rest, objectives = rest[sliced.argsort()], rest.shape[1]
    sizes = (int(front_mask(rest[: i + 1]).sum()) for i in range(len(rest)))
    return sum(math.comb(size + objectives - 2, objectives - 1) for size in sizes)


def ordered_hso(costs: Array, reference: Array, work: Callable[[Array, Array], float]) -> float:
    """`hso` after a heuristic has ordered the objectives (section 3.1.2)."""
    order = slicing_order(costs, work)
    return hso(costs[:, order], reference[order])


def lebmeasure(costs: Array, reference: Array) -> float:
    """Fleischer's LebMeasure (algorithm 3.2)."""
    return kernels.lebmeasure(costs, reference, 0)


def mhc(costs: Array, reference: Array) -> tuple[float, Array]:
    """The hypervolume and the contributions from one mesh. Here points may be dominated."""
    order = costs[:, -1].argsort()
    lines = np.vstack([np.sort(costs, axis=0), reference]).T.copy()
    volume, owned = kernels.mesh(costs[order], lines, reference)
    return volume, owned[order.argsort()]


def overmars_yap(costs: Array, reference: Array) -> float:
    """Sweep the last objective over an orthogonal partition of the others (section 3.2.2).

    The partition tree is walked depth first and never stored, so each cell is swept on its own.
    """
    costs, few = costs[costs[:, -1].argsort()], math.sqrt(len(costs))
    cells = [(costs, costs[:, :-1].min(axis=0), reference[:-1], reference[-1], 0)]
    volume = 0.0
    while cells:
        points, low, high, top, axis = cells.pop()
        cuts = points[:, :-1] > low
        for i in np.flatnonzero(~cuts.any(axis=1))[:1]:  # The lowest that covers the whole cell.
            volume += np.prod(high - low) * (top - points[i, -1])
            points, cuts, top = points[:i], cuts[:i], points[i, -1]
        if (cuts.sum(axis=1) == 1).all():  # Only piles are left, and they form a trellis.
            free = np.minimum.accumulate(np.where(cuts, points[:, :-1], high)) - low
            depths = np.append(points[1:, -1], top) - points[:, -1]
            volume += ((np.prod(high - low) - free.prod(axis=1)) * depths).sum()
            continue
        axis, split = _split(points, cuts, axis, few)
        on_axis = np.arange(len(low)) == axis
        below = points[points[:, axis] < split]
        cells.append((below, low, np.where(on_axis, split, high), top, axis))
        cells.append((points, np.where(on_axis, split, low), high, top, axis))
    return float(volume)


def _split(points: Array, cuts: Array, axis: int, few: float) -> tuple[int, float]:
    """Algorithm 3.5: split at points that cut an earlier axis too, else among more than a few."""
    while True:
        bounds = points[cuts[:, axis] & cuts[:, :axis].any(axis=1), axis]
        if not len(bounds) and cuts[:, axis].sum() > few:
            bounds = points[cuts[:, axis], axis]
        if len(bounds):
            return axis, np.sort(bounds)[len(bounds) // 2]
        axis += 1
