"""How CMA-ES learns from its parents, which are all samples in order from best to worst."""

import math
from typing import Any

import attrs
import numpy as np

from opgraph import UNCHANGED, Operator
from opgraph.operators.cma import kernels, matrix
from opgraph.operators.cma.geometry import (
    SPACES,
    WIDEST,
    integers,
    least_deviation,
    mean_at,
    points_of,
)
from opgraph.toolkit import Array, Coordinates, integer

_TINY = 1e-250


@attrs.frozen(kw_only=True)
class MeasureSteps(Operator):
    """Gives each parent the `weight` of its rank, and the `step` and `noise` of its solution.

    A solution may have been changed or injected since sampling. If it is far from what was drawn,
    its step is cut to a plausible length (Hansen 2011) and it gets no negative weight. A first
    population with several starting solutions is no sample at all, and gets no weights.
    """

    spaces = SPACES
    writes = ("step", "noise", "weight")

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
    ) -> tuple[Array, Array, Array]:
        """Return the three columns."""
        if len(solution) != len(weights):
            raise ValueError(
                f"There are {len(solution)} parents for {len(weights)} weights. Select lam "
                "parents, and run DeriveCmaConstants again after a change of lam."
            )
        if given_start is not None and not updates:
            still = np.zeros((len(solution), len(free)))
            return still, still, np.zeros(len(solution))
        if step is None or noise is None:
            step = noise = np.full((len(solution), len(free)), np.nan)
        axes = Coordinates.of(problem.space)
        if axes.box is not problem.space:
            drawn = np.tile(mean, (len(solution), 1))
            drawn[:, free] += sigma * scales * step
            solution = points_of(solution, drawn, axes, margins)
        box = free, margins, axes.lower, axes.upper
        return kernels.measure(solution, step, noise, weights, mean, sigma, scales, factor, *box)


@attrs.frozen(kw_only=True)
class UpdateMean(Operator):
    """Weighted recombination: moves the `mean` to that of the parents with a positive weight.

    After several starting solutions, it goes to the best parent.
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
    ) -> tuple[Array, Array]:
        """Return the new mean, and the scales, whose sign changes where it was mirrored."""
        axes = Coordinates.of(problem.space)
        if given_start is not None and not updates:
            return mean_at(solution[0], axes, margins), scales
        box = free, margins, axes.lower, axes.upper
        mean, scales = kernels.move_mean(step, weight, mean, sigma, scales, *box)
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
    ) -> tuple[Array, Array, bool, int]:
        """Return the paths, whether `path_c` only faded, and the new count."""
        updates += 1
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
        """Return the new matrix."""
        kept = c_c * (2 - c_c) if stalled else 0.0
        return kernels.adapt_covariance(covariance, path_c, step, noise, weight, c_1, c_mu, kept)


@attrs.frozen(kw_only=True)
class UpdateSigma(Operator):
    """Cumulative step-size adaptation: `sigma` grows if `path_sigma` is longer than by chance.

    A variable whose standard deviation would exceed a third of its range gets a smaller scale, and
    an integer that would freeze gets a larger one.
    """

    on_population = False
    spaces = SPACES
    writes = ("sigma", "scales")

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
    ) -> tuple[float, Array]:
        """Return the step size and the scales."""
        n = len(path_sigma) or 1
        by_chance = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        excess = math.sqrt(matrix.squared_length(path_sigma)) / by_chance - 1
        sigma = max(sigma * math.exp(min(c_sigma / d_sigma * excess, 1.0)), _TINY)
        axes = Coordinates.of(problem.space)
        ranges = axes.span if axes.box is problem.space else axes.upper - axes.lower
        sigma, scales = kernels.limit_deviations(sigma, scales, covariance, free, ranges, WIDEST)
        if len(whole := integers(axes)):
            at = np.searchsorted(free, whole)
            variances = (covariance if covariance.ndim == 1 else covariance.diagonal())[at]
            least = least_deviation(axes) / np.maximum(sigma * np.sqrt(np.abs(variances)), _TINY)
            scales[at] = np.copysign(np.maximum(np.abs(scales[at]), least), scales[at])
        return sigma, scales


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
