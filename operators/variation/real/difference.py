"""The step of differential evolution, as a crossover for any algorithm."""

from typing import ClassVar

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Real
from opgraph.operators.variation.breeding import Crossover
from opgraph.toolkit import Array, number


@attrs.frozen(kw_only=True)
class DifferenceVectorCrossover(Crossover):
    """The first parent plus 0.5 to 1.5 times `scale` times the difference of the last two.

    All variables move together, so it follows valleys and constraints that lie across the axes.
    It is meant for three parents. With two, the child lies beyond the first, away from the second.
    It is DE/rand/1 for any algorithm. `de()` itself has `DifferentialMutation` for this step, and
    then mixes the result with its target by `DifferentialCrossover`.
    """

    _released_names: ClassVar = {"DifferenceVectorCrossover": "DifferenceCrossover"}
    spaces = (Real,)

    scale: float = number(0.6, 0.0, above=True)

    def cross(self, parents: Array, rng: Generator, space: Real) -> Array:
        factors = self.scale * rng.uniform(0.5, 1.5, (len(parents), 1))
        with np.errstate(over="ignore"):
            return space.clip(parents[:, 0] + factors * (parents[:, -2] - parents[:, -1]))


#: As named in releases up to 1.1.
DifferenceCrossover = DifferenceVectorCrossover
