"""The search distribution of CMA-ES: creating it, drawing from it, and seeing it collapse."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import REMOVED, UNCHANGED, GraphError, Operator, Population, Problem, Var
from opgraph.operators._shared.columns import creates
from opgraph.operators.methods.cma import _bounds as bounds
from opgraph.operators.methods.cma import _kernels as kernels
from opgraph.operators.methods.cma.geometry import (
    SPACES,
    WIDEST,
    holding,
    integers,
    least_deviation,
    margins_for,
    mean_at,
)
from opgraph.operators.methods.cma.state import Confined
from opgraph.toolkit import (
    Array,
    Coordinates,
    check_number,
    draw_seed,
    flag,
    integer,
    number,
    order,
    parameter,
    variable,
)

_LARGEST_FULL = 10_000


def check_sigma(name: str, value: Any) -> float | tuple[float, ...]:
    """Return one positive number, or a tuple of them."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(check_number(name, entry, 0.0, above=True) for entry in value)
    return check_number(name, value, 0.0, above=True)


def _starts(problem: Problem, given: Population | None, restarts: int) -> Array | None:
    """Return the solutions to start from, the best first if that is known."""
    if given is None or not len(given):
        return None if restarts else problem.initial
    rows: Array = given.vars["solution"]
    if "quality" not in given.vars:
        return rows
    return rows[order(problem.costs(given.vars["quality"]), given.vars.get("violation"))]


@attrs.frozen(kw_only=True)
class CreateDistribution(Operator):
    """Starts a normal distribution at the first starting solution, or at a random point.

    Those are the `given_solutions`, the best first, or else the problem's. A restart does without
    the problem's. `sigma` is the standard deviation in the variables' own
    units, for all or for each; by default a quarter of each range, and at most a third.
    It is multiplied by the `step_factor` that BIPOP's restarts draw.
    `margin` is the share of the range next to each bound in which samples are bent towards it.
    """

    on_population = False
    spaces = SPACES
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
        space, axes = problem.space, Coordinates.of(problem.space)
        for name, (part, at) in axes.parts.items():
            if axes.kinds[at.start] not in ("real", "integer", "binary"):
                raise GraphError(
                    f"CMA-ES needs numbers that have an order, but the part {name!r} is {part!r}. "
                    "Use es or ga, which take every mixed space."
                )
        if self.diagonal is False and np.count_nonzero(axes.span) > _LARGEST_FULL:
            raise GraphError(
                f"a full covariance matrix of {space.n:,} variables takes "
                f"{8e-9 * space.n**2:.1f} GB per copy. Pass diagonal=True."
            )
        if max(-axes.lower.min(), axes.upper.max()) > 1e300:
            raise GraphError("samples could overflow. Keep the bounds within -1e300 and 1e300.")
        if isinstance(self.sigma, tuple) and len(self.sigma) != space.n:
            raise GraphError(
                f"sigma has {len(self.sigma)} values for {space.n} variables. Give one number, "
                "or one per variable."
            )
        return self

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """The covariance and its factor exist twice while they are renewed.

        The samples, their steps and what the update and the bounds derive make 16 copies of a row.
        """
        n = np.count_nonzero(Coordinates.of(problem.space).span)
        return 8.0 * int(n) * (16 * rows + (0 if self.diagonal is True else 4 * int(n)))

    def apply(
        self,
        rng: Generator,
        problem: Any,
        restarts: int = 0,
        given_solutions: Any = None,
        step_factor: float = 1.0,
    ) -> tuple[Any, ...]:
        """Return the distribution, with empty paths."""
        axes, starts = Coordinates.of(problem.space), _starts(problem, given_solutions, restarts)
        start = (problem.space.sample(1, rng) if starts is None else starts)[0]
        deviations = self._deviations(axes, axes.encode(start), restarts, step_factor)
        free = np.flatnonzero(axes.span)
        margins = margins_for(self.margin, starts, deviations, axes)
        mean, deviations = mean_at(start, axes, margins), deviations[free]
        n, sigma = len(free), float(deviations.max()) if len(free) else 1.0
        unit, path = np.ones(n) if self.diagonal else np.eye(n), np.zeros(n)
        return mean, sigma, deviations / sigma, unit, unit, 1.0, path, path, 0, free, margins

    def _deviations(self, axes: Coordinates, start: Array, restarts: int, factor: float) -> Array:
        ranges = axes.upper - axes.lower
        wanted = axes.span / 4 if self.sigma is None else np.full(len(start), self.sigma)
        if self.sigma is None and restarts % 2 == 0:  # The start's scale may have misled.
            with np.errstate(over="ignore"):
                wanted = np.minimum(wanted * 10.0 ** min(restarts // 2, 6), ranges / 4)
        wanted = factor * np.minimum(wanted, WIDEST * ranges)
        # A step below the start's precision would not move it.
        wanted = np.where(wanted < 2.0**-51 * np.abs(start), 1e-13 * np.abs(start), wanted)
        if len(whole := integers(axes)):
            wanted[whole] = np.maximum(wanted[whole], least_deviation(axes))
        return np.asarray(np.minimum(wanted, WIDEST * ranges))


@attrs.frozen(kw_only=True)
class SampleDistribution(Operator):
    """Draws a population, with each solution's `step` and `noise`.

    Samples are folded into the bounds. With `redraws`, one that lies outside is instead drawn again
    up to that many times, and then clipped. With `use_initial`, the starting solutions take the
    first places, or more than `count`; after a restart only given ones do. If there are several,
    the column `given_start` tells the first update to go to the best row.

    With `hold`, which needs a `margin` of 0, a real variable whose mean has reached a bound stays
    there, and the others are drawn given that. Between 20% and 40% of the samples let one such
    variable go. A sample outside is moved onto the bounds the way that the covariance makes
    shortest; above 200 variables it is clipped. `redraws` then count only while nothing is held,
    no variable is an integer, and the distribution is wide, since they would keep a narrow one off
    the bound that it seeks. Samples that meet a bound bring more columns:
    `held_step` and `held_noise`, the `placed_step` that was evaluated, and the squared distance
    between the two as `overshoot`.

    With `pair`, it uses up the `last_shift` that the two-point rule of `UpdateSigma` leaves: the
    first two samples go along it and against it, as the column `pair_side` says with 1 and -1.
    """

    on_population = False
    spaces = SPACES
    columns = creates("into", "step", "noise")

    count: int = integer(Var("samples"))
    redraws: int = integer(0, 0)
    use_initial: bool = flag()
    into: str = variable("offspring")
    hold: bool = flag()
    pair: bool = flag()

    def outputs(self) -> tuple[str, ...]:
        """The samples, and the shift that a pair uses up."""
        return ("into", "last_shift") if self.pair else ("into",)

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
        covariance: Any = None,
        updates: int = 0,
        last_shift: Any = None,
    ) -> Any:
        if not 0 < sigma < math.inf:
            raise ValueError(f"sigma must be a positive number, not {sigma!r}.")
        axes = Coordinates.of(problem.space)
        distribution = mean, sigma, scales, free, margins, axes.lower, axes.upper
        given = _starts(problem, given_solutions, restarts) if self.use_initial else None
        count = self.count if given is None else max(self.count, len(given))
        held, redraws = holding(distribution, axes), self.redraws
        if self.hold and not bounds.is_wide_inside(covariance, axes.span, held):
            redraws = 0
        solution, step, noise = kernels.sample(draw_seed(rng), count, redraws, distribution, factor)
        columns, paired = {"solution": solution, "step": step, "noise": noise}, 0
        if self.pair and last_shift is not None and count >= 2:
            if last_shift.shape != step.shape[1:]:
                raise ValueError(f"last_shift must have a step's shape, not {last_shift.shape}.")
            solution, step, noise, sides = kernels.with_pair(
                solution, step, noise, last_shift, distribution, factor
            )
            columns, paired = {**columns, "step": step, "noise": noise, "pair_side": sides}, 2
        if self.hold and bounds.touches(step, held):
            # A start on a bound is no reason to stay there.
            made = bounds.confine(
                draw_seed(rng), step, noise, updates > 0, paired, covariance, factor, held
            )
            columns.update(zip(Confined._fields, made, strict=True))
            solution = bounds.locate(columns["placed_step"], axes.lower, axes.upper, held)
        columns["solution"] = solution if axes.box is problem.space else axes.decode(solution)
        if given is not None:
            for name, column in columns.items():
                column[: len(given)] = given if name == "solution" else 0.0
            if len(given) > 1:
                columns["given_start"] = np.arange(count) < len(given)
        samples = Population.of(columns)
        return (samples, UNCHANGED if last_shift is None else REMOVED) if self.pair else samples

    def leaves(self) -> str:
        return self.into


@attrs.frozen(kw_only=True)
class CreateCenter(Operator):
    """Makes a population of one solution: the distribution's mean, folded into the bounds."""

    on_population = False
    spaces = SPACES
    writes = ("into",)
    columns = creates("into")

    into: str = variable("center")

    def apply(self, mean: Array, margins: Array, problem: Any) -> Population:
        axes = Coordinates.of(problem.space)
        point = kernels.fold(mean, axes.lower, axes.upper, margins)
        return Population.of({"solution": axes.decode(point[None])})

    def leaves(self) -> str:
        return self.into


@attrs.frozen(kw_only=True)
class StopOnCollapse(Operator):
    """Writes a `stop_reason` when the distribution has shrunk to a point or lost a dimension.

    It is a point when each standard deviation is below `tolerance` (times the range, where that is
    below 1) or the precision of the mean. It has lost a dimension when the condition number of its
    correlation matrix is sure to exceed `max_condition`; the variables' scales do not count.
    Integers never converge, and are left out.
    """

    on_population = False
    spaces = SPACES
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
        axes = Coordinates.of(problem.space)
        if len(whole := integers(axes)):
            scales = np.where(np.isin(free, whole), 0.0, scales)
        if not 0 < len(whole) == len(free) and kernels.has_converged(
            mean, sigma, scales, covariance, free, axes.span, self.tolerance
        ):
            return "converged"
        return "ill-conditioned covariance" if independence < 1 / self.max_condition else UNCHANGED
