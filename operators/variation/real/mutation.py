"""Mutations of real vectors with a fixed distribution. Results are clipped to the bounds.

Here, as for all operators on reals, a range is the span of `Coordinates`.
"""

import functools
import math
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import GraphError, Operator, Problem, Real
from opgraph.operators.variation.breeding import Mutation
from opgraph.operators.variation.real import _kernels as kernels
from opgraph.toolkit import Array, Coordinates, check_number, draw_seed, flag, number, parameter

_NO_DRAWS = np.zeros((0, 0))
_ones = functools.lru_cache(maxsize=8)(np.ones)


def _check_steps(name: str, value: Any) -> float | tuple[float, ...]:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(check_number(name, entry, 0.0) for entry in value)
    return check_number(name, value, 0.0)


@attrs.frozen(kw_only=True)
class _NoiseMutation(Mutation):
    """Adds `sigma` times a random vector, which subclasses `draw`."""

    spaces = (Real,)

    sigma: float | tuple[float, ...] = parameter(_check_steps, 0.05)
    relative: bool = flag(True)
    rate: float | None = number(1.0, 0.0, 1.0, optional=True)
    decades: float = number(0.0, 0.0, 300.0)

    def for_problem(self, problem: Problem) -> Operator:
        """Check the space, and that it has a variable for each step size."""
        bound = super().for_problem(problem)
        if isinstance(self.sigma, tuple) and len(self.sigma) != problem.space.n:
            raise GraphError(
                f"sigma has {len(self.sigma)} values for {problem.space.n} variables. Give one "
                "number, or one for each variable."
            )
        return bound

    def draw(self, shape: tuple[int, ...], rng: Generator) -> Array:
        """Return one step per row, for a `sigma` of 1."""
        raise NotImplementedError

    def mutate(self, solutions: Array, rng: Generator, space: Real) -> Array:
        axes, steps = Coordinates.of(space), self.draw(solutions.shape, rng)
        points = axes.encode(solutions)
        sigma, units = self.sigma, axes.spans_at(points) if self.relative else _ones(space.n)
        if isinstance(sigma, tuple):
            sigma, units = 1.0, sigma * units
        factors = 0.1 ** (self.decades * rng.random(len(steps))) if self.decades else _ones(1)
        draws = _NO_DRAWS if self.rate == 1 else rng.random(steps.shape)
        sizes = sigma, units.reshape(-1, space.n), factors
        sites = draws, math.nan if self.rate is None else self.rate
        moved = kernels.add_noise(points, steps, *sizes, *sites, axes.lower, axes.upper)
        return moved if axes.box is space else axes.decode(moved, solutions)


@attrs.frozen(kw_only=True)
class NormalMutation(_NoiseMutation):
    """Adds normal noise with the standard deviation `sigma` to each variable, at `rate`.

    `sigma` is a fraction of the variable's range, or with `relative=False` in its own units. It
    is one number, or one for each variable (Beume 2006, equation B.8). A `rate` of None means
    1 / n, and at least one variable. With `decades`, each child's `sigma` is drawn log-uniformly
    from that many powers of ten below the given one.
    """

    def draw(self, shape: tuple[int, ...], rng: Generator) -> Array:
        """Return one step per row, for a `sigma` of 1."""
        return rng.standard_normal(shape)


@attrs.frozen(kw_only=True)
class UniformMutation(_NoiseMutation):
    """Adds a step from the cube of radius `sigma`, or with `spherical` from the ball.

    The other parameters are those of `NormalMutation`.
    """

    spherical: bool = flag()

    def draw(self, shape: tuple[int, ...], rng: Generator) -> Array:
        """Return one step per row, for a `sigma` of 1."""
        return _in_ball(shape, 1.0, rng) if self.spherical else rng.uniform(-1.0, 1.0, shape)


@attrs.frozen(kw_only=True)
class BetaMutation(_NoiseMutation):
    """Adds a step x with a density proportional to (1 - (x / sigma)**2) ** (p - 1).

    With `spherical`, x is the whole vector. The other parameters are those of `NormalMutation`.
    """

    p: float = number(2.0, 0.0, 1e300, above=True)
    spherical: bool = flag()

    def draw(self, shape: tuple[int, ...], rng: Generator) -> Array:
        """Return one step per row, for a `sigma` of 1."""
        if self.spherical:
            return _in_ball(shape, self.p, rng)
        return 2 * rng.beta(self.p, self.p, shape) - 1


@attrs.frozen(kw_only=True)
class CauchyMutation(_NoiseMutation):
    """Adds Cauchy noise of the scale `sigma`, whose long jumps follow the axes.

    With `spherical` they take any direction. The other parameters are those of `NormalMutation`.
    """

    spherical: bool = flag()

    def draw(self, shape: tuple[int, ...], rng: Generator) -> Array:
        """Return one step per row, for a `sigma` of 1."""
        denominators = rng.standard_normal((shape[0], 1) if self.spherical else shape)
        return rng.standard_normal(shape) / denominators


def _in_ball(shape: tuple[int, ...], p: float, rng: Generator) -> Array:
    """Draw rows of random direction whose squared length follows Beta(n / 2, p)."""
    z = rng.standard_normal(shape)
    squares = (z * z).sum(axis=1) + rng.chisquare(2 * p, len(z))
    return np.asarray(z / np.sqrt(squares)[:, None])


@attrs.frozen(kw_only=True)
class PolynomialMutation(Mutation):
    """Polynomial mutation with the index `eta`, of each variable at `rate` (by default 1 / n).

    As with `SimulatedBinaryCrossover`, the result is clipped, or with `bounded` the distribution
    is cut off at the bounds and rescaled.
    """

    spaces = (Real,)

    eta: float = number(20.0, 0.0)
    rate: float | None = number(None, 0.0, 1.0)
    bounded: bool = flag()

    def mutate(self, solutions: Array, rng: Generator, space: Real) -> Array:
        rate = 1 / space.n if self.rate is None else self.rate
        axes = Coordinates.of(space)
        points = axes.encode(solutions)
        box = axes.spans_at(points).reshape(-1, space.n), axes.lower, axes.upper
        moved = kernels.polynomial(draw_seed(rng), points, self.eta, rate, self.bounded, *box)
        return moved if axes.box is space else axes.decode(moved, solutions)
