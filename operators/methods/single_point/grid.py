"""The acceptance of PAES, with its archive and grid (Knowles and Corne 2000)."""

import attrs
import numpy as np

from opgraph import Population, Problem
from opgraph.operators._shared import as_table
from opgraph.operators._shared.columns import copies
from opgraph.operators.methods.single_point import _kernels as kernels
from opgraph.operators.methods.single_point.acceptance import Successor, one_by_one
from opgraph.toolkit import Array, integer


@attrs.frozen(kw_only=True)
class GridAcceptance(Successor):
    """Accepts a child that is no worse than its parent, or is new to the front and no more crowded.

    Such a new child joins the `archive`, which starts as the parent. Crowding is the number of
    members in a cell of a grid that halves their range `depth` times in each objective. Beyond
    `size` members, the oldest of the most crowded leaves, but not the best in any objective.
    """

    writes = ("../population", "../archive")  # type: ignore[assignment]
    columns = copies(population=".", archive=".")
    needs_objectives = "several"

    size: int = integer(100)
    depth: int = integer(5, 0)

    def apply(
        self,
        scope: Population,
        quality: Array,
        parents: Population,
        problem: Problem,
        archive: Population | None = None,
    ) -> tuple[Population, Population]:
        """Return the next current point and the archive."""
        current, archive = parents.copy(), parents.copy() if archive is None else archive
        for child in one_by_one(scope, parents):
            pool = Population.merge([archive, child, current])
            table = as_table(problem.costs(pool.vars["quality"]), pool.vars.get("violation"))
            accepted, members = kernels.paes_step(table, self.size, min(self.depth, 52))
            current, archive = child if accepted else current, pool.take(np.flatnonzero(members))
        return current, archive
