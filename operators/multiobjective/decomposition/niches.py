"""The survivor selection of NSGA-III (Deb and Jain 2014; Jain and Deb 2014 for constraints)."""

from typing import Any

import attrs
import numpy as np

from opgraph import Population, Problem
from opgraph.operators._shared import as_table
from opgraph.operators.multiobjective.decomposition import _directions as direction_kernels
from opgraph.operators.multiobjective.pareto.dominance import split_fronts
from opgraph.operators.multiobjective.survival import Survival
from opgraph.operators.selection.selectors import check_column
from opgraph.toolkit import Array, draw_seed, number


@attrs.frozen(kw_only=True)
class NicheSelector(Survival):
    """Keeps whole fronts, and from the next those whose nearest `directions` have the fewest.

    A direction that has nobody takes the one with the least distance along it plus `theta` times
    the distance from it (Yuan et al. 2016). With `theta=None` only the latter counts, as in NSGA-III's
    paper. Any other direction takes a random one. Repeats of a quality come last in their front.
    """

    theta: float | None = number(5.0, 0.0, optional=True)

    def apply(
        self,
        scope: Population,
        quality: Array,
        directions: Array,
        ideal_point: Array,
        nadir_point: Array,
        rng: np.random.Generator,
        problem: Problem,
        violation: Any = None,
    ) -> Population:
        check_column("quality", quality, len(scope), 2)
        table, count = as_table(problem.costs(quality), violation), self.wanted(scope)
        kept, front = split_fronts(table, count)
        if len(front) and len(kept) < count:
            points = direction_kernels.normalized(table, ideal_point, nadir_point)
            theta = np.inf if self.theta is None else self.theta
            front = direction_kernels.niching(
                draw_seed(rng), table, points, kept, front, directions, theta
            )
            kept = np.concatenate((kept, front[: count - len(kept)]))
        return self.gather(scope, kept)
