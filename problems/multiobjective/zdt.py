"""Two objectives: ZDT (Zitzler, Deb and Thiele 2000) and EBN (Beume 2006, section 4.1)."""

import math
from typing import ClassVar

import numpy as np

from opgraph import Real
from opgraph.problems.multiobjective import _kernels as kernels
from opgraph.problems.multiobjective.fronts import KnownFront, record_lows
from opgraph.problems.rows import checked_rows
from opgraph.toolkit import Array, check_integer, check_number


class _ZDT(KnownFront):
    """The first variable picks a place on the front, and the others are best at 0."""

    _number: ClassVar[int]

    def __init__(self, n: int = 30) -> None:
        self.n = check_integer("n", n, 2)
        lower, upper = (-5, 5) if self._number == 4 else (0, 1)
        space = Real([0] + [lower] * (self.n - 1), [1] + [upper] * (self.n - 1))
        super().__init__(self._values, space, objectives=2, vectorized=True)

    def _values(self, x: Array) -> Array:
        return kernels.zdt(checked_rows(self, x, self.n, np.float64), self._number)

    def _front(self, points: int) -> Array:
        return self._on_front(np.linspace(0, 1, points))

    def _on_front(self, first: Array) -> Array:
        return kernels.zdt(np.stack([first, np.zeros(len(first))], axis=1), self._number)


class ZDT1(_ZDT):
    """A convex front."""

    _number = 1


class ZDT2(_ZDT):
    """A concave front."""

    _number = 2


class ZDT3(_ZDT):
    """A front in five pieces."""

    _number = 3

    def _front(self, points: int) -> Array:
        shares = np.linspace(0, 1, points)
        return self._on_front(record_lows(lambda first: self._on_front(first)[:, 1], shares))


class ZDT4(_ZDT):
    """The front of ZDT1, behind many local fronts."""

    _number = 4

    def __init__(self, n: int = 10) -> None:
        super().__init__(n)


class ZDT6(_ZDT):
    """Part of the front of ZDT2, with most solutions crowded at one end."""

    _number = 6

    def __init__(self, n: int = 10) -> None:
        super().__init__(n)

    def _front(self, points: int) -> Array:
        least = self._on_front(np.array([math.atan(9 * math.pi) / (6 * math.pi)]))[0, 0]
        first = np.linspace(least, 1, points)
        return np.stack([first, 1 - first * first], axis=1)


class EBN(KnownFront):
    """Every solution is optimal. The front is convex for `gamma` above 1, and concave below."""

    def __init__(self, n: int = 20, *, gamma: float = 1.0) -> None:
        self.n = check_integer("n", n)
        self.gamma = check_number("gamma", gamma, 0, 1000, above=True)
        super().__init__(self._values, Real(0, 1, n=self.n), objectives=2, vectorized=True)

    def _values(self, x: Array) -> Array:
        return kernels.ebn(checked_rows(self, x, self.n, np.float64), self.gamma)

    def _front(self, points: int) -> Array:
        return kernels.ebn(np.linspace(0, 1, points).reshape(-1, 1), self.gamma)
