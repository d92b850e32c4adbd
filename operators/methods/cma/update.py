"""How CMA-ES learns from its parents, which are all samples in order from best to worst."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from opgraph import UNCHANGED, Operator, Population, Problem
from opgraph.operators.methods.cma import _bounds as bounds
from opgraph.operators.methods.cma import _kernels as kernels
from opgraph.operators.methods.cma import _matrix as matrix
from opgraph.operators.methods.cma.geometry import (
    SPACES,
    WIDEST,
    holding,
    integers,
    least_deviation,
    mean_at,
    points_behind,
)
from opgraph.operators.methods.cma.state import Confined, Distribution
from opgraph.toolkit import Array, Coordinates, choice, flag, integer

_TINY = 1e-250
#: What the rank in overshooting the bounds counts beside the rank in quality.
_PENALTY = 0.5
#: From so many variables on, "auto" is the two-point rule.
_MANY = 100
_TWO_POINT = ("sigma_trend", "last_shift")


@attrs.frozen(kw_only=True)
class MeasureSteps(Operator):
    """Gives each parent the `weight` of its rank, and the `step` and `noise` of its solution.

    A solution may have been changed or injected since sampling. If it is far from what was drawn,
    its step is cut to a plausible length (Hansen 2011) and it gets no negative weight. A first
    population with several starting solutions is no sample at all, and gets no weights.

    `hold` goes with that of `SampleDistribution`. Half of a parent's rank in `overshoot` is then
    added to its rank, since the quality of a sample that was moved says little about its step.
    """

    spaces = SPACES

    hold: bool = flag()

    def outputs(self) -> tuple[str, ...]:
        """Three columns, and with `hold` the two that move the mean and sigma."""
        return "step", "noise", "weight", *(("held_step", "held_noise") if self.hold else ())

    def apply(
        self,
        solution: Array,
        weights: Array,
        mean: Array,
        sigma: float,
        scales: Array,
        factor: Array,
        free: Array,
        margins: Array,
        problem: Any,
        step: Any = None,
        noise: Any = None,
        given_start: Any = None,
        updates: int = 0,
        held_step: Any = None,
        held_noise: Any = None,
        placed_step: Any = None,
        overshoot: Any = None,
    ) -> tuple[Array, ...]:
        if len(solution) != len(weights):
            raise ValueError(
                f"There are {len(solution)} parents for {len(weights)} weights. Select lam "
                "parents, and run DeriveCmaConstants again after a change of lam."
            )
        rest = (UNCHANGED, UNCHANGED) if self.hold else ()
        if given_start is not None and not updates:
            still = np.zeros((len(solution), len(free)))
            rest = rest if held_step is None or not self.hold else (still, still)
            return still, still, np.zeros(len(solution)), *rest
        if step is None or noise is None:
            step = noise = np.full((len(solution), len(free)), np.nan)
        axes = Coordinates.of(problem.space)
        distribution = mean, sigma, scales, free, margins, axes.lower, axes.upper
        if held_step is not None and self.hold:
            confined = Confined(held_step, held_noise, placed_step, overshoot)
            return _at_bounds(solution, step, noise, weights, confined, distribution, factor, axes)
        if axes.box is not problem.space:
            drawn = np.tile(mean, (len(solution), 1))
            drawn[:, free] += sigma * scales * step
            solution = points_behind(solution, drawn, axes, margins)
        return kernels.measure(solution, step, noise, weights, distribution, factor) + rest


def _at_bounds(
    solution: Array,
    step: Array,
    noise: Array,
    weights: Array,
    confined: Confined,
    distribution: Distribution,
    factor: Array,
    axes: Coordinates,
) -> tuple[Array, ...]:
    """Return the columns of `MeasureSteps` for parents of which some have met a bound."""
    held_step, held_noise, placed_step, overshoot = confined
    if (plain := np.isnan(overshoot)).any():  # Merged in from a batch that met no bound.
        held_step, held_noise, placed_step = _where(plain, (step, noise, step), confined[:3])
        overshoot = np.where(plain, 0.0, overshoot)
    weights = _penalized(weights, overshoot)
    drawn = bounds.locate(placed_step, axes.lower, axes.upper, holding(distribution, axes))
    same = (drawn if axes.box is axes.space else axes.decode(drawn)) == solution
    if same.all():
        return step, noise, weights, held_step, held_noise
    points = np.where(same, drawn, axes.encode(solution))
    *found, weight = kernels.measure(points, placed_step, noise, weights, distribution, factor)
    kept = step, noise, held_step, held_noise
    step, noise, *held = _where(same := same.all(axis=1), kept, 2 * found)
    return step, noise, np.where(same, weights, weight), *held


def _where(rows: Array, these: Sequence[Array], others: Sequence[Array]) -> list[Array]:
    return [np.where(rows[:, None], a, b) for a, b in zip(these, others, strict=True)]


def _penalized(weights: Array, overshoot: Array) -> Array:
    """Return the weights of rows that are in order of quality, if overshooting counts too."""
    if not overshoot.any():
        return weights
    ordered, moved = np.sort(overshoot), np.empty(len(weights))
    ranks = (ordered.searchsorted(overshoot) + ordered.searchsorted(overshoot, "right")) / 2
    moved[(np.arange(len(ranks)) + _PENALTY * ranks).argsort(kind="stable")] = weights
    return moved


@attrs.frozen(kw_only=True)
class UpdateMean(Operator):
    """Weighted recombination: moves the `mean` to that of the parents with a positive weight.

    After several starting solutions, it goes to the best parent. Parents with a `held_step` move
    it by that, and no farther than onto the bounds.
    """

    spaces = SPACES
    writes = ("../mean", "../scales")

    def apply(
        self,
        step: Array,
        weight: Array,
        mean: Array,
        sigma: float,
        scales: Array,
        free: Array,
        margins: Array,
        problem: Any,
        solution: Any = None,
        given_start: Any = None,
        updates: int = 0,
        held_step: Any = None,
        covariance: Any = None,
    ) -> tuple[Array, Array]:
        """Return the new mean, and the scales, whose sign changes where it was mirrored."""
        axes = Coordinates.of(problem.space)
        if given_start is not None and not updates:
            return mean_at(solution[0], axes, margins), scales
        distribution = mean, sigma, scales, free, margins, axes.lower, axes.upper
        if held_step is None:
            mean, scales = kernels.move_mean(step, weight, distribution)
        else:
            distribution = holding(distribution, axes)
            shift = bounds.mean_step(held_step, weight, covariance, distribution)
            mean = bounds.locate(shift[None], axes.lower, axes.upper, distribution)[0]
        if len(whole := integers(axes)):  # Beyond its last value, an integer would freeze.
            mean[whole] = np.clip(mean[whole], axes.lower[whole] + 0.5, axes.upper[whole] - 0.5)
        return mean, scales


@attrs.frozen(kw_only=True)
class UpdatePaths(Operator):
    """Adds the mean's move to the two evolution paths, and counts the `updates`.

    While `path_sigma` is so long that sigma is about to grow fast, `path_c` is `stalled`.
    """

    writes = ("../path_sigma", "../path_c", "../stalled", "../updates")

    def apply(
        self,
        step: Array,
        noise: Array,
        weight: Array,
        path_sigma: Array,
        path_c: Array,
        c_sigma: float,
        c_c: float,
        mu_eff: float,
        updates: int,
        held_noise: Any = None,
    ) -> tuple[Array, Array, bool, int]:
        """Return the paths, whether `path_c` only faded, and the new count."""
        updates, noise = updates + 1, noise if held_noise is None else held_noise
        path_sigma, path_c, stalled = kernels.extend_paths(
            path_sigma, path_c, step, noise, weight, c_sigma, c_c, mu_eff, updates
        )
        return path_sigma, path_c, stalled, updates


@attrs.frozen(kw_only=True)
class UpdateCovariance(Operator):
    """Adds `path_c` (rank one) and the weighted steps (rank mu) to the `covariance`."""

    writes = ("../covariance",)

    def apply(
        self,
        step: Array,
        noise: Array,
        weight: Array,
        covariance: Array,
        path_c: Array,
        stalled: bool,
        c_c: float,
        c_1: float,
        c_mu: float,
    ) -> Array:
        delta = c_c * (2 - c_c) if stalled else 0.0
        return kernels.adapt_covariance(covariance, path_c, step, noise, weight, c_1, c_mu, delta)


@attrs.frozen(kw_only=True)
class UpdateSigma(Operator):
    """Adapts the step size `sigma`.

    By the `rule` "cumulative", it grows if `path_sigma` is longer than by chance. By "two-point"
    (Hansen 2008), it grows while a sample along the mean's `last_shift` ranks before its mirror
    image; `sigma_trend` averages their difference in rank, with pycma's rates. That needs the `pair` of
    `SampleDistribution`, and a generation without one follows the path. "auto" is "two-point" from
    100 variables on.

    A variable whose standard deviation would exceed a third of its range gets a smaller scale, and
    an integer that would freeze gets a larger one.
    """

    on_population = False
    spaces = SPACES

    rule: str = choice("cumulative", "two-point", "auto")

    def outputs(self) -> tuple[str, ...]:
        """The step size and the scales, and what the two-point rule keeps."""
        return "sigma", "scales", *(() if self.rule == "cumulative" else _TWO_POINT)

    def for_problem(self, problem: Problem) -> Operator:
        """Settle "auto"."""
        super().for_problem(problem)
        if self.rule != "auto":
            return self
        many = np.count_nonzero(Coordinates.of(problem.space).span) >= _MANY
        return attrs.evolve(self, rule="two-point" if many else "cumulative")

    def apply(
        self,
        sigma: float,
        scales: Array,
        covariance: Array,
        free: Array,
        path_sigma: Array,
        c_sigma: float,
        d_sigma: float,
        problem: Any,
        parents: Any = None,
        updates: int = 0,
        sigma_trend: float = 0.0,
    ) -> tuple[Any, ...]:
        n = len(path_sigma) or 1
        chi_n = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))  # E |N(0, I)|
        excess = math.sqrt(matrix.squared_length(path_sigma)) / chi_n - 1
        change = c_sigma / d_sigma * excess  # eq. 44
        kept: tuple[Any, ...] = ()
        if self.rule != "cumulative":
            trend = sigma_trend if updates > 1 else 0.0
            if (lead := _lead(parents)) is not None:
                trend += 0.3 * (math.copysign(math.sqrt(abs(lead)), lead) - trend)
                change = trend / (0.7 + 2 * math.log(n * max(1, len(parents) - n)))
            steps = parents.vars.get("held_step", parents.vars["step"])
            shift = kernels.weighted_mean(steps, parents.vars["weight"])
            kept = trend, shift if matrix.squared_length(shift) > _TINY else None
        sigma = max(sigma * math.exp(min(change, 1.0)), _TINY)
        axes = Coordinates.of(problem.space)
        ranges = axes.span if axes.box is problem.space else axes.upper - axes.lower
        sigma, scales = kernels.limit_deviations(sigma, scales, covariance, free, ranges, WIDEST)
        if len(whole := integers(axes)):
            at = np.searchsorted(free, whole)
            variances = (covariance if covariance.ndim == 1 else covariance.diagonal())[at]
            least = least_deviation(axes) / np.maximum(sigma * np.sqrt(np.abs(variances)), _TINY)
            scales[at] = np.copysign(np.maximum(np.abs(scales[at]), least), scales[at])
        return sigma, scales, *kept


def _lead(parents: Population) -> float | None:
    """Return by what share of the ranks the pair's forward sample leads. One left out comes last."""
    sides = parents.vars.get("pair_side")
    if sides is None:
        return None
    forward, backward = ([*sides.tolist(), side].index(side) for side in (1, -1))
    return None if forward == backward else float(backward - forward) / (len(sides) - 1)


@attrs.frozen(kw_only=True)
class DecomposeCovariance(Operator):
    """Renews the Cholesky `factor` after `every` updates; by default, when the matrix has moved.

    `independence` is the least share of a variable's variance that the variables before it leave
    unexplained. If rounding has made the matrix singular, its diagonal is raised.
    """

    on_population = False
    writes = ("factor", "independence", "covariance")

    every: int | None = integer(None)

    def apply(self, covariance: Array, updates: int, c_1: float, c_mu: float) -> tuple[Any, ...]:
        """Return the factor, the independence, and the matrix that was decomposed."""
        if covariance.ndim == 1:
            covariance = np.maximum(covariance, _TINY)
            return np.sqrt(covariance), 1.0, covariance
        n = len(covariance)
        if updates % (self.every or max(1, int(0.5 / (max(n, 1) * (c_1 + c_mu) or 1)))):
            return UNCHANGED, UNCHANGED, UNCHANGED
        if covariance.shape != (n, n):
            raise ValueError(f"covariance must be square, not of shape {covariance.shape}.")
        factor, independence = matrix.cholesky(covariance)
        lift = 1e-15
        while not independence:
            if lift > 10:
                raise ValueError("covariance is far from positive definite, or holds NaN.")
            covariance = covariance + np.diag(lift * covariance.diagonal() + _TINY)
            (factor, independence), lift = matrix.cholesky(covariance), 10 * lift
        return factor, independence, covariance
