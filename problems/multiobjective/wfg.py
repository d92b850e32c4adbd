"""WFG1 to WFG9 (Huband, Hingston, Barone and While 2006), for any number of objectives."""

from typing import ClassVar

import numpy as np

from opgraph import Real
from opgraph.problems.multiobjective import _wfg_kernels as kernels
from opgraph.problems.multiobjective import fronts
from opgraph.problems.rows import checked_rows
from opgraph.toolkit import Array, check_integer, check_memory


class _WFG(fronts.KnownFront):
    """The first `position` of `n` variables pick a place on the front, the others the distance.

    `position` is a multiple of `objectives - 1`: by default twice that, and 4 for two objectives.
    `n` is `position + 20` by default. Objective i ranges from 0 to 2 i on the front.
    """

    _number: ClassVar[int]

    def __init__(
        self, n: int | None = None, *, objectives: int = 3, position: int | None = None
    ) -> None:
        objectives = check_integer("objectives", objectives, 2)
        usual = max(4, 2 * (objectives - 1))
        self.position = usual if position is None else check_integer("position", position)
        self.n = self.position + 20 if n is None else check_integer("n", n)
        if self.position % (objectives - 1):
            raise ValueError(
                f"position must be a multiple of objectives - 1 = {objectives - 1}, not {position}."
            )
        if self.n <= self.position:
            raise ValueError(
                f"n={n} leaves no distance variable after position={self.position}. "
                "Raise n or lower position."
            )
        if self._number in (2, 3) and (self.n - self.position) % 2:
            raise ValueError(
                f"WFG{self._number} pairs its distance variables, so n - position must be even, "
                f"not {self.n} - {self.position}."
            )
        check_memory(f"position={self.position:,} with n={self.n:,}", 64 * self.n)
        space = Real(0, 2 * np.arange(1, self.n + 1))
        super().__init__(self._values, space, objectives=objectives, vectorized=True)

    def _values(self, x: Array) -> Array:
        rows = checked_rows(self, x, self.n, np.float64)
        return kernels.wfg(rows, self.objectives, self.position, self._number)

    def _front(self, points: int) -> Array:
        if self._number > 3:
            scales = 2 * np.arange(1, self.objectives + 1)
            return np.asarray(fronts.sphere(points, self.objectives) * scales)
        positions = self._positions(points)
        t = np.column_stack([positions, np.zeros(len(positions))])
        return np.unique(kernels.shape(t, self._number), axis=0)

    def _positions(self, points: int) -> Array:
        return fronts.cube(points, self.objectives - 1)


class WFG1(_WFG):
    """A front of convex and concave parts, with a strong bias and flat regions."""

    _number = 1


class WFG2(_WFG):
    """A convex front in pieces; not separable."""

    _number = 2

    def _positions(self, points: int) -> Array:
        x = super()._positions(points)
        x[:, 0] = fronts.record_lows(lambda v: -v * np.cos(5 * np.pi * v) ** 2, x[:, 0])
        return x


class WFG3(_WFG):
    """With two objectives, the front is a line; not separable."""

    _number = 3

    def _positions(self, points: int) -> Array:
        self._unknown_above(2)
        return super()._positions(points)


class WFG4(_WFG):
    """A concave front, behind many local fronts."""

    _number = 4


class WFG5(_WFG):
    """A concave front; deceptive."""

    _number = 5


class WFG6(_WFG):
    """A concave front; not separable."""

    _number = 6


class WFG7(_WFG):
    """A concave front; the distance variables bias the position."""

    _number = 7


class WFG8(_WFG):
    """A concave front; the position variables bias the distance."""

    _number = 8


class WFG9(_WFG):
    """A concave front; biased, deceptive, multimodal and not separable."""

    _number = 9
