"""Selectors, for parents and for survivors alike."""

import functools
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from opgraph import GraphError, Operator, Population, Problem
from opgraph.operators._shared import kernels
from opgraph.operators._shared.columns import ColumnNames, Known
from opgraph.toolkit import (
    Array,
    brief,
    draw_seed,
    flag,
    integer,
    order,
    penalties,
    ranks,
    variable,
)


def check_column(name: str, column: Array, rows: int, dimensions: int = 1) -> None:
    """Refuse what a rebinding or a direct call has put in the place of a column."""
    if getattr(column, "ndim", 0) != dimensions or len(column) != rows:
        entry = "number" if dimensions == 1 else "row"
        raise ValueError(
            f"{name} needs one {entry} for each of the {rows} individuals, but is {brief(column)}."
        )


@attrs.frozen(kw_only=True, slots=False)
class ByCost(Operator):
    """An operator that ranks by `quality`, in the problem's direction and under its constraints.

    `by` may name another column instead, in which lower is better.
    """

    by: str = variable("quality")

    def for_problem(self, problem: Problem) -> Operator:
        """Refuse to rank by several objectives."""
        if self.by == "quality" and problem.objectives > 1:
            raise GraphError(
                f"it ranks by one objective, but the problem has {problem.objectives}. Choose an "
                "algorithm such as nsga2, or rank by a column of your own with by=..."
            )
        return super().for_problem(problem)

    def costs(self, by: Array, violation: Any, problem: Problem) -> tuple[Array, Array | None]:
        """Return the costs and violations to rank by."""
        return (problem.costs(by), violation) if self.by == "quality" else (by, None)


@attrs.frozen(kw_only=True)
class Sort(ByCost):
    """Sorts a population from best to worst, or with `reverse` the other way."""

    reverse: bool = flag()

    def outputs(self) -> tuple[str, ...]:
        """The population that it works on."""
        return (f"../{self.on or 'population'}",)

    def apply(self, scope: Population, by: Array, problem: Problem, violation: Any = None) -> Any:
        rows = order(*self.costs(by, violation, problem))
        return scope.take(rows[::-1] if self.reverse else rows)

    def columns(self, known: Known) -> ColumnNames:
        return {self.on or "population": known(".")}


@attrs.frozen(kw_only=True, slots=False)
class Selector(Operator):
    """Copies chosen individuals into the population `into`.

    It chooses `count` of them, by default as many as there are. With `group`, it chooses `count`
    families of that many, and numbers them in the column `family` for a crossover. A selector that
    replaces another one keeps the other's `count`, `group` and `into` where it gives none.
    """

    writes: ClassVar[tuple[str, ...]] = ("../into",)

    count: int | None = integer(None)
    group: int | None = integer(None)
    into: str = variable("parents")

    def wanted(self, population: Population) -> int:
        """Return how many rows to choose."""
        size = len(population)
        if not size:
            raise ValueError("The population is empty, so there is nothing to select.")
        return (self.count or size) * (self.group or 1)

    def gather(self, population: Population, rows: Array) -> Population:
        """Return the chosen rows as the selector's result."""
        columns = {}
        for name, column in population.vars.items():  # A comprehension would cost a call.
            if name != "family":
                columns[name] = column.take(rows, 0)
        if self.group is not None:
            columns["family"] = _families(len(rows), self.group)
        return Population.of(columns)

    def replacing(self, old: Operator) -> Self:
        """Take over what the old selector was told."""
        new = super().replacing(old)
        if not isinstance(old, Selector):
            return new
        into = old.into if self.into == "parents" else self.into
        return attrs.evolve(
            new, count=self.count or old.count, group=self.group or old.group, into=into
        )

    def columns(self, known: Known) -> ColumnNames:
        """Those of the population that it chooses from."""
        return {"into": known(".") - {"family"} | ({"family"} if self.group else set())}

    def leaves(self) -> str:
        return self.into


@functools.lru_cache(maxsize=32)
def _families(rows: int, group: int) -> Array:
    return np.arange(rows) // group


@attrs.frozen(kw_only=True)
class RandomSelector(Selector):
    """Chooses uniformly. The members of a family are distinct; with `repeat=False` all are.

    A population that is smaller than a family has to repeat its members.
    """

    repeat: bool = flag(True)

    def apply(self, scope: Population, rng: np.random.Generator) -> Population:
        size, wanted = len(scope), self.wanted(scope)
        if not self.repeat and wanted > size:
            raise ValueError(f"Cannot choose {wanted} of {size} individuals with repeat=False.")
        members = (self.group or 1) if self.repeat else wanted
        if members > size:
            members = 1
        rows = kernels.distinct_groups(draw_seed(rng), size, wanted // members, members)
        return self.gather(scope, rows)


@attrs.frozen(kw_only=True)
class BestSelector(Selector, ByCost):
    """Chooses the best, in order; ties go to the earlier row. If there are too few, they repeat."""

    def apply(self, scope: Population, by: Array, problem: Problem, violation: Any = None) -> Any:
        check_column(self.by, by, len(scope))
        rows, wanted = order(*self.costs(by, violation, problem)), self.wanted(scope)
        return self.gather(scope, rows[:wanted] if wanted <= len(rows) else np.resize(rows, wanted))


@attrs.frozen(kw_only=True)
class _DrawingSelector(Selector, ByCost):
    def apply(
        self,
        scope: Population,
        by: Array,
        rng: np.random.Generator,
        problem: Problem,
        violation: Any = None,
    ) -> Population:
        check_column(self.by, by, len(scope))
        costs, violation = self.costs(by, violation, problem)
        return self.gather(scope, self.draw(costs, self.wanted(scope), rng, violation))

    def draw(
        self, costs: Array, count: int, rng: np.random.Generator, violation: Any = None
    ) -> Array:
        """Return `count` rows, given costs in which lower is better."""
        raise NotImplementedError


@attrs.frozen(kw_only=True)
class TournamentSelector(_DrawingSelector):
    """Chooses the best of `size` individuals, which are drawn with replacement."""

    size: int = integer(2)

    def draw(
        self, costs: Array, count: int, rng: np.random.Generator, violation: Any = None
    ) -> Array:
        """Return `count` rows, given costs in which lower is better."""
        keys = costs if violation is None else ranks(costs, violation)
        return kernels.tournaments(draw_seed(rng), keys.astype(float, copy=False), count, self.size)


@attrs.frozen(kw_only=True)
class ProportionalSelector(_DrawingSelector):
    """Chooses in proportion to the distance from the worst finite quality (windowing).

    Huge penalties count as infinite. Under constraints, only those with the least violation take part.
    """

    def draw(
        self, costs: Array, count: int, rng: np.random.Generator, violation: Any = None
    ) -> Array:
        """Return `count` rows, given costs in which lower is better."""
        if violation is not None:
            costs = np.where(violation == violation.min(), costs, np.nan)
        costs = costs.astype(float, copy=False)
        finite = (costs > -np.inf) & (costs < penalties.least_penalty(costs))
        weights = np.zeros(len(costs))
        if finite.any() and not (costs == -np.inf).any():
            weights[finite] = costs[finite].max() / 2 - costs[finite] / 2
        if not weights.any():
            weights[ranks(costs) == 0] = 1.0
        return _roulette(weights, count, rng)


@attrs.frozen(kw_only=True)
class LinearRankSelector(_DrawingSelector):
    """Chooses the i-th best of n with weight n - i + 1. Ties share their weights."""

    def draw(
        self, costs: Array, count: int, rng: np.random.Generator, violation: Any = None
    ) -> Array:
        """Return `count` rows, given costs in which lower is better."""
        rank = ranks(costs, violation)
        return _roulette(len(costs) - rank - (np.bincount(rank)[rank] - 1) / 2, count, rng)


def _roulette(weights: Array, count: int, rng: np.random.Generator) -> Array:
    edges = np.cumsum(weights / weights.max())
    return np.asarray(edges.searchsorted(rng.random(count) * edges[-1], side="right"))
