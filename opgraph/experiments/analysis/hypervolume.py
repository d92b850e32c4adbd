"""The hypervolume by which runs with several objectives are compared."""

from collections.abc import Iterable, Sequence

import numpy as np

import opgraph.pareto as pareto
from opgraph.base.arrays import Array
from opgraph.base.lazy import LazyModule

penalties = LazyModule("opgraph.toolkit.penalties")

#: As in Bader and Zitzler 2011, section 6.2: exact up to five objectives, and sampled above.
_MOST_EXACT = 5
_SAMPLES = 1_000_000


def hypervolume(front: Array, reference_point: Sequence[float], maximize: Sequence[bool]) -> float:
    """Return the volume that a front dominates. The same front always gives the same number."""
    if len(reference_point) <= _MOST_EXACT:
        return pareto.hypervolume(front, reference_point, maximize=maximize, force=True)
    return pareto.sampled_hypervolume(
        front, reference_point, maximize=maximize, samples=_SAMPLES, seed=0
    ).value


def common_reference(fronts: Iterable[Array], maximize: Sequence[bool]) -> tuple[float, ...] | None:
    """Return a point a tenth of the fronts' joint extent beyond their worst values, if any.

    Points with an infinite value or a huge penalty do not count.
    """
    signs = np.where(maximize, -1.0, 1.0)
    costs = np.concatenate([np.zeros((0, len(signs))), *fronts]) * signs
    costs = costs[np.isfinite(penalties.penalties_to_infinity(costs)).all(axis=1)]
    if not len(costs):
        return None
    extent = np.ptp(costs, axis=0)
    return tuple((signs * (costs.max(axis=0) + np.where(extent > 0, extent / 10, 1.0))).tolist())
