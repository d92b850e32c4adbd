"""SciPy's constraints, as the `g` and `h` of one objective."""

import functools
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from opgraph import Outcome, Space
from opgraph.toolkit import Array, as_array, awaited, brief


@attrs.frozen(eq=False)
class Constraint:
    """`lower <= function(x, *args) <= upper`, for `size` values once that is known."""

    function: Callable[..., Any]
    lower: Array
    upper: Array
    args: tuple[Any, ...] = ()
    size: int | None = None

    def sized(self, size: int) -> "Constraint":
        """Return the constraint with a limit on either side for each value."""
        lower, upper = (np.broadcast_to(limit, size) for limit in (self.lower, self.upper))
        return attrs.evolve(self, lower=lower, upper=upper, size=size)

    def split(self, values: Array) -> tuple[Array, Array]:
        """Return `g`, for the finite lower limits and then the upper ones, and `h`."""
        equal = self.lower == self.upper
        below, above = np.isfinite(self.lower) & ~equal, np.isfinite(self.upper) & ~equal
        sides = self.lower[below] - values[..., below], values[..., above] - self.upper[above]
        return np.concatenate(sides, axis=-1), values[..., equal] - self.lower[equal]


def constraints_of(given: Any, n: int) -> list[Constraint]:
    """Read one of SciPy's constraints, or a list of them, on `n` variables."""
    several = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
    return [_constraint(each, n) for each in (given if several else [given])]


def _constraint(given: Any, n: int) -> Constraint:
    _warn_of_unused(given if isinstance(given, Mapping) else getattr(given, "__dict__", {}))
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in ("eq", "ineq") or not callable(given.get("fun")):
            raise ValueError(
                "A constraint's dict needs 'type', which is 'eq' or 'ineq', and a function as "
                f"'fun'. It has {brief(dict(given))}."
            )
        args = given.get("args", ())
        args = tuple(args) if isinstance(args, list | tuple) else (args,)
        return Constraint(
            given["fun"], np.zeros(1), np.array([0 if kind == "eq" else np.inf]), args
        )
    if not (hasattr(given, "lb") and hasattr(given, "ub")):
        raise TypeError(
            "constraints must be SciPy's LinearConstraint, NonlinearConstraint, Bounds or dicts such "
            f"as {{'type': 'ineq', 'fun': f}}, or the number of values in g; not {brief(given)}."
        )
    lower, upper = np.broadcast_arrays(
        np.ravel(given.lb).astype(float), np.ravel(given.ub).astype(float)
    )
    if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
        raise ValueError(
            f"No value lies between a constraint's lb={brief(given.lb)} and ub={brief(given.ub)}. "
            "Put the smaller first, and leave a side open with -np.inf or np.inf."
        )
    if hasattr(given, "fun"):
        found = Constraint(given.fun, lower, upper)
        return found.sized(len(lower)) if len(lower) > 1 else found
    matrix = getattr(given, "A", None)
    if matrix is None:
        if len(lower) not in (1, n):
            raise ValueError(
                f"A constraint has bounds for {len(lower)} variables, but there are {n}."
            )
        return Constraint(np.asarray, lower, upper).sized(n)
    matrix = np.atleast_2d(
        np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float)
    )
    if matrix.shape[1] != n:
        raise ValueError(f"A constraint's A has {matrix.shape[1]} columns for {n} variables.")
    return Constraint(_product, lower, upper, (matrix,)).sized(len(matrix))


def _warn_of_unused(settings: Mapping[str, Any]) -> None:
    if np.any(settings.get("keep_feasible", False)):
        warnings.warn(
            "keep_feasible is not kept: the function is also called where the constraint fails. Let "
            "it return None there, which ranks worst, or give the limits as bounds, which always hold.",
            stacklevel=1,
        )
    if callable(settings.get("jac")) or callable(settings.get("hess")):
        warnings.warn("A constraint's jac and hess are not used. Leave them out.", stacklevel=1)


def _product(x: Array, matrix: Array) -> Array:
    """Multiply without BLAS, so that a row's bits do not depend on its batch."""
    if isinstance(x, Mapping):
        raise TypeError("A LinearConstraint needs a vector. Give a function of the named parts.")
    return np.asarray((x[..., None, :] * matrix).sum(axis=-1))


class WithConstraints:
    """An objective that also calls the constraints, each once and just after it."""

    __wrapped__: Callable[..., Any]

    def __init__(
        self,
        function: Callable[..., Any],
        constraints: list[Constraint],
        space: Space,
        vectorized: bool,
    ) -> None:
        functools.update_wrapper(self, function, updated=())
        self.constraints, self.space, self.vectorized = constraints, space, vectorized
        #: For a constraint's number, a row at which it was called to learn its size, and the values.
        self.known: dict[int, tuple[Array, Array]] = {}

    def learn_sizes(self, rows: Callable[[], Array], forgiving: bool) -> None:
        """Call each constraint of unknown size at the first of the rows where it gives values."""
        unknown = [i for i, each in enumerate(self.constraints) if each.size is None]
        candidates = rows() if unknown else ()
        for i in unknown:
            each, cause = self.constraints[i], None
            for row in candidates:
                x = self.space.to_batch(row[None]) if self.vectorized else self.space.to_value(row)
                try:
                    answer = awaited(each.function(x, *each.args))
                except Exception as error:
                    if not forgiving:
                        raise
                    answer, cause = None, error
                if answer is not None:
                    self.known[i] = row, (values := _numbers(answer, each, i).ravel())
                    self.constraints[i] = each.sized(len(values))
                    break
            else:
                raise ValueError(
                    f"Constraint {i} failed at {len(candidates)} points, so its size is unknown. Give "
                    "an x0 at which it works, or a NonlinearConstraint with a limit for each value."
                ) from cause

    def counts(self) -> tuple[int, int]:
        """Return how many values the constraints add to `g` and to `h`."""
        parts = [each.split(np.zeros(each.size or 0)) for each in self.constraints]
        return sum(len(g) for g, _ in parts), sum(len(h) for _, h in parts)

    def __call__(self, x: Any, **generator: Any) -> Outcome | None:
        rows = self.space.to_rows(x).astype(self.space.dtype)  # The functions may change their x.
        answer = awaited(self.__wrapped__(x, **generator))
        own = answer if isinstance(answer, Outcome) else Outcome(answer)
        if own.quality is None:
            return None
        if own.g is not None or own.h is not None:
            raise ValueError(
                "The objective returns g or h, and there are constraints of SciPy's too. Give all "
                "of them in one of the two ways."
            )
        parts = [each.split(self._values(i, rows)) for i, each in enumerate(self.constraints)]
        g, h = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        return Outcome(own.quality, g, h, own.extras)

    def _values(self, i: int, rows: Array) -> Array:
        each = self.constraints[i]
        shape: Any = (len(rows), each.size) if self.vectorized else (each.size,)
        if i in self.known and len(rows) == 1 and np.array_equal(rows[0], self.known[i][0]):
            return self.known[i][1].reshape(shape)
        x = self.space.to_batch(rows) if self.vectorized else self.space.to_value(rows[0])
        values = _numbers(awaited(each.function(x, *each.args)), each, i)
        if values.size == 1 and np.isnan(values).all():
            return np.full(shape, np.nan)
        if values.size != np.prod(shape) or (self.vectorized and values.shape[:1] != shape[:1]):
            raise ValueError(f"Constraint {i} returned shape {values.shape}, and not {shape}.")
        return values.reshape(shape)


def _numbers(answer: Any, constraint: Constraint, i: int) -> Array:
    try:
        given = as_array(answer)
        values = given.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"Constraint {i} must return numbers, not {brief(answer)}.") from None
    kinds = map(type, answer) if type(answer) in (list, tuple) else ()
    is_flag = given.dtype.kind == "b" or not {bool, np.bool_}.isdisjoint(kinds)
    if is_flag and (constraint.lower <= 0).any():  # Then False meets it.
        warnings.warn(
            f"Constraint {i} is True or False, and False counts as 0, which meets it. Return a signed "
            "number, as x - 1 for x >= 1 in an 'ineq', or use NonlinearConstraint(f, 1, np.inf).",
            stacklevel=1,
        )
    return values
