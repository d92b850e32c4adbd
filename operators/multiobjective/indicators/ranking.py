"""A whole population in the order of what each member adds to the hypervolume."""

import functools
import itertools
from typing import Any

import attrs
import numpy as np

from opgraph import Population, Problem
from opgraph.operators._shared import as_table, dominance_kernels
from opgraph.operators._shared.columns import ColumnNames, Known
from opgraph.operators.multiobjective.indicators import _ranking as ranking_kernels
from opgraph.operators.multiobjective.survival import Survival, known_count, proportions
from opgraph.operators.selection.selectors import check_column
from opgraph.toolkit import Array, integer, number

#: A point does not widen the box if it gains no more than this for each range that it loses.
_LEAST_GAIN = 0.005


@attrs.frozen(kw_only=True)
class VolumeSelector(Survival):
    """Keeps the best `count` by front and then by hypervolume, with their place as `fitness`.

    Each front is taken apart, least contribution first. So for any k, the best k are a well spread
    set, and mating by `fitness` searches like a small population without forgetting the others.
    The reference point lies beyond the front by `margin` times its range.

    Contributions are exact in two and three objectives, and in two the ends go last. In more, they
    are estimated along fixed `rays` from the reference point and one through each member, in a time
    linear in the objectives. There the box takes its proportions from the `worst_point` so far, as
    in `HypeSelector`, and leaves out points that are far worse in one objective for next to nothing
    in the others.
    """

    writes = ("../into", "../worst_point")

    margin: float = number(0.15, 0.0, above=True)
    rays: int = integer(1000)

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """A length for each ray and each parent or child."""
        return 16.0 * (known_count(self.rays) + 2 * rows) * rows if problem.objectives > 3 else 0.0

    def apply(
        self,
        scope: Population,
        quality: Array,
        problem: Problem,
        violation: Any = None,
        worst_point: Array | None = None,
    ) -> tuple[Population, Array | None]:
        """Return the survivors from best to worst, and what it remembers."""
        check_column("quality", quality, len(scope), 2)
        table, count = as_table(problem.costs(quality), violation), self.wanted(scope)
        in_order = dominance_kernels.sort_rows(table, np.arange(len(table)))
        rows, bounds = dominance_kernels.fronts(table, in_order)
        for begin, end in itertools.pairwise(bounds.tolist()):
            if begin < count and end - begin > 1:
                front = rows[begin:end].copy()
                places, worst = self._places(table, front, worst_point)
                rows[begin + places] = front
                if begin == 0 and table[front[0], 0] == 0:
                    worst_point = worst
        survivors = self.gather(scope, rows[:count])
        survivors.vars["fitness"] = np.arange(float(len(survivors)))
        return survivors, worst_point

    def columns(self, known: Known) -> ColumnNames:
        """Those of the population that it chooses from, and `fitness`."""
        return {"into": super().columns(known)["into"] | {"fitness"}}

    def _places(self, table: Array, front: Array, worst: Array | None) -> tuple[Array, Any]:
        points = dominance_kernels.ordinary_points(table, front)
        if points.shape[1] <= 3:
            dominance_kernels.to_unit(points)
            return ranking_kernels.exact_places(points, points.max(axis=0) + self.margin), None
        for _ in range(2):  # The farthest outliers hide the next.
            points[points > points[_proper_front(points)].max(axis=0)] = np.inf
        widths, _, worst = proportions(points, worst)
        dominance_kernels.to_unit(points)
        gaps = 1 - points * np.where(points > 1, 1.0, widths) / (1 + self.margin)
        # Without a ray through each point, most lead on none, and near copies fill their places.
        rays = np.concatenate(
            (_uniform_rays(self.rays, gaps.shape[1]), gaps[(gaps > 0).all(axis=1)])
        )
        rays /= rays.max(axis=1, keepdims=True)
        return ranking_kernels.estimated_places(gaps.T.copy(), rays), worst


def _proper_front(costs: Array) -> Array:
    """Return the rows that stay non-dominated if each objective bears a little of the others."""
    points = costs.copy()
    dominance_kernels.to_unit(points)
    table = as_table(points + _LEAST_GAIN * points.sum(axis=1, keepdims=True), selecting=False)
    in_order = dominance_kernels.sort_rows(table, np.arange(len(table)))
    return dominance_kernels.first_front(table, in_order, True)


@functools.lru_cache(maxsize=8)
def _uniform_rays(count: int, objectives: int) -> Array:
    """Return uniform points: always the same, since new ones would let good members go by chance."""
    return 1 - np.random.default_rng(0).random((count, objectives))
