"""The adaptive IBEA (Zitzler and Künzli 2004; Beume 2006, section 2.5.3)."""

from typing import Any

import attrs
import numpy as np

from opgraph import Population, Problem
from opgraph.operators._shared import as_table, dominance_kernels
from opgraph.operators._shared.columns import ColumnNames, Known
from opgraph.operators.multiobjective.pareto import _pairwise as pairwise_kernels
from opgraph.operators.multiobjective.pareto.dominance import unit_points
from opgraph.operators.multiobjective.survival import Survival
from opgraph.operators.selection.selectors import check_column
from opgraph.toolkit import Array, check_integer, choice, number, ranks


@attrs.frozen(kw_only=True)
class IndicatorSelector(Survival):
    """IBEA's selection: removes the worst individual and updates the others, until `count` are left.

    An individual x has the `fitness` of the sum of exp(-I(y, x) / `kappa`) over all others y; lower
    is better. I is the additive epsilon or the hypervolume `indicator`, with the objectives scaled
    to [0, 1] and its own values to [-1, 1]. Where violations differ they come first, and `fitness`
    is the resulting rank.
    """

    indicator: str = choice("epsilon", "hypervolume")
    kappa: float = number(0.05, 0.002)

    def choose(
        self, costs: Array, count: int, violation: Array | None = None
    ) -> tuple[Array, Array]:
        """Return the rows that stay, and their fitness."""
        table, count = as_table(costs, violation), check_integer("count", count)
        levels, fitness = table[:, 0], np.zeros(len(table))
        cut = np.sort(levels)[min(count, len(levels)) - 1]
        stays = levels <= cut
        for level in sorted({levels.min(), cut}):
            rows = np.flatnonzero(levels == level)
            points = unit_points(table, rows)
            dominance_kernels.to_unit(points)  # What stands for infinite values, too.
            room = count - int(np.count_nonzero(levels < level))
            fitness[rows] = pairwise_kernels.truncate_by_indicator(
                points, room, self.indicator == "hypervolume", self.kappa
            )
        rows = np.flatnonzero(stays & ~np.isnan(fitness))
        if cut == levels.min():
            return rows, fitness[rows]
        return rows, ranks(fitness[rows], levels[rows]).astype(float)

    def apply(
        self, scope: Population, quality: Array, problem: Problem, violation: Any = None
    ) -> Population:
        """Return the survivors, with their fitness."""
        check_column("quality", quality, len(scope), 2)
        rows, fitness = self.choose(problem.costs(quality), self.wanted(scope), violation)
        survivors = self.gather(scope, rows)
        survivors.vars["fitness"] = fitness
        return survivors

    def columns(self, known: Known) -> ColumnNames:
        """Those of the population that it chooses from, and `fitness`."""
        return {"into": super().columns(known)["into"] | {"fitness"}}
