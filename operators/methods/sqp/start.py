"""The point that a descent starts from."""

import attrs
import numpy as np

from opgraph import Population, Problem
from opgraph.operators.flow.subscopes import Create


@attrs.frozen(kw_only=True)
class CreateStart(Create):
    """`Create`, but a restart does without the problem's `initial`, which would lead the same way."""

    def apply(
        self,
        rng: np.random.Generator,
        problem: Problem,
        given_solutions: Population | None = None,
        restarts: int = 0,
    ) -> Population:
        if restarts and given_solutions is None:
            return Population.of({"solution": problem.space.sample(self.count, rng)})
        return super().apply(rng, problem, given_solutions, restarts)
