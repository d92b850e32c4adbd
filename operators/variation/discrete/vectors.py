"""Mutations of bits, integers and choices.

Each variable changes at `rate`. By default that is 1 / n, and one variable where it picks none.
"""

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Binary, Choice, Integer, Space
from opgraph.operators.variation._mutation_sites import sites
from opgraph.operators.variation.breeding import Mutation
from opgraph.operators.variation.discrete import _kernels as kernels
from opgraph.toolkit import Array, draw_seed, number


@attrs.frozen(kw_only=True)
class BitFlipMutation(Mutation):
    """Flips each bit at `rate`: by default 1 / n, and at least one."""

    spaces = (Binary,)

    rate: float | None = number(None, 0.0, 1.0)

    def mutate(self, solutions: Array, rng: Generator, space: Binary) -> Array:
        return np.asarray(solutions ^ sites(solutions.shape, self.rate, rng))


@attrs.frozen(kw_only=True)
class IntegerStepMutation(Mutation):
    """Moves each integer up or down at `rate`: by default 1 / n, and at least one.

    The step is log-uniform between 1 and the distance to the bound, so every scale is tried.
    """

    spaces = (Integer,)

    rate: float | None = number(None, 0.0, 1.0)

    def mutate(self, solutions: Array, rng: Generator, space: Integer) -> Array:
        chosen = sites(solutions.shape, self.rate, rng)
        return kernels.harmonic_steps(draw_seed(rng), solutions, chosen, space.lower, space.upper)


@attrs.frozen(kw_only=True)
class RandomResetMutation(Mutation):
    """Gives each variable another value at `rate`, uniformly: for categories, which have no order.

    On a space of one's own, the entry comes from a fresh sample.
    """

    spaces = (Integer, Choice)
    _copies = True

    rate: float | None = number(None, 0.0, 1.0)

    def mutate(self, solutions: Array, rng: Generator, space: Space) -> Array:
        if isinstance(space, Integer):
            others = space.lower + _another(solutions - space.lower, space.range + 1, rng)
        elif isinstance(space, Choice):
            others = _another(solutions, len(space.options), rng).astype(space.dtype)
        else:
            others = space.sample(len(solutions), rng)
        return np.where(sites(solutions.shape, self.rate, rng), others, solutions)


def _another(places: Array, count: Array | int, rng: Generator) -> Array:
    shift = 1 + rng.integers(np.maximum(count - 1, 1), size=places.shape)
    return np.asarray((places + shift) % count)
