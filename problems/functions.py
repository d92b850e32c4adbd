"""Real test functions of one objective, with the bounds of Teufl 2014, section 4.1.2."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from opgraph import Problem, Real
from opgraph.problems import _kernels as kernels
from opgraph.problems.rows import checked_rows
from opgraph.toolkit import Array, check_integer, check_memory

_sum = np.add.reduce


class _TestFunction(Problem, ABC):
    """A function of `n` variables whose least value is 0, at `optimum`.

    `shift` moves the optimum by a number or a vector, and `rotation` turns the function around its
    optimum. Each may be True for a random one, which `instance` picks; `rotation` may be a matrix.

    The bounds are ±5.12 for `Sphere` and `Rastrigin`, ±5 for `Ellipsoid`, ±2.048 for `Rosenbrock`,
    ±500 for `Schwefel`, ±600 for `Griewank` and ±32.768 for `Ackley`.
    """

    _bound: ClassVar[float]
    #: Each coordinate of the optimum before a shift.
    _centre: ClassVar[float] = 0.0

    def __init__(
        self,
        n: int = 10,
        *,
        shift: ArrayLike | bool = False,
        rotation: ArrayLike | bool = False,
        instance: int = 1,
    ) -> None:
        self.n = check_integer("n", n)
        self.shift, self.rotation = _own(shift), _own(rotation)
        self.instance = check_integer("instance", instance, 0)
        space = Real(-self._bound, self._bound, n=self.n)
        self.optimum = self._optimum(np.random.default_rng([self.instance, 0]))
        if not space.contains(self.optimum):
            raise ValueError(f"shift moves the optimum out of {space!r}. Choose a smaller one.")
        self._transposed = self._matrix(np.random.default_rng([self.instance, 1]))
        moved = self.shift is not False or self._transposed is not None
        super().__init__(self._moved if moved else self._plain, space, vectorized=True)

    @staticmethod
    @abstractmethod
    def _value(x: Array) -> Any:
        """Return the plain function's value for each row."""

    def _plain(self, x: Array) -> Any:
        return self._value(checked_rows(self, x, self.n, np.float64))

    def _moved(self, x: Array) -> Any:
        z = checked_rows(self, x, self.n, np.float64) - self.optimum
        if self._transposed is not None:
            z = kernels.rotate(z, self._transposed)
        return self._value(z + self._centre)

    def _optimum(self, rng: np.random.Generator) -> Array:
        if self.shift is True:
            return rng.uniform(-0.8 * self._bound, 0.8 * self._bound, self.n)
        if np.shape(self.shift) not in ((), (self.n,)):
            raise ValueError(f"shift must be True, a number, or a vector of {self.n} numbers.")
        return np.asarray(np.full(self.n, self._centre) + self.shift)

    def _matrix(self, rng: np.random.Generator) -> Array | None:
        if self.rotation is False:
            return None
        if self.rotation is True:
            check_memory(f"A rotation at n={self.n:,}", 16 * self.n**2)
            return _random_rotation(self.n, rng)
        matrix = np.asarray(self.rotation)
        if matrix.shape != (self.n, self.n) or not np.allclose(
            matrix @ matrix.T, np.eye(self.n), atol=1e-6
        ):
            raise ValueError(f"rotation must be True or an orthogonal {self.n} x {self.n} matrix.")
        return np.ascontiguousarray(matrix.T)


def _own(option: Any) -> Any:
    if option is None or isinstance(option, bool | np.bool_):
        return bool(option)
    try:
        return np.array(option, dtype=float) if np.ndim(option) else float(option)
    except (TypeError, ValueError):
        raise TypeError(f"shift and rotation must be True or numbers, not {option!r}.") from None


def _random_rotation(n: int, rng: np.random.Generator) -> Array:
    """Gram-Schmidt without BLAS, so that every worker gets the same bits."""
    basis = rng.standard_normal((n, n))
    for i, row in enumerate(basis):
        row /= math.sqrt(_sum(row * row))
        basis[i + 1 :] -= _sum(basis[i + 1 :] * row, axis=1)[:, None] * row
    return basis


class Sphere(_TestFunction):
    """The sum of squares."""

    _bound = 5.12

    @staticmethod
    def _value(x: Array) -> Any:
        return _sum(x * x, axis=1)


class Ellipsoid(_TestFunction):
    """A sum of squares with weights from 1 to 1e6."""

    _bound = 5.0

    @staticmethod
    def _value(x: Array) -> Any:
        n = x.shape[1]
        return _sum(x * x * 1e6 ** (np.arange(n) / max(n - 1, 1)), axis=1)


class Rosenbrock(_TestFunction):
    """A curved, narrow valley. With one variable it is (1 - x) ** 2."""

    _bound = 2.048
    _centre = 1.0

    @staticmethod
    def _value(x: Array) -> Any:
        return np.square(1 - x[:, 0]) if x.shape[1] == 1 else kernels.rosenbrock(x)


class Rastrigin(_TestFunction):
    """A sphere under a regular grid of local optima."""

    _bound = 5.12

    @staticmethod
    def _value(x: Array) -> Any:
        return kernels.rastrigin(x)


class Schwefel(_TestFunction):
    """Deceptive: the second-best optimum lies far from the best.

    A shift or rotation can reach beyond [-500, 500], where the plain formula has better values.
    There the variable is clipped and the square of the excess is added.
    """

    _bound = 500.0
    _centre = 420.968746453712

    @staticmethod
    def _value(x: Array) -> Any:
        return kernels.schwefel(x)


class Griewank(_TestFunction):
    """A wide bowl with fine ripples that couple the variables."""

    _bound = 600.0

    @staticmethod
    def _value(x: Array) -> Any:
        return kernels.griewank(x)


class Ackley(_TestFunction):
    """A nearly flat, rippled plain around a deep funnel."""

    _bound = 32.768

    @staticmethod
    def _value(x: Array) -> Any:
        return kernels.ackley(x)
