"""The steps of MOEA/D (Zhang and Li 2007), in which member i solves the subproblem of direction i."""

from typing import Any

import attrs
import numpy as np

from opgraph import Operator, Population, Problem
from opgraph.operators._shared.columns import keeps
from opgraph.operators.multiobjective.decomposition import _directions as direction_kernels
from opgraph.operators.multiobjective.decomposition.directions import pooled
from opgraph.operators.selection.selectors import Selector, check_column
from opgraph.toolkit import Array, choice, draw_seed, integer, number


@attrs.frozen(kw_only=True)
class LinkSubproblems(Operator):
    """Writes `neighbors`: for each of `mu` subproblems, itself and the nearest, `size` in all.

    If there are fewer `directions` than subproblems, they repeat.
    """

    on_population = False
    writes = ("neighbors",)

    size: int = integer(20)

    def apply(self, directions: Array, mu: int) -> Array:
        """Return a row of subproblems for each, from near to far."""
        if mu < len(directions):
            raise ValueError(
                f"mu={mu} is too few for {len(directions)} directions, which each need a member. "
                "Leave mu out, or give fewer directions."
            )
        rows, size = directions[np.arange(mu) % len(directions)], min(self.size, mu)
        # No two rows are nearer than their places on a line, so each needs only a window of them.
        line = (rows[:, 0] - rows[:, -1]) / 2**0.5
        order = line.argsort()
        rows, line = rows[order], line[order]
        neighbors, reach = np.empty((mu, size), np.int64), size
        for i, row in enumerate(rows):
            while True:
                start, end = max(i - reach, 0), min(i + reach + 1, mu)
                squares = np.square(rows[start:end] - row).sum(axis=1)
                squares[i - start] = -1
                farthest = np.partition(squares, size - 1)[size - 1]
                radius = max(farthest, 0) ** 0.5 + 1e-9
                first, last = line.searchsorted((line[i] - radius, line[i] + radius)).tolist()
                reach = max(i - first, last - i, size) + size
                if first >= start and last <= end:
                    break
            near = np.flatnonzero(squares <= farthest)
            members = order[start + near]
            neighbors[order[i]] = members[np.lexsort((members, squares[near]))[:size]]
        return neighbors

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """The table."""
        return 8.0 * rows * (min(self.size, rows) if isinstance(self.size, int) else 1)


@attrs.frozen(kw_only=True)
class SubproblemMating(Selector):
    """Chooses a family of `group` for each member in turn, whatever `count` says: itself, and mates.

    With the probability `locality` the mates are among its `neighbors`, and otherwise any others.
    """

    locality: float = number(0.9, 0.0, 1.0)

    def apply(self, scope: Population, neighbors: Array, rng: np.random.Generator) -> Population:
        check_column("neighbors", neighbors, len(scope), 2)
        rows = direction_kernels.mates(draw_seed(rng), neighbors, self.group or 1, self.locality)
        return self.gather(scope, rows)


@attrs.frozen(kw_only=True)
class SubproblemSelector(Operator):
    """Lets each child replace up to `replacements` members, on whose subproblems it is no worse.

    A feasible child tries the `neighbors` of the direction that it is nearest to (Wang et al. 2016),
    and any other those of its `slot`. The smaller violation wins, and then dominance. Otherwise
    "tchebycheff" compares the largest ratio of an objective to the direction's, and "pbi" the distance
    along the direction plus `theta` times that from it. "auto" is "pbi" from three objectives up.
    """

    writes = ("../population",)
    columns = keeps("population")
    needs_objectives = "several"

    decomposition: str = choice("auto", "tchebycheff", "pbi")
    theta: float = number(5.0, 0.0)
    replacements: int = integer(5)

    def apply(
        self,
        scope: Population,
        population: Population,
        directions: Array,
        neighbors: Array,
        ideal_point: Array,
        nadir_point: Array,
        rng: np.random.Generator,
        problem: Problem,
    ) -> Population:
        size = len(population)
        check_column("neighbors", neighbors, size, 2)
        table = pooled(population, scope, problem)
        points = direction_kernels.normalized(table, ideal_point, nadir_point)
        slots = scope.vars.get("slot", np.arange(len(scope)))
        nearest = direction_kernels.nearest(points, np.arange(size, len(table)), directions)
        targets = np.where(table[size:, 0] == 0, nearest, slots)
        auto = self.decomposition == "auto"
        pbi = problem.objectives > 2 if auto else self.decomposition == "pbi"
        rule: Any = directions, self.theta if pbi else -1.0, self.replacements
        holders = direction_kernels.replacements(
            draw_seed(rng), table, points, targets, neighbors, *rule
        )
        own = population.vars
        children = {k: v for k, v in scope.vars.items() if k in own or k == "extras"}
        after = Population.merge([population, Population.of(children)]).take(holders)
        # A column that the children lack stays with its subproblem, but no member's extras do.
        after.vars.update({k: v for k, v in own.items() if k not in children and k != "extras"})
        return after

    def leaves(self) -> str:
        return "population"
