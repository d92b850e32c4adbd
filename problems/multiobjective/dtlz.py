"""DTLZ1 to DTLZ7 (Deb, Thiele, Laumanns and Zitzler 2005), for any number of objectives."""

from typing import ClassVar

import numpy as np

from opgraph import Real
from opgraph.problems.multiobjective import _kernels as kernels
from opgraph.problems.multiobjective import fronts
from opgraph.problems.multiobjective.fronts import KnownFront
from opgraph.problems.rows import checked_rows
from opgraph.toolkit import Array, check_integer


class _DTLZ(KnownFront):
    """The first `objectives - 1` variables pick a place on the front, the others the distance.

    By default there are 10 of the latter, but 5 in DTLZ1 and 20 in DTLZ7.
    """

    _number: ClassVar[int]
    #: How many distance variables the authors recommend, which gives the default of `n`.
    _distance: ClassVar[int] = 10

    def __init__(self, n: int | None = None, *, objectives: int = 3) -> None:
        objectives = check_integer("objectives", objectives, 2)
        self.n = objectives - 1 + self._distance if n is None else check_integer("n", n)
        if self.n < objectives:
            raise ValueError(f"n must be at least {objectives} for as many objectives, not {n}.")
        super().__init__(self._values, Real(0, 1, n=self.n), objectives=objectives, vectorized=True)

    def _values(self, x: Array) -> Array:
        rows = checked_rows(self, x, self.n, np.float64)
        return kernels.dtlz(rows, self.objectives, self._number)

    def _front(self, points: int) -> Array:
        return fronts.sphere(points, self.objectives)


class DTLZ1(_DTLZ):
    """A flat front on which the objectives sum to 0.5, behind many local fronts."""

    _number = 1
    _distance = 5

    def _front(self, points: int) -> Array:
        return fronts.simplex(points, self.objectives) / 2


class DTLZ2(_DTLZ):
    """The front is the positive part of the unit sphere."""

    _number = 2


class DTLZ3(_DTLZ):
    """The front of DTLZ2, behind the local fronts of DTLZ1."""

    _number = 3


class DTLZ4(_DTLZ):
    """The front of DTLZ2, with most solutions crowded at its edges."""

    _number = 4


class DTLZ5(_DTLZ):
    """With three objectives, the front is an arc."""

    _number = 5

    def _front(self, points: int) -> Array:
        self._unknown_above(3)
        x = np.full((points, self.objectives), 0.5)
        x[:, 0] = np.linspace(0, 1, points)
        return kernels.dtlz(x, self.objectives, 5)


class DTLZ6(DTLZ5):
    """The front of DTLZ5, with few solutions near it."""

    _number = 6


class DTLZ7(_DTLZ):
    """A front in `2 ** (objectives - 1)` pieces."""

    _number = 7
    _distance = 20

    def _front(self, points: int) -> Array:
        shares = fronts.cube(points, self.objectives - 1)
        x = fronts.record_lows(lambda v: -v * (1 + np.sin(3 * np.pi * v)), shares)
        return kernels.dtlz(np.column_stack([x, np.zeros(len(x))]), self.objectives, 7)
