"""How the distribution of CMA-ES lies over a space: its margins, and its integers."""

import functools
import math
from statistics import NormalDist

import numpy as np

from opgraph import Integer, Mixed, Real
from opgraph.operators.methods.cma import _kernels as kernels
from opgraph.operators.methods.cma.state import Distribution
from opgraph.toolkit import Array, Coordinates

SPACES = (Real, Integer, Mixed)
#: No standard deviation exceeds this share of its variable's range.
WIDEST = 1 / 3


def mean_at(solution: Array, axes: Coordinates, margins: Array) -> Array:
    """Return the mean that is folded onto a solution."""
    point = axes.encode(solution)
    places = zip(point, point, axes.lower, axes.upper, margins, strict=True)
    return np.array([kernels.unfold(*place) for place in places])


def margins_for(share: float, starts: Array | None, deviations: Array, axes: Coordinates) -> Array:
    """Return the margins, narrowed where they would squeeze the first steps from a start."""
    margins = share * axes.span
    margins[integers(axes)] = 0.0
    if starts is None:
        return margins
    points = axes.encode(starts)
    room = np.minimum(points - axes.lower, axes.upper - points).min(axis=0)
    return np.where((room < 0.8 * margins) & (margins > deviations), deviations / 2, margins)


def points_behind(solutions: Array, drawn: Array, axes: Coordinates, margins: Array) -> Array:
    """Return the points behind the solutions: as `drawn` and folded, unless they were changed."""
    box = (np.tile(side, len(drawn)) for side in (axes.lower, axes.upper, margins))
    folded = kernels.fold(drawn.ravel(), *box).reshape(drawn.shape)
    return np.where(axes.decode(folded) == solutions, folded, axes.encode(solutions))


@functools.lru_cache(maxsize=4)
def integers(axes: Coordinates) -> Array:
    """Return the columns that hold whole numbers and are not fixed."""
    return np.flatnonzero((axes.kinds != "real") & (axes.span > 0))


def holding(distribution: Distribution, axes: Coordinates) -> Distribution:
    """Return it with the bounds that can hold a variable. An integer is mirrored at its own."""
    if not len(integers(axes)):
        return distribution
    return *distribution[:5], *_bounds_of_reals(axes)


@functools.lru_cache(maxsize=4)
def _bounds_of_reals(axes: Coordinates) -> tuple[Array, Array]:
    lower, upper = axes.lower.copy(), axes.upper.copy()
    lower[integers(axes)], upper[integers(axes)] = -math.inf, math.inf
    return lower, upper


@functools.lru_cache(maxsize=4)
def least_deviation(axes: Coordinates) -> float:
    """Return the standard deviation below which an integer would freeze.

    With it, an integer leaves its value once in n generations of the default size, or more often.
    A larger one would drown the reals' ranking in the integers' noise.
    """
    n = np.count_nonzero(axes.span)
    chance = 1 / (n * (4 + 3 * math.log(n)))
    return 0.5 / NormalDist().inv_cdf(1 - chance / 2)
