"""The trust region of TuRBO (Eriksson et al. 2019), and the results that are kept for the model."""

from typing import Any

import attrs
import numpy as np

from opgraph import UNCHANGED, Operator, Population, Problem
from opgraph.operators._shared.evaluated import beats, best_first, best_of
from opgraph.operators.selection.selectors import Selector
from opgraph.toolkit import check_integer, number

#: The first radius, and the largest, as a share of each range.
_WIDEST = 0.3


@attrs.frozen(kw_only=True)
class CreateTrustRegion(Operator):
    """Starts the `trust_radius`, forgets the `processes`, and derives `mu` if that is None.

    That is 4 more than the variables but at most 20, rounded up to a multiple of `lam`.
    """

    on_population = False
    writes = ("trust_radius", "processes", "mu")

    def apply(
        self, problem: Problem, lam: int, mu: int | None = None, size_factor: float = 1.0
    ) -> tuple[float, None, int]:
        if mu is None:
            mu = -(-round(min(problem.space.n + 4, 20) * size_factor) // lam) * lam
        return _WIDEST, None, check_integer("mu", mu)


@attrs.frozen(kw_only=True)
class ResizeTrustRegion(Operator):
    """Widens the `trust_radius` if a child beats the whole population, and otherwise narrows it.

    It doubles over three successes, and halves over as many children without success as there are
    variables, and at least 4. Below `tolerance` it writes a `stop_reason`.
    """

    needs_objectives = "one"
    writes = ("../trust_radius", "../stop_reason")

    tolerance: float = number(1e-3, 0.0, 1.0)

    def apply(
        self, scope: Population, population: Population, trust_radius: float, problem: Problem
    ) -> tuple[float, Any]:
        """Return the radius, and the reason if there is one."""
        best = best_of([population], problem)
        if beats(best_of([scope], problem), best, problem)[0]:
            return min(trust_radius * 2 ** (1 / 3), _WIDEST), UNCHANGED
        if not problem.costs(best.vars["quality"])[0] < np.inf:
            return trust_radius, UNCHANGED
        radius = trust_radius * 0.5 ** min(len(scope) / max(problem.space.n, 4), 1.0)
        return max(radius, 1e-12), "converged" if radius < self.tolerance else UNCHANGED


@attrs.frozen(kw_only=True)
class RecentSelector(Selector):
    """Keeps `count` rows in their order: a quarter of them the best, and the others the last."""

    needs_objectives = "one"

    def apply(self, scope: Population, problem: Problem) -> Population:
        count, priority = self.wanted(scope), np.arange(len(scope))
        priority[best_first(scope, problem)[: -(-count // 4)]] = len(scope)
        return self.gather(scope, np.sort(priority.argsort(kind="stable")[-count:]))
