"""ESP's mutation (Beume 2006, section 2.5.2)."""

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Real
from opgraph.operators.variation.real.step_sizes.self_adaptive import SelfAdaptiveMutation
from opgraph.toolkit import Array, number


@attrs.frozen(kw_only=True)
class ProbabilisticMutation(SelfAdaptiveMutation):
    """Mutates all step sizes, but each variable only at `rate` (by default 1 / n)."""

    rate: float | None = number(None, 0.0, 1.0)

    def mutate(
        self, solutions: Array, sigma: Array, rng: Generator, space: Real
    ) -> tuple[Array, Array]:
        """Return the mutated rows and their step sizes."""
        moved, steps = super().mutate(solutions, sigma, rng, space)
        chosen = rng.random(solutions.shape) < (1 / space.n if self.rate is None else self.rate)
        return np.where(chosen, moved, solutions), steps
