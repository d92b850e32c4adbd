"""The search distribution of CMA-ES: creating it, drawing from it, and seeing it collapse."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import UNCHANGED, GraphError, Operator, Population, Problem, Real, Var
from opgraph.operators.cma import kernels
from opgraph.toolkit import (
    Array,
    check_number,
    draw_seed,
    flag,
    integer,
    number,
    order,
    parameter,
    variable,
)

#: No standard deviation exceeds this share of its variable's range.
WIDEST = 1 / 3
_LARGEST_FULL = 10_000


def check_sigma(name: str, value: Any) -> float | tuple[float, ...]:
    """Return one positive number, or a tuple of them."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(check_number(name, entry, 0.0, above=True) for entry in value)
    return check_number(name, value, 0.0, above=True)


def mean_at(solution: Array, space: Real, margins: Array) -> Array:
    """Return the mean that is folded onto a solution."""
    places = zip(solution, solution, space.lower, space.upper, margins, strict=True)
    return np.array([kernels.unfold(*place) for place in places])


def _starts(problem: Problem, given: Population | None, restarts: int) -> Array | None:
    """Return the solutions to start from, the best first if that is known."""
    if restarts or given is None or not len(given):
        return None if restarts else problem.initial
    rows: Array = given.vars["solution"]
    if "quality" not in given.vars:
        return rows
    return rows[order(problem.costs(given.vars["quality"]), given.vars.get("violation"))]


@attrs.frozen(kw_only=True)
class CreateDistribution(Operator):
    """Starts a normal distribution at the first starting solution, or at a random point.

    Those are the `given_solutions`, the best first, or else the problem's. After a restart the
    point is always random. `sigma` is the standard deviation in the variables'
    own units, for all or for each; by default a quarter of each range, and at most a third.
    `margin` is the share of the range next to each bound in which samples are bent towards it.
    """

    on_population = False
    spaces = (Real,)
    writes = (
        *("mean", "sigma", "scales", "covariance", "factor", "independence"),
        *("path_sigma", "path_c", "updates", "free", "margins"),
    )

    sigma: float | tuple[float, ...] | None = parameter(check_sigma, None)
    diagonal: bool = flag()
    margin: float = number(0.05, 0.0, 0.5)

    def for_problem(self, problem: Problem) -> Operator:
        """Refuse what would not fit the memory or the floating-point numbers."""
        super().for_problem(problem)
        space: Any = problem.space
        if self.diagonal is False and np.count_nonzero(space.range) > _LARGEST_FULL:
            raise GraphError(
                f"a full covariance matrix of {space.n:,} variables takes "
                f"{8e-9 * space.n**2:.1f} GB per copy. Pass diagonal=True."
            )
        if max(-space.lower.min(), space.upper.max()) > 1e300:
            raise GraphError("samples could overflow. Keep the bounds within -1e300 and 1e300.")
        if isinstance(self.sigma, tuple) and len(self.sigma) != space.n:
            raise GraphError(
                f"sigma has {len(self.sigma)} values for {space.n} variables. Give one number, "
                "or one per variable."
            )
        return self

    def apply(
        self, rng: Generator, problem: Any, restarts: int = 0, given_solutions: Any = None
    ) -> tuple[Any, ...]:
        """Return the distribution, with empty paths."""
        space = problem.space
        free, margins = np.flatnonzero(space.range), self.margin * space.range
        if (start := _starts(problem, given_solutions, restarts)) is None:
            start = space.sample(1, rng)
        mean = mean_at(start[0], space, margins)
        wanted = space.range / 4 if self.sigma is None else self.sigma
        deviations = np.minimum(wanted, WIDEST * space.range)[free]
        n, sigma = len(free), float(deviations.max()) if len(free) else 1.0
        unit, path = np.ones(n) if self.diagonal else np.eye(n), np.zeros(n)
        return mean, sigma, deviations / sigma, unit, unit, 1.0, path, path, 0, free, margins


@attrs.frozen(kw_only=True)
class SampleDistribution(Operator):
    """Draws a population, with each solution's `step` and `noise`.

    Samples are folded into the bounds. With `redraws`, one that lies outside is instead drawn again
    up to that many times, and then clipped. With `use_initial`, the starting solutions take the
    first places, or more than `count`, except after a restart. If there are several, the column
    `given_start` tells the first update to go to the best row.
    """

    on_population = False
    spaces = (Real,)
    writes = ("into",)

    count: int = integer(Var("samples"))
    redraws: int = integer(0, 0)
    use_initial: bool = flag()
    into: str = variable("offspring")

    def apply(
        self,
        mean: Array,
        sigma: float,
        scales: Array,
        factor: Array,
        free: Array,
        margins: Array,
        rng: Generator,
        problem: Any,
        restarts: int = 0,
        given_solutions: Any = None,
    ) -> Population:
        """Return the samples."""
        if not 0 < sigma < math.inf:
            raise ValueError(f"sigma must be a positive number, not {sigma!r}.")
        box = free, margins, problem.space.lower, problem.space.upper
        given = _starts(problem, given_solutions, restarts) if self.use_initial else None
        count = self.count if given is None else max(self.count, len(given))
        solution, step, noise = kernels.sample(
            draw_seed(rng), count, self.redraws, mean, sigma, scales, factor, *box
        )
        columns = {"solution": solution, "step": step, "noise": noise}
        if given is not None:
            solution[: len(given)], step[: len(given)], noise[: len(given)] = given, 0.0, 0.0
            if len(given) > 1:
                columns["given_start"] = np.arange(count) < len(given)
        return Population.of(columns)

    def columns(self, known: Callable[[str], set[str]]) -> Mapping[str, set[str]]:
        """Its individuals are not evaluated yet."""
        return {"into": {"solution", "step", "noise"}}

    def leaves(self) -> str:
        """The samples."""
        return self.into


@attrs.frozen(kw_only=True)
class CreateCenter(Operator):
    """Makes a population of one solution: the distribution's mean, folded into the bounds."""

    on_population = False
    spaces = (Real,)
    writes = ("into",)

    into: str = variable("center")

    def apply(self, mean: Array, margins: Array, problem: Any) -> Population:
        """Return the population."""
        solution = kernels.fold(mean, problem.space.lower, problem.space.upper, margins)
        return Population.of({"solution": solution[None]})

    def columns(self, known: Callable[[str], set[str]]) -> Mapping[str, set[str]]:
        """It is not evaluated yet."""
        return {"into": {"solution"}}

    def leaves(self) -> str:
        """The new population."""
        return self.into


@attrs.frozen(kw_only=True)
class StopOnCollapse(Operator):
    """Writes a `stop_reason` when the distribution has shrunk to a point or lost a dimension.

    It is a point when each standard deviation is below `tolerance` (times the range, where that is
    below 1) or the precision of the mean. It has lost a dimension when the condition number of its
    correlation matrix is sure to exceed `max_condition`; the variables' scales do not count.
    """

    on_population = False
    spaces = (Real,)
    writes = ("stop_reason",)

    tolerance: float = number(1e-12, 0.0)
    max_condition: float = number(1e14, 1.0)

    def apply(
        self,
        mean: Array,
        sigma: float,
        scales: Array,
        covariance: Array,
        free: Array,
        independence: float,
        problem: Any,
    ) -> Any:
        """Return the reason, if there is one."""
        ranges = problem.space.range
        if kernels.has_converged(mean, sigma, scales, covariance, free, ranges, self.tolerance):
            return "converged"
        return "ill-conditioned covariance" if independence < 1 / self.max_condition else UNCHANGED
