"""Mutations of real vectors with a fixed distribution. Results are clipped to the bounds."""

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Real
from opgraph.operators._seeds import draw_seed
from opgraph.operators.real import kernels
from opgraph.operators.variation import Mutation
from opgraph.scope import Array
from opgraph.validation import flag, number


@attrs.frozen(kw_only=True)
class NormalMutation(Mutation):
    """Adds normal noise with the standard deviation `sigma` to each variable, at `rate`.

    `sigma` is a fraction of the variable's range, or with `relative=False` in its own units.
    """

    spaces = (Real,)

    sigma: float = number(0.05, 0.0)
    relative: bool = flag(True)
    rate: float = number(1.0, 0.0, 1.0)

    def mutate(self, solutions: Array, rng: Generator, space: Real) -> Array:
        """Return the mutated rows."""
        steps = rng.standard_normal(solutions.shape)
        steps *= self.sigma * space.range if self.relative else self.sigma
        if self.rate < 1:
            steps = np.where(rng.random(steps.shape) < self.rate, steps, 0.0)
        return space.clip(solutions + steps)


@attrs.frozen(kw_only=True)
class PolynomialMutation(Mutation):
    """Polynomial mutation with the index `eta`, of each variable at `rate` (by default 1 / n).

    As with `SimulatedBinaryCrossover`, the distribution is the plain one and the result is clipped.
    """

    spaces = (Real,)

    eta: float = number(20.0, 0.0)
    rate: float | None = number(None, 0.0, 1.0)

    def mutate(self, solutions: Array, rng: Generator, space: Real) -> Array:
        """Return the mutated rows."""
        rate = 1 / space.n if self.rate is None else self.rate
        return kernels.polynomial(
            draw_seed(rng), solutions, self.eta, rate, space.lower, space.upper
        )
