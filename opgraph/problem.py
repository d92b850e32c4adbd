"""A problem: an objective, its space and its direction."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opgraph.errors import BadReturn
from opgraph.naming import arguments, brief, call_text, is_builtin
from opgraph.scope import Array
from opgraph.spaces import Space
from opgraph.validation import Checked, check_flag, check_integer


class Problem(Checked):
    """An objective `function` over a `space`.

    The function takes one solution, or with `vectorized` one solution per row. It returns a value
    per objective; None and NaN mark a failure and rank worst. With `constraints=k` it returns
    `(quality, g)`, feasible where all k values of `g` are <= 0. If it has a parameter `rng`, each
    evaluation gets a generator of its own. It may be None for a run driven by ask and tell.

    `maximize` is one flag, or one per objective. `initial` holds starting solutions.
    """

    def __init__(
        self,
        function: Callable[..., Any] | None,
        space: Space,
        *,
        objectives: int = 1,
        maximize: bool | Sequence[bool] = False,
        vectorized: bool = False,
        constraints: int = 0,
        initial: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        if function is not None and not callable(function):
            raise TypeError(f"The objective must be a function, not {brief(function)}.")
        if not isinstance(space, Space):
            raise TypeError(f"space must be a space such as og.Real(lower, upper), not {space!r}.")
        self.function = function
        self.space = space
        self.objectives = check_integer("objectives", objectives)
        self.constraints = check_integer("constraints", constraints, 0)
        self.vectorized = check_flag("vectorized", vectorized)
        self.maximize = self._directions(maximize)
        self.initial = None if initial is None else self._starting_rows(initial)
        own_name = getattr(function, "__name__", "problem")
        self.name = name or (own_name if type(self) is Problem else type(self).__name__)
        self.noisy = _wants_generator(function)
        self._signs = np.where(np.broadcast_to(self.maximize, self.objectives), -1.0, 1.0)
        self._trusted = is_builtin(type(self)) and type(self) is not Problem

    def evaluate(self, rows: ArrayLike, rng: np.random.Generator | None = None) -> Any:
        """Return the quality of one solution per row, or `(quality, g)` under constraints."""
        solutions = np.atleast_2d(np.asarray(rows))
        if solutions.ndim != 2 or solutions.shape[1] != self.space.n:
            raise ValueError(
                f"{self.name} takes rows of {self.space.n} values, not shape {np.shape(rows)}."
            )
        if self.space.dtype is not np.float64 and not self.space.contains(solutions).all():
            raise ValueError(f"Not every row belongs to {self.space!r}.")
        if self.noisy and rng is None:
            raise ValueError(f"{self.name} is noisy: pass rng=np.random.default_rng(seed).")
        quality, g = self._compute(solutions.astype(self.space.dtype, order="C"), rng)
        return quality if g is None else (quality, g)

    def repair(self, rows: Array) -> Array:
        """Return the solutions to evaluate and keep in place of `rows`. Subclasses may override."""
        return rows

    def costs(self, quality: Array) -> Array:
        """Return qualities turned so that lower is better in every objective."""
        return quality if self.maximize is False else np.asarray(quality * self._signs)

    def __repr__(self) -> str:
        shown = arguments(self, defaults=False)
        if type(self) is Problem:
            del shown["name"]
        elif "n" in (given := arguments(self)):
            shown = {"n": given["n"], **shown}
        return call_text(type(self).__name__, shown)

    def _compute(self, rows: Array, rng: Any = None) -> tuple[Array, Array | None]:
        """Call the objective on valid rows."""
        if self.vectorized and self._trusted and self.function is not None:
            answer = self.function(np.ascontiguousarray(rows))
            return answer if self.constraints else (answer, None)
        if self.vectorized:
            return self._parse(self._call(rows, rng), (len(rows),))
        quality, g = self._blank(len(rows))
        for i, row in enumerate(rows):
            quality[i], row_g = self._compute_one(row, rng)
            if g is not None:
                g[i] = row_g
        return quality, g

    def _compute_one(self, row: Array, rng: Any) -> tuple[Any, Array | None]:
        if not self.vectorized:
            return self._parse(self._call(row, rng), ())
        quality, g = self._compute(row[None], rng)
        return quality[0], None if g is None else g[0]

    def _call(self, x: Array, rng: Any) -> Any:
        """Call a user's objective, which gets a copy that it may change."""
        if self.function is None:
            raise BadReturn("The problem has no objective. Drive it with run.ask() and run.tell().")
        return self.function(x.copy(), rng=rng) if self.noisy else self.function(x.copy())

    def _blank(self, count: int) -> tuple[Array, Array | None]:
        """Return the values of `count` failed evaluations."""
        shape = (count,) if self.objectives == 1 else (count, self.objectives)
        g = np.full((count, self.constraints), np.nan) if self.constraints else None
        return np.full(shape, np.nan), g

    def _parse(self, answer: Any, rows: tuple[int, ...]) -> tuple[Any, Array | None]:
        """Check an objective's answer for one solution (`rows` is empty) or for several."""
        g = None
        if self.constraints:
            if answer is None or (isinstance(answer, float) and np.isnan(answer)):
                answer = (None, None)
            if not isinstance(answer, tuple | list) or len(answer) != 2:
                raise BadReturn(
                    f"With constraints={self.constraints} the objective must return a pair "
                    f"(quality, g), not {brief(answer)}."
                )
            answer, g = answer[0], _numbers(answer[1], rows, self.constraints, "constraints")
        elif isinstance(answer, float) and not rows and self.objectives == 1:
            return answer, None
        quality = _numbers(answer, rows, self.objectives, "objectives")
        return (quality[..., 0] if self.objectives == 1 else quality), g

    def _directions(self, maximize: Any) -> bool | tuple[bool, ...]:
        if np.ndim(maximize) == 0:
            return check_flag("maximize", maximize)
        flags = tuple(check_flag("maximize", flag) for flag in maximize)
        if len(flags) != self.objectives:
            raise ValueError(f"maximize has {len(flags)} flags for objectives={self.objectives}.")
        return flags[0] if len(set(flags)) == 1 else flags

    def _starting_rows(self, initial: ArrayLike) -> Array:
        try:
            rows = np.atleast_2d(np.array(initial, dtype=float))
        except (TypeError, ValueError):
            raise ValueError("initial must hold numbers, one solution per row.") from None
        if rows.ndim != 2 or rows.shape[1] != self.space.n or not len(rows):
            raise ValueError(f"initial needs rows of {self.space.n} values, not {rows.shape}.")
        for i in np.flatnonzero(~self.space.contains(rows))[:1]:
            raise ValueError(f"Row {i} of initial lies outside {self.space!r}.")
        return rows.astype(self.space.dtype)


def _numbers(answer: Any, rows: tuple[int, ...], width: int, parameter: str) -> Array:
    shape = (*rows, width)
    if answer is None or (isinstance(answer, float) and np.isnan(answer) and not rows):
        return np.full(shape, np.nan)
    try:
        masked = type(answer).__module__.startswith("numpy.ma")
        values = np.asarray(answer.astype(float).filled(np.nan) if masked else answer)
        text = values.dtype.kind == "O" and any(isinstance(v, str | bytes) for v in values.flat)
        if values.dtype.kind not in "biufO" or text:
            raise TypeError
        values = values.astype(float, order="C")
    except (TypeError, ValueError):
        raise BadReturn(
            f"The objective must return real numbers, not {type(answer).__name__} {brief(answer)}."
        ) from None
    if values.shape != shape and not (width == 1 and values.shape == rows):
        wanted = rows if width == 1 else shape
        raise BadReturn(
            f"The objective returned shape {values.shape}, but {parameter}={width} and "
            f"vectorized={bool(rows)} call for {f'shape {wanted}' if wanted else 'one number'}."
        )
    return values.reshape(shape)


def _wants_generator(function: Callable[..., Any] | None) -> bool:
    try:
        rng = inspect.signature(function).parameters.get("rng")  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return rng is not None and (rng.default is None or rng.default is rng.empty)
