"""A problem: an objective, its space and its direction."""

import functools
import inspect
import signal
import traceback
from collections.abc import Callable, Sequence
from types import CoroutineType
from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.awaiting import awaited
from opgraph.base.errors import BadReturn, ObjectiveExit
from opgraph.base.names import arguments, brief, call_text, is_builtin
from opgraph.base.validation import Checked, check_flag, check_integer, check_number
from opgraph.model.outcome import Shape, Values, as_answer, parse, part_of, stacked
from opgraph.model.programs.command import Command
from opgraph.model.spaces import Real, SpaceLike, as_space
from opgraph.model.start import require_start, start_of


class Problem(Checked):
    """An objective `function` over a `space`, or over a dict of named spaces.

    The function takes one solution, or with `vectorized` one solution per row. It returns a value
    per objective; None and NaN mark a failure and rank worst. With `constraints=k` it returns
    `(quality, g)`, feasible where all k values of `g` are <= 0. An `og.Outcome` can also carry
    `equalities` values `h`, which hold within `tolerance` of 0, and extra outputs. If the function
    has a parameter `rng`, each evaluation gets a generator of its own. It may be None for a run
    driven by ask and tell. It may return tensors, and may be an `async def`, whose calls are
    awaited one at a time.

    `maximize` is one flag, or one per objective. `initial` holds starting solutions, which are not
    evaluated again if their values are in `initial_quality`, or if they come as an earlier result
    or a journal. With `cache`, no solution is evaluated twice, and repeats cost no budget.

    Checkpoints, journals and studies notice changed code. Give another `version` after a change that
    they cannot see, as of a data file.

    The function gets a copy of the solution, which it may change, and every batch is checked
    against the space first. `quality` is always the function's own value, never negated. A failure
    counts in `result.failures`, and is never reported as the best. Under constraints the smaller
    total violation wins, and the quality decides between equal ones (Deb's rule).

    A vectorised function must give a row the same value whatever batch it is in, or runs do not
    repeat to the bit. A matrix product over the batch breaks that, and BLAS thread counts can. The
    built-in problems use neither.

    **Starting solutions.** All of `initial` are evaluated, and the search starts from the best. It
    may be the path of a CSV file: see `read_solutions`. `initial_quality` is what a vectorised
    function would return for those rows. Of a journal, the run takes up to 10,000 solutions that
    succeeded and lie in its space: the best, or with several objectives the latest. A result
    without a journal gives its best solution or its front. Solutions with known values stay free
    for the whole run, also without a cache, and count as repeats. Only a noisy objective is called
    for them again, after the first generation.

    **The cache** answers a repeat within a batch, on another island or after a restart, and
    remembers failures too. The run ends with "no new solution" after 10,000 repeats in a row, or 20
    for each evaluation so far if that is more, up to 200,000. A noisy objective cannot have a
    cache.
    """

    # Set on an instance only if given, since older subclasses may use these names for their own.
    equalities = 0
    tolerance = 1e-4
    cache = False
    initial_quality: Any = None
    version: Any = None
    _version: str | None = None
    _equalities = 0
    _given: tuple[Array, Values] | None = None

    def __init__(
        self,
        function: Callable[..., Any] | None,
        space: SpaceLike,
        *,
        objectives: int = 1,
        maximize: bool | Sequence[bool] = False,
        vectorized: bool = False,
        constraints: int = 0,
        initial: Any = None,
        name: str | None = None,
        equalities: int = 0,
        tolerance: float = 1e-4,
        cache: bool = False,
        initial_quality: Any = None,
        version: int | str | None = None,
    ) -> None:
        if function is not None and not callable(function):
            raise TypeError(f"The objective must be a function, not {brief(function)}.")
        self.function = function
        self.space = space = as_space(space)
        self.objectives = check_integer("objectives", objectives)
        self.constraints = check_integer("constraints", constraints, 0)
        if check_integer("equalities", equalities, 0):
            self.equalities = self._equalities = int(equalities)
        if check_number("tolerance", tolerance, 0.0) != Problem.tolerance:
            self.tolerance = float(tolerance)
        if not isinstance(version, int | str | None):
            raise TypeError(f"version must be a whole number or text, not {brief(version)}.")
        if version is not None:
            self.version, self._version = version, str(version)
        self.vectorized = check_flag("vectorized", vectorized)
        if vectorized and isinstance(function, Command):
            raise ValueError("A Command evaluates one solution at a time. Leave out vectorized.")
        self.maximize = self._directions(maximize)
        own_name = getattr(function, "__name__", "problem")
        self.name = name or (own_name if type(self) is Problem else type(self).__name__)
        self.noisy = _wants_generator(function)
        self._signs = np.where(np.broadcast_to(self.maximize, self.objectives), -1.0, 1.0)
        self._trusted = is_builtin(type(self)) and type(self) is not Problem
        self.initial, values = start_of(space, self._shape, self._signs, initial, initial_quality)
        if self.initial is not None:
            self.space = space._starting_near(self.initial)
        require_start(self.space)
        if self.initial is not None and values is not None:
            self._given = (self.initial, values)
            self.initial_quality = as_answer(self._shape, values)
        if check_flag("cache", cache):
            if self.noisy:
                raise ValueError(
                    "A noisy objective cannot have a cache, which would keep one draw for ever. "
                    "Leave out cache=True, or take the parameter rng from the objective."
                )
            self.cache = True

    def evaluate(self, rows: Any, rng: np.random.Generator | None = None) -> Any:
        """Return the quality of each solution; or `(quality, g)`, or with equalities `(quality, g, h)`."""
        try:
            solutions = self.space.to_rows(rows)
        except ValueError as error:
            raise ValueError(f"{self.name} {str(error).replace('needs', 'takes', 1)}") from None
        if not isinstance(self.space, Real) and not self.space.contains(solutions).all():
            raise ValueError(f"Not every row belongs to {self.space!r}.")
        if self.noisy and rng is None:
            raise ValueError(f"{self.name} is noisy: pass rng=np.random.default_rng(seed).")
        quality, g, _ = compute(self, solutions.astype(self.space.dtype, order="C"), rng)
        if g is None:
            return quality
        return (quality, *np.hsplit(g, [self.constraints])) if self._equalities else (quality, g)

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

    @functools.cached_property
    def _shape(self) -> Shape:
        tolerance = self.tolerance if self._equalities else 0.0
        return Shape(self.objectives, self.constraints, self._equalities, tolerance)

    def _directions(self, maximize: Any) -> bool | tuple[bool, ...]:
        if np.ndim(maximize) == 0:
            return check_flag("maximize", maximize)
        flags = tuple(check_flag("maximize", flag) for flag in maximize)
        if len(flags) != self.objectives:
            raise ValueError(f"maximize has {len(flags)} flags for objectives={self.objectives}.")
        return flags[0] if len(set(flags)) == 1 else flags


def _wants_generator(function: Callable[..., Any] | None) -> bool:
    try:
        rng = inspect.signature(function).parameters.get("rng")  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return rng is not None and (rng.default is None or rng.default is rng.empty)


def version_of(problem: Problem) -> dict[str, str]:
    """Return the version by its name, if one was given. A subclass may have its own `version`."""
    return {} if problem._version is None else {"version": problem._version}


def is_trusted(problem: Problem) -> bool:
    """Tell whether the objective is built in, so that it needs no copy and its answer no check."""
    return problem._trusted


def shape_of(problem: Problem) -> Shape:
    """Return how many values of each kind the objective returns."""
    return problem._shape


def initial_values(problem: Problem) -> tuple[Array, Values] | None:
    """Return the starting solutions with their results, if those were given."""
    return problem._given


def compute(problem: Problem, rows: Array, rng: np.random.Generator | None = None) -> Values:
    """Call the objective on valid rows."""
    if not problem.vectorized:
        return stacked(problem._shape, [compute_one(problem, row, rng) for row in rows])
    if problem._trusted and problem.function is not None:
        answer = problem.function(np.ascontiguousarray(rows))
        return (answer[0], answer[1], None) if problem.constraints else (answer, None, None)
    answer = call_objective(problem, problem.space.to_batch(rows), rng)
    return parse(problem._shape, answer, (len(rows),))


def compute_one(problem: Problem, row: Array, rng: np.random.Generator | None) -> Values:
    """Call the objective on one valid row."""
    if not problem.vectorized:
        return parse(problem._shape, call_objective(problem, problem.space.to_value(row), rng), ())
    return part_of(compute(problem, row[None], rng), 0)


def call_objective(problem: Problem, x: object, rng: np.random.Generator | None) -> Any:
    """Call a user's objective, which gets a copy that it may change."""
    if problem.function is None:
        raise BadReturn("The problem has no objective. Drive it with run.ask() and run.tell().")
    if type(problem.function) is Command:  # Only the problem knows which number is which.
        return problem.function.evaluate(x, problem._shape)
    try:
        answer = problem.function(x, rng=rng) if problem.noisy else problem.function(x)
        return awaited(answer) if type(answer) is CoroutineType else answer
    except SystemExit as error:
        if from_signal_handler(error):
            raise
        raise ObjectiveExit(f"It called sys.exit({error.code!r}).") from error


def from_signal_handler(error: BaseException) -> bool:
    """Tell whether the program's own handler raised this, in the code that it interrupted."""
    handlers = (signal.getsignal(number) for number in signal.valid_signals())
    codes = {getattr(getattr(h, "func", h), "__code__", None) for h in handlers}
    return any(frame.f_code in codes for frame, _ in traceback.walk_tb(error.__traceback__))
