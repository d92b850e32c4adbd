"""Mating of individuals that lie near each other on the front."""

import attrs
import numpy as np

from opgraph import Population, Problem
from opgraph.operators.selection.selectors import Selector, check_column
from opgraph.toolkit import Array, integer, number


@attrs.frozen(kw_only=True)
class NearbyMating(Selector):
    """Chooses families of `group` by `fitness`, whose members tend to have similar qualities.

    The first parent and a number of `candidates` each win a tournament of the size `pressure`, which
    need not be whole. With the probability `locality` the nearest candidates become its mates, and
    otherwise the first. Nearness is in each objective's ranks, so scales do not matter. A family
    repeats a member only if the candidates leave no choice.
    """

    needs_objectives = "several"

    pressure: float = number(2.0, 1.0)
    locality: float = number(0.5, 0.0, 1.0)
    candidates: int = integer(12)

    def apply(
        self,
        scope: Population,
        quality: Array,
        fitness: Array,
        rng: np.random.Generator,
        problem: Problem,
    ) -> Population:
        check_column("quality", quality, len(scope), 2)
        check_column("fitness", fitness, len(scope))
        group = self.group or 1
        count = self.wanted(scope) // group
        shares = 1 - (1 - rng.random((count, 1 + self.candidates))) ** (1 / self.pressure)
        places = np.minimum((len(scope) * shares).astype(np.int64), len(scope) - 1)
        drawn = fitness.argsort(kind="stable")[places]
        ranks = problem.costs(quality).argsort(axis=0, kind="stable").argsort(axis=0)
        distances = np.abs(ranks[drawn] - ranks[drawn[:, :1]]).sum(axis=2)
        distances = distances * (rng.random((count, 1)) < self.locality).astype(float)
        members = [drawn[:, 0]]
        for _ in range(group - 1):
            distances[drawn == members[-1][:, None]] = np.inf
            members.append(drawn[np.arange(count), distances.argmin(axis=1)])
        return self.gather(scope, np.column_stack(members).ravel())
