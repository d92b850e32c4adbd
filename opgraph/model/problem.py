"""A problem: an objective, its space and its direction."""

import inspect
import signal
import traceback
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.errors import BadReturn, ObjectiveExit
from opgraph.base.names import arguments, brief, call_text, is_builtin
from opgraph.base.validation import Checked, check_flag, check_integer
from opgraph.model.outcome import blank, parse
from opgraph.model.spaces import Integer, Real, Space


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
        quality, g = compute(self, solutions.astype(self.space.dtype, order="C"), rng)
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
        if isinstance(self.space, Real | Integer):
            rows = _onto_bounds(rows, self.space)
        for i in np.flatnonzero(~self.space.contains(rows))[:1]:
            raise ValueError(f"Row {i} of initial lies outside {self.space!r}.")
        return rows.astype(self.space.dtype)


def _onto_bounds(rows: Array, space: Real | Integer) -> Array:
    """Clip a start that misses a bound by rounding, and name the variable of a real miss."""
    clipped = space.clip(rows)
    size, extent = np.abs(clipped), space.range
    slack = np.minimum(2e-7 * size + 1e-12, 1e-6 * extent) + 1e-15 * size
    for i, j in np.argwhere(~(np.abs(rows - clipped) <= slack))[:1]:
        raise ValueError(
            f"Row {i} of initial lies outside the bounds: variable {j} is {rows[i, j].item()!r}, not "
            f"within {space.lower[j]:.15g} to {space.upper[j]:.15g}. Move it, or widen them."
        )
    return clipped


def _wants_generator(function: Callable[..., Any] | None) -> bool:
    try:
        rng = inspect.signature(function).parameters.get("rng")  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return rng is not None and (rng.default is None or rng.default is rng.empty)


def is_trusted(problem: Problem) -> bool:
    """Tell whether the objective is built in, so that it needs no copy and its answer no check."""
    return problem._trusted


def compute(
    problem: Problem, rows: Array, rng: np.random.Generator | None = None
) -> tuple[Array, Array | None]:
    """Call the objective on valid rows."""
    if problem.vectorized and problem._trusted and problem.function is not None:
        answer = problem.function(np.ascontiguousarray(rows))
        return answer if problem.constraints else (answer, None)
    if problem.vectorized:
        return parse(problem, call_objective(problem, rows, rng), (len(rows),))
    quality, g = blank(problem, len(rows))
    for i, row in enumerate(rows):
        quality[i], row_g = compute_one(problem, row, rng)
        if g is not None:
            g[i] = row_g
    return quality, g


def compute_one(
    problem: Problem, row: Array, rng: np.random.Generator | None
) -> tuple[Any, Array | None]:
    """Call the objective on one valid row."""
    if not problem.vectorized:
        return parse(problem, call_objective(problem, row, rng), ())
    quality, g = compute(problem, row[None], rng)
    return quality[0], None if g is None else g[0]


def call_objective(problem: Problem, x: Array, rng: np.random.Generator | None) -> Any:
    """Call a user's objective, which gets a copy that it may change."""
    if problem.function is None:
        raise BadReturn("The problem has no objective. Drive it with run.ask() and run.tell().")
    try:
        return problem.function(x.copy(), rng=rng) if problem.noisy else problem.function(x.copy())
    except SystemExit as error:
        if _from_signal_handler(error):
            raise
        raise ObjectiveExit(f"It called sys.exit({error.code!r}).") from error


def _from_signal_handler(error: BaseException) -> bool:
    """Tell whether the program's own handler raised this, in the objective that it interrupted."""
    handlers = (signal.getsignal(number) for number in signal.valid_signals())
    codes = {getattr(getattr(h, "func", h), "__code__", None) for h in handlers}
    return any(frame.f_code in codes for frame, _ in traceback.walk_tb(error.__traceback__))
