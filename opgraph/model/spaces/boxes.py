"""Reals and integers between bounds."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.names import brief, call_text
from opgraph.base.validation import check_flag, check_integer
from opgraph.model._lazy_kernels import kernels
from opgraph.model.spaces.base import Plain
from opgraph.model.spaces.window import HUGE, Window, window

Bounds: TypeAlias = ArrayLike | Sequence[float | None] | None
_STEPS = "For steps, list the values, as in og.Choice(np.arange(0.5, 8.1, 0.25))."


class Box(Plain):
    """Numbers between two bounds."""

    # The public twins of these are set only if given, since subclasses may use such names.
    around: Any = None
    _log = _open = False
    _ways_round: ClassVar[dict[str, str]] = {
        "step": _STEPS,
        "log": "For a log scale, round a real in the objective, such as og.Real(1, 4096, log=True).",
    }
    #: Where a search begins, if not anywhere within the bounds.
    _window: Window | None = None

    def __init__(
        self, lower: Bounds, upper: Bounds, n: int | None = None, *, around: ArrayLike | None = None
    ) -> None:
        low, high = _bound("lower", lower, -np.inf), _bound("upper", upper, np.inf)
        sizes = {bound.size for bound in (low, high) if bound.ndim}
        if isinstance(n, float) and n % 1:
            raise ValueError(
                f"n must be a whole number, not {n}. It counts the variables. {_STEPS}"
            )
        if n is not None:
            sizes.add(check_integer("n", n))
        if len(sizes) > 1:
            raise ValueError(
                f"lower has {low.size} values and upper has {high.size}"
                f"{'' if n is None else f', for n={n}'}. Give one each, or one per variable."
            )
        if not sizes:
            self._bare = True
        self.n = sizes.pop() if sizes else 1
        low, high = np.full(self.n, low), np.full(self.n, high)
        for i in np.flatnonzero(low > high)[:1]:
            raise ValueError(
                f"The bounds of variable {i} are reversed: lower is {low[i]:g} and upper is "
                f"{high[i]:g}. Swap them."
            )
        if np.isinf(low).any() or np.isinf(high).any():
            self._open = True
        least, most = _finite(low), _finite(high)
        if (most / 2 - least / 2 > np.finfo(float).max / 2).any():
            raise ValueError("upper - lower overflows. Choose narrower bounds.")
        self.lower: Array = self._convert("lower", low)
        self.upper: Array = self._convert("upper", high)
        self.range: Array = self.upper - self.lower
        if around is not None:
            self._begin_around(around)

    def _begin_around(self, around: ArrayLike) -> None:
        try:
            guess = np.full(self.n, np.array(around, dtype=float))
        except (TypeError, ValueError):
            raise ValueError(f"around must be one number, or {self.n}, not {around!r}.") from None
        if not (self.clip(guess) == guess).all():
            raise ValueError(f"around must lie within the bounds, but is {brief(guess)}.")
        whole = self.dtype is np.int64
        self._window = window(guess, self.lower, self.upper, self._log, whole)
        if getattr(type(self), "around", None) is None:
            self.around = guess

    def _convert(self, name: str, bound: Array) -> Array:
        return bound

    def contains(self, rows: Array) -> Array:
        """Tell for each row whether it lies in the space."""
        lower, upper = limits(self)
        inside = (rows >= lower) & (rows <= upper)
        if self.dtype is np.int64:
            inside &= rows == np.rint(rows)
        return np.asarray(inside.all(axis=-1))

    def clip(self, rows: Array) -> Array:
        """Return the rows moved onto the bounds that they exceed."""
        lower, upper = limits(self) if self._open else (self.lower, self.upper)
        return np.asarray(np.minimum(np.maximum(rows, lower), upper))

    def admit(self, rows: Array) -> Array:
        """Return a user's rows clipped to the bounds, and rounded in an integer space."""
        floats = self.dtype is np.float64 and type(rows) is np.ndarray and rows.dtype.char == "d"
        if (
            floats
            and rows.shape[1:] == (self.n,)
            and kernels.clip(own := rows.copy(), *limits(self))
        ):
            return own
        if np.isnan(rows).any():
            raise ValueError("A solution holds NaN.")
        return self.clip(np.rint(rows) if self.dtype is np.int64 else rows).astype(self.dtype)

    def distance(self, a: Array, b: Array) -> Array:
        """Return the root mean square of the differences, as shares of where a search begins."""
        a, b, low, high = (
            np.log(x) if self._log else np.asarray(x, float) for x in (a, b, *first_bounds(self))
        )
        shares = (a - b) / np.where(high > low, high - low, 1.0)
        return np.asarray(np.sqrt(np.mean(shares**2, axis=-1)))

    def _column_bounds(self) -> Sequence[Any]:
        return (*limits(self), *first_bounds(self))

    def _is_ordinal(self) -> bool:
        return True

    def _quick_test(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        lower, upper = limits(self)
        if (lower == lower[0]).all() and (upper == upper[0]).all():
            return kernels.between, (float(lower[0]), float(upper[0]))
        return kernels.within, (lower, upper)

    def _why_outside(self, row: Array, name: str) -> str:
        outside = self.clip(row) != row
        for j in np.flatnonzero(outside if outside.any() else row != np.rint(row))[:1]:
            which = f"{name}[{j}]" if self.n > 1 else name
            value = f"variable {repr(which) if name else j} is {row[j].item()!r}"
            if not outside.any():
                return f"{self!r}: {value}, not a whole number."
            return (
                f"the bounds: {value}, not within {self.lower[j]:.15g} to "
                f"{self.upper[j]:.15g}. Move it, or widen them."
            )
        return super()._why_outside(row, name)

    def _without_rounding(self, rows: Array) -> Array:
        clipped = self.clip(rows)
        size = np.abs(clipped)
        slack = np.minimum(2e-7 * size + 1e-12, 1e-6 * self.range) + 1e-15 * size
        return np.where(np.abs(rows - clipped) <= slack, clipped, rows)

    def _starting_near(self, rows: Array) -> Self:
        largest = np.take_along_axis(rows, np.abs(rows).argmax(axis=0)[None], axis=0)[0]
        twin = copy.copy(self)
        twin._begin_around(largest)
        return self if twin._window is None and self._window is None else twin

    def _check_start(self, name: str = "") -> None:
        if self._open and self._window is None:
            which = name or f"variable {np.isinf(self.range).argmax()}"
            raise ValueError(
                f"The bounds of {which} are open, so the search needs a starting point. Pass one, "
                "as initial= of og.Problem or x0= of minimize, or give finite bounds."
            )

    def __opgraph_arguments__(self) -> dict[str, Any]:
        bare = {"lower": self.lower.item(0), "upper": self.upper.item(0), "n": None}
        return bare if self._scalar else {}

    def __repr__(self) -> str:
        bounds = {"lower": self.lower, "upper": self.upper}
        shown = {name: b[0] if (b == b[0]).all() else b for name, b in bounds.items()}
        shown |= {} if self._scalar else {"n": self.n}
        return call_text(type(self).__name__, shown | ({"log": True} if self._log else {}))


class Real(Box):
    """Real vectors between two bounds. With single numbers as bounds, `n` gives the length.

    With `log`, searches sample and step by factors. None or infinity leaves a bound open. Where
    bounds are open or vastly wider than the values `around` suggest, a search begins near those
    and takes its first steps from their sizes. A problem's starting solutions set them.

    Bounds are numbers, or lists with one per variable, and may be equal. On a log scale they must
    be above 0, and an absolute `sigma` is in natural logarithms: 0.1 is about 10%. Under open
    bounds, solutions stay within ±1e300.
    """

    dtype = np.float64
    log: Any = False
    _column_kind, _operator_names = "real", ("NormalMutation", "AverageCrossover")

    def __init__(
        self,
        lower: Bounds,
        upper: Bounds,
        n: int | None = None,
        *,
        log: bool = False,
        around: ArrayLike | None = None,
    ) -> None:
        if check_flag("log", log):
            self.log = self._log = True
        super().__init__(lower, upper, n, around=around)

    def _convert(self, name: str, bound: Array) -> Array:
        if self._log and (bound <= 0).any():
            raise ValueError(
                f"A log scale needs bounds above 0, but {name} is {bound.min():g}. Give the "
                "smallest value that matters, such as 1e-6, or leave out log=True."
            )
        return bound

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions uniformly on the space's scale, from where a search begins."""
        if self._window is None and not (self._log or self._open):
            return self.clip(self.lower + self.range * rng.random((count, self.n)))
        self._check_start()
        low, high = first_bounds(self)
        if self._log:
            low, high = np.log(low), np.log(high)
        points = low + (high - low) * rng.random((count, self.n))
        return self.clip(np.exp(points) if self._log else points)


class Integer(Box):
    """Integer vectors between two bounds, both included. `around` is that of `Real`."""

    dtype = np.int64
    _column_kind, _operator_names = "integer", ("IntegerStepMutation", "DiscreteCrossover")

    def _convert(self, name: str, bound: Array) -> Array:
        if (bound != np.rint(bound)).any() or (np.abs(bound) >= 2**53).any():
            raise ValueError(
                f"The {name} bounds must be whole numbers of a size below 2**53. Integers have no "
                "open bounds: give generous ones, such as 10**9, and a starting point."
            )
        return bound.astype(np.int64)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions uniformly, from where a search begins."""
        low, high = (bound.astype(np.int64) for bound in first_bounds(self))
        return rng.integers(low, high, (count, self.n), endpoint=True)


def is_log(box: Box) -> bool:
    """Tell whether searches step by factors."""
    return box._log


def limits(box: Box) -> tuple[Array, Array]:
    """Return the bounds, with huge numbers for open ones."""
    return (_finite(box.lower), _finite(box.upper)) if box._open else (box.lower, box.upper)


def first_bounds(box: Box) -> tuple[Array, Array]:
    """Return the bounds of the region in which a search begins."""
    return box._window or limits(box)


def _finite(bound: Array) -> Array:
    return np.nan_to_num(bound, posinf=HUGE, neginf=-HUGE)


def _bound(name: str, value: Any, open_end: float) -> Array:
    try:
        if not isinstance(value, np.ndarray) or value.dtype.hasobject:
            value = np.array(value, dtype=object)
            value[np.equal(value, np.array(None))] = open_end
        bound = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"The {name} bounds must be numbers, not {value.tolist()!r}.") from None
    if bound.ndim > 1 or not bound.size:
        raise ValueError(f"The {name} bounds must be a number, or a list with one per variable.")
    if np.isnan(bound).any() or (bound == -open_end).any():
        raise ValueError(
            f"The {name} bounds hold NaN or {-open_end}. Give finite numbers, or {open_end} or "
            "None for an open bound."
        )
    return bound
