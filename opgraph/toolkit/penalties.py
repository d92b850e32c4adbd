"""Telling a huge penalty for a failed design, such as 1e38, from the ordinary costs beside it.

Whatever scales by a range must leave penalties out of it, as it does with infinity, or all other
costs become alike. Both functions are kernels, which Python and other kernels can call.

Penalties are left out of distances, volumes, grids, default reference points, proportional selection
and the first temperature. With several objectives, selection ranks an individual with a penalty in
any objective, or infinity in all, behind the other feasible ones. An `Archive`, results and the
history take all values as they are.
"""

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.compilation import kernel

__all__ = ["least_penalty", "penalties_to_infinity"]

#: Without a least size, costs that converge to 0 would make penalties of all the others.
_HUGE = 1e8
_GAP = 1e6
_SURE_GAP = 1e20
#: Costs below this may be the rounding errors of an objective in large units.
_ZERO = 1e-5


@kernel
def least_penalty(costs: Array) -> float:
    """Return the least penalty among the costs of one objective, or infinity if there is none.

    Penalties are at least 1e8, and a million times the size of all lower costs, which are not all
    equal. If they are the majority and differ by over 0.1%, the factor must be 1e20: such costs are
    more likely ordinary ones in large units, above a few that are nearly 0. Above costs
    that are all below 1e-5, a penalty is a round number or at least 1e20, for the same reason.
    """
    for cost in costs:
        if cost >= _HUGE:
            break
    else:
        return np.inf
    low, top, count = np.inf, -np.inf, 0
    for cost in costs:
        if abs(cost) < np.inf:
            low, top, count = min(low, cost), max(top, cost), count + 1
    least, edge = np.inf, top
    while edge >= _HUGE:  # Downwards from gap to gap, which needs no sorting.
        near, rest, below = edge, -np.inf, 0
        for cost in costs:
            if cost > edge / _GAP:
                near = min(near, cost)
            elif cost > -np.inf:
                rest, below = max(rest, cost), below + 1
        if rest <= low:
            break
        if near == edge:
            likely = 2 * below >= count or top / 1.001 <= edge
            size = max(abs(low), abs(rest))
            digits = edge / 10.0 ** (np.floor(np.log10(edge)) - 2)
            meant = size >= _ZERO or edge >= _SURE_GAP or abs(digits - np.rint(digits)) < 1e-6
            if meant and edge / (_GAP if likely else _SURE_GAP) >= size:
                least, top, count = edge, rest, below
        edge = near if near < edge else rest
    return least


@kernel
def penalties_to_infinity(costs: Array) -> Array:
    """Return a copy of a table of floats, a column per objective, with infinity for each penalty."""
    out = np.empty(costs.shape)
    for j in range(costs.shape[1]):
        least = least_penalty(costs[:, j])
        for i in range(len(costs)):
            out[i, j] = np.inf if costs[i, j] >= least else costs[i, j]
    return out
