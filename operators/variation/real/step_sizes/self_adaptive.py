"""Step sizes that each individual carries and mutates (Teufl 2014, section 2.2.3)."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Mixed, Operator, Real
from opgraph.operators.variation.real import _kernels as kernels
from opgraph.toolkit import Array, Coordinates, draw_seed, number

#: A larger limit means the same, but could make a step size infinite.
_NO_LIMIT = 1e7


@attrs.frozen(kw_only=True)
class CreateStepSizes(Operator):
    """Gives each variable a step size `sigma`, uniform up to `limit` times its range.

    In a mixed space, variables that are not real get 1: see `MutationByPart`.
    """

    spaces = (Real, Mixed)
    writes = ("sigma",)

    limit: float = number(0.1, 0.0, above=True)

    def apply(self, solution: Array, rng: Generator, problem: Any) -> Array:
        """Return the step sizes."""
        axes = Coordinates.of(problem.space)
        sizes = rng.random(solution.shape) * (min(self.limit, _NO_LIMIT) * axes.span)
        return np.where(axes.kinds == "real", sizes, 1.0)


@attrs.frozen(kw_only=True)
class SelfAdaptiveMutation(Operator):
    """Mutates the step sizes log-normally, and then the variables with the new step sizes.

    A step size stays below `limit` times its variable's range, and starts there if it is NaN.
    The factor that a child's step
    sizes have in common is drawn per child, with `common_rate` (by default 1 / sqrt(2n)); each also
    has its own, with `own_rate` (by default 1 / sqrt(2 sqrt(n))).
    """

    spaces = (Real,)
    writes = ("solution", "sigma")

    limit: float = number(0.1, 0.0, above=True)
    common_rate: float | None = number(None, 0.0)
    own_rate: float | None = number(None, 0.0)

    def factors(self, shape: tuple[int, ...], rng: Generator) -> Array:
        """Return the log-normal factors for step sizes of shape (individuals, n)."""
        rows, n = shape
        tau_1 = 1 / math.sqrt(2 * n) if self.common_rate is None else self.common_rate  # eq. 2.7
        tau_2 = (
            1 / math.sqrt(2 * math.sqrt(n)) if self.own_rate is None else self.own_rate
        )  # eq. 2.8
        exponents = kernels.log_steps(draw_seed(rng), rows, n, tau_1, tau_2)
        return np.exp(exponents, out=exponents)

    def mutate(
        self, solutions: Array, sigma: Array, rng: Generator, space: Real
    ) -> tuple[Array, Array]:
        """Return the mutated rows and their step sizes."""
        if sigma.shape != solutions.shape:
            raise ValueError(f"sigma has shape {sigma.shape}, but the solutions {solutions.shape}.")
        axes, steps = Coordinates.of(space), self.factors(sigma.shape, rng)
        points = axes.encode(solutions)
        spans = axes.spans_at(points).reshape(-1, space.n)
        box = min(self.limit, _NO_LIMIT), spans, axes.lower, axes.upper
        moved = kernels.adapt_and_move(draw_seed(rng), points, sigma, steps, *box)
        return moved if axes.box is space else axes.decode(moved, solutions), steps

    def _limits(self, points: Array, axes: Coordinates) -> Array:
        return min(self.limit, _NO_LIMIT) * axes.spans_at(points).reshape(-1, len(axes.span))

    def apply(
        self, solution: Array, sigma: Array, rng: Generator, problem: Any
    ) -> tuple[Array, Array]:
        """Return the new solutions and step sizes."""
        return self.mutate(solution, sigma, rng, problem.space)
