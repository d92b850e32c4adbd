"""Crossovers of real vectors. Children are clipped to the bounds.

`cross` takes parents of shape (families, rho, n). Those defined for two parents use the first two
of a larger family, or its best and its worst.
"""

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Binary, Choice, Integer, Mixed, Real, Space
from opgraph.operators.variation.breeding import Crossover, family_mean
from opgraph.operators.variation.real import _kernels as kernels
from opgraph.toolkit import Array, Coordinates, draw_seed, flag, number


@attrs.frozen(kw_only=True)
class AverageCrossover(Crossover):
    """The mean of all parents (intermediate recombination)."""

    spaces = (Real,)

    def cross(self, parents: Array, rng: Generator, space: Real) -> Array:
        mean = family_mean(parents)
        return mean if parents.shape[1] == 2 else space.clip(mean)  # Halving does not round.


@attrs.frozen(kw_only=True)
class DiscreteCrossover(Crossover):
    """Each variable from a random parent (uniform crossover)."""

    spaces = (Real, Integer, Binary, Choice, Mixed)
    _copies = True

    def cross(self, parents: Array, rng: Generator, space: Space) -> Array:
        count, rho, n = parents.shape
        if rho == 2:
            first = _orders_whole(rng.integers(2, size=(count, n), dtype=bool), space)
            return np.where(first, parents[:, 0], parents[:, 1])
        donors = _orders_whole(rng.integers(rho, size=(count, 1, n)), space)
        return np.take_along_axis(parents, donors, axis=1)[:, 0]


@attrs.frozen(kw_only=True)
class SinglePointCrossover(Crossover):
    """The first parent up to a random cut, and the second after it."""

    spaces = (Real, Integer, Binary, Choice, Mixed)
    _copies = True

    def cross(self, parents: Array, rng: Generator, space: Space) -> Array:
        count, _, n = parents.shape
        cuts = rng.integers(1, max(n, 2), size=(count, 1))
        return np.where(_orders_whole(np.arange(n) < cuts, space), parents[:, 0], parents[:, 1])


@attrs.frozen(kw_only=True)
class BlendCrossover(Crossover):
    """BLX-alpha: uniform in the parents' interval, widened by `alpha` times its length each way."""

    spaces = (Real,)

    alpha: float = number(0.5, 0.0)

    def cross(self, parents: Array, rng: Generator, space: Real) -> Array:
        return _blend(parents.min(axis=1), parents.max(axis=1), self.alpha, self.alpha, rng, space)


@attrs.frozen(kw_only=True)
class BlendAlphaBetaCrossover(Crossover):
    """BLX-alpha-beta: widened by `alpha` beyond the better parent and `beta` beyond the worse."""

    spaces = (Real,)
    ranked = True

    alpha: float = number(0.75, 0.0)
    beta: float = number(0.25, 0.0)

    def cross(self, parents: Array, rng: Generator, space: Real) -> Array:
        return _blend(parents[:, 0], parents[:, -1], self.alpha, self.beta, rng, space)


@attrs.frozen(kw_only=True)
class HeuristicCrossover(Crossover):
    """A random point on the line beyond the better parent, at most as far as the worse one is."""

    spaces = (Real,)
    ranked = True

    def cross(self, parents: Array, rng: Generator, space: Real) -> Array:
        best, worst = parents[:, 0], parents[:, -1]
        return space.clip(best + rng.random((len(best), 1)) * (best - worst))


@attrs.frozen(kw_only=True)
class LocalCrossover(Crossover):
    """A random convex combination of the parents, drawn for each variable."""

    spaces = (Real,)

    def cross(self, parents: Array, rng: Generator, space: Real) -> Array:
        return space.clip(_convex(parents, parents.shape[2], rng))


@attrs.frozen(kw_only=True)
class RandomConvexCrossover(Crossover):
    """A random convex combination of the parents, drawn once for each child."""

    spaces = (Real,)

    def cross(self, parents: Array, rng: Generator, space: Real) -> Array:
        return space.clip(_convex(parents, 1, rng))


@attrs.frozen(kw_only=True)
class ArithmeticCrossover(Crossover):
    """`alpha` times the first parent and 1 - `alpha` times the second.

    With `rate` below 1, the other variables come from the first parent.
    """

    spaces = (Real,)

    alpha: float = number(0.33, 0.0, 1.0)
    rate: float = number(1.0, 0.0, 1.0)

    def cross(self, parents: Array, rng: Generator, space: Real) -> Array:
        mixed = space.clip(self.alpha * parents[:, 0] + (1 - self.alpha) * parents[:, 1])
        if self.rate == 1:
            return mixed
        return np.where(rng.random(mixed.shape) < self.rate, mixed, parents[:, 0])


@attrs.frozen(kw_only=True)
class SimulatedBinaryCrossover(Crossover):
    """SBX with the distribution index `eta` (Deb and Agrawal 1995).

    Each variable is crossed at `rate`, and then comes from either of SBX's two children. The
    result is clipped, so it often lands on a bound, which flatters benchmarks whose optimum lies
    there. With `bounded` the distribution is cut off at the bounds and rescaled instead, as in
    Deb's NSGA-II code and pymoo.
    """

    spaces = (Real,)

    eta: float = number(15.0, 0.0)
    rate: float = number(0.5, 0.0, 1.0)
    bounded: bool = flag()

    def cross(self, parents: Array, rng: Generator, space: Real) -> Array:
        seed = draw_seed(rng)
        return kernels.simulated_binary(
            seed, parents, self.eta, self.rate, self.bounded, space.lower, space.upper
        )


def _orders_whole(donors: Array, space: Space) -> Array:
    """Let each permutation in a mixed space come from one parent."""
    if isinstance(space, Mixed):
        axes = Coordinates.of(space)
        for _, at in axes.parts.values():
            if axes.kinds[at.start] == "permutation":
                donors[..., at] = donors[..., at.start, None]
    return donors


def _blend(
    a: Array, b: Array, beyond_a: float, beyond_b: float, rng: Generator, space: Real
) -> Array:
    return space.clip(a + rng.uniform(-beyond_a, 1 + beyond_b, a.shape) * (b - a))


def _convex(parents: Array, draws: int, rng: Generator) -> Array:
    count, rho, _ = parents.shape
    if rho == 2:
        return np.asarray(
            parents[:, 0] + rng.random((count, draws)) * (parents[:, 1] - parents[:, 0])
        )
    weights = rng.standard_exponential((count, rho, draws))
    return np.asarray((weights * parents).sum(axis=1) / weights.sum(axis=1))
