"""Search spaces: what a solution looks like, and how to draw one."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.names import arguments, call_text
from opgraph.base.validation import Checked, check_integer


class Space(Checked, ABC):
    """Solutions that are rows of `n` values of one `dtype`."""

    n: int
    dtype: Any

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions uniformly."""

    @abstractmethod
    def contains(self, rows: Array) -> Array:
        """Tell for each row whether it lies in the space."""

    def admit(self, rows: Array) -> Array:
        """Return a user's rows as solutions: clipped where there are bounds, else checked."""
        if not self.contains(rows).all():
            raise ValueError(f"Not every solution belongs to {self!r}.")
        return rows.astype(self.dtype)

    def to_value(self, row: Array) -> Any:
        """Return a solution as the objective and results show it: by default a copy of its row."""
        return row.copy()

    def to_values(self, rows: Array) -> Any:
        """Return a sequence of such values."""
        if type(self).to_value is Space.to_value:
            return rows.copy()
        return [self.to_value(row) for row in rows]

    def to_batch(self, rows: Array) -> Any:
        """Return what a vectorised objective gets."""
        return self.to_values(rows)

    def to_rows(self, values: Any) -> Array:
        """Undo `to_value` or `to_values`, with one row per solution. Bounds are not checked."""
        kind = object if np.dtype(self.dtype).hasobject else float
        try:
            rows = np.atleast_2d(np.array(values, dtype=kind))
        except (TypeError, ValueError):
            raise ValueError("must hold numbers, one solution per row.") from None
        if rows.ndim != 2 or rows.shape[1] != self.n:
            raise ValueError(f"needs rows of {self.n} values, not {rows.shape}.")
        return rows

    def to_columns(self, rows: Array) -> dict[str, Array]:
        """Return the solutions as a table, with a column of plain values per variable's name."""
        return {f"x{j}": rows[:, j] for j in range(self.n)}

    def __repr__(self) -> str:
        return call_text(type(self).__name__, arguments(self))


class _Box(Space):
    def __init__(self, lower: ArrayLike, upper: ArrayLike, n: int | None = None) -> None:
        low, high = _bound("lower", lower), _bound("upper", upper)
        sizes = {bound.size for bound in (low, high) if bound.ndim}
        if n is not None:
            sizes.add(check_integer("n", n))
        if len(sizes) > 1:
            raise ValueError(
                f"lower has {low.size} values and upper has {high.size}"
                f"{'' if n is None else f', for n={n}'}. Give one each, or one per variable."
            )
        self.n = sizes.pop() if sizes else 1
        low, high = np.full(self.n, low), np.full(self.n, high)
        for i in np.flatnonzero(low > high)[:1]:
            raise ValueError(
                f"The bounds of variable {i} are reversed: lower is {low[i]:g} and upper is "
                f"{high[i]:g}. Swap them."
            )
        if (high / 2 - low / 2 > np.finfo(float).max / 2).any():
            raise ValueError("upper - lower overflows. Choose narrower bounds.")
        self.lower: Array = self._convert("lower", low)
        self.upper: Array = self._convert("upper", high)
        self.range: Array = self.upper - self.lower

    def _convert(self, name: str, bound: Array) -> Array:
        return bound

    def contains(self, rows: Array) -> Array:
        """Tell for each row whether it lies in the space."""
        inside = (rows >= self.lower) & (rows <= self.upper)
        if self.dtype is np.int64:
            inside &= rows == np.rint(rows)
        return np.asarray(inside.all(axis=-1))

    def clip(self, rows: Array) -> Array:
        """Return the rows moved onto the bounds that they exceed."""
        return np.asarray(np.minimum(np.maximum(rows, self.lower), self.upper))

    def admit(self, rows: Array) -> Array:
        """Return a user's rows clipped to the bounds, and rounded in an integer space."""
        if np.isnan(rows).any():
            raise ValueError("A solution holds NaN.")
        return self.clip(np.rint(rows) if self.dtype is np.int64 else rows).astype(self.dtype)

    def __repr__(self) -> str:
        bounds = {"lower": self.lower, "upper": self.upper}
        shown = {name: b[0] if (b == b[0]).all() else b for name, b in bounds.items()}
        return call_text(type(self).__name__, {**shown, "n": self.n})


class Real(_Box):
    """Real vectors between two bounds. With single numbers as bounds, `n` gives the length."""

    dtype = np.float64

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions uniformly."""
        return self.clip(self.lower + self.range * rng.random((count, self.n)))


class Integer(_Box):
    """Integer vectors between two bounds, both included."""

    dtype = np.int64

    def _convert(self, name: str, bound: Array) -> Array:
        if (bound != np.rint(bound)).any() or (np.abs(bound) >= 2**53).any():
            raise ValueError(f"The {name} bounds must be whole numbers of a size below 2**53.")
        return bound.astype(np.int64)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions uniformly."""
        return rng.integers(self.lower, self.upper, (count, self.n), endpoint=True)


class Binary(Space):
    """Vectors of `n` bits, stored as booleans."""

    dtype = np.bool_

    def __init__(self, n: int) -> None:
        self.n = check_integer("n", n)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions uniformly."""
        return rng.random((count, self.n)) < 0.5

    def contains(self, rows: Array) -> Array:
        """Tell for each row whether it lies in the space."""
        return np.asarray(((rows == 0) | (rows == 1)).all(axis=-1))


class Permutation(Space):
    """Orders of the numbers 0 to n - 1."""

    dtype = np.int64

    def __init__(self, n: int) -> None:
        self.n = check_integer("n", n)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions uniformly."""
        return rng.permuted(np.tile(np.arange(self.n, dtype=np.int64), (count, 1)), axis=1)

    def contains(self, rows: Array) -> Array:
        """Tell for each row whether it lies in the space."""
        return np.asarray((np.sort(rows, axis=-1) == np.arange(self.n)).all(axis=-1))


def _bound(name: str, value: ArrayLike) -> Array:
    try:
        bound = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"The {name} bounds must be numbers, not {value!r}.") from None
    if bound.ndim > 1 or not bound.size:
        raise ValueError(f"The {name} bounds must be a number, or a list with one per variable.")
    if not np.isfinite(bound).all():
        raise ValueError(f"The {name} bounds hold NaN, None or infinity. Give finite numbers.")
    return bound
