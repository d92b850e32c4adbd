"""Operators for children that each belong to a slot: a row of the population, named in `slot`."""

from typing import Any

import attrs
import numpy as np

from opgraph import UNCHANGED, Operator, Population, Problem
from opgraph.operators._shared.columns import ColumnNames, Known, keeps
from opgraph.operators._shared.evaluated import (
    beats,
    best_first,
    by_slot,
    replaced,
    slots_of,
    with_columns_of,
)
from opgraph.toolkit import Array, flag, integer


def _row_by_row(children: Population, members: Population, problem: Problem) -> Population | None:
    """Select in the usual case, where each child has the very columns of its member."""
    new, columns = children.vars, {}
    if len(children) != len(members) or "extras" in new or "raw_quality" in new:
        return None
    stays = beats(members, children, problem)
    by_row = stays[:, None]
    for name, old in members.vars.items():
        column = new.get(name)
        if column is None or column.shape != old.shape or old.ndim > 2:
            return None
        same = column is old
        columns[name] = old if same else np.where(stays if old.ndim == 1 else by_row, old, column)
    return Population.of(columns)


@attrs.frozen(kw_only=True)
class SlotComparator(Operator):
    """A child has `success` if it is strictly better than the member in its slot, or dominates it.

    Without a column `slot`, child i belongs to member i.
    """

    writes = ("success",)

    def apply(self, scope: Population, population: Population, problem: Problem) -> Array:
        """Return which children are successful."""
        return beats(scope, population.take(slots_of(scope, len(population))), problem)


@attrs.frozen(kw_only=True)
class SlotSelector(Operator):
    """Puts each child in its slot of the `population`, unless the member there is better.

    Without a column `slot`, child i belongs to member i. Of several for one slot, the best competes.
    """

    writes = ("../population",)
    columns = keeps("population")

    def apply(self, scope: Population, population: Population, problem: Problem) -> Population:
        if "slot" not in scope.vars and (merged := _row_by_row(scope, population, problem)):
            return merged
        children, slots = scope, np.arange(len(population))[slots_of(scope, len(population))]
        if (slots[1:] <= slots[:-1]).any():
            rows = by_slot(Population.of({"slot": slots}), best_first(children, problem))
            children, slots = children.take(rows), slots[rows]
        members = population.take(slots)
        wins = ~beats(members, children, problem)
        newcomers = with_columns_of(children, members)
        if "extras" in children.vars:
            newcomers.vars["extras"] = children.vars["extras"]
        return replaced(population, slots[wins], newcomers.take(wins))

    def leaves(self) -> str:
        return "population"


@attrs.frozen(kw_only=True)
class ChooseSlots(Operator):
    """Keeps some of a whole generation of children, and gives each its `slot`.

    With a `count`, those are the next so many slots in turn, but each at most once. Otherwise they
    are all, or with `unsuccessful` those for which offspring selection has no success yet.
    """

    count: int | None = integer(None)
    unsuccessful: bool = flag()

    def outputs(self) -> tuple[str, ...]:
        """The children, and where the turn has got to."""
        return f"../{self.on or 'offspring'}", "../next_slot"

    def apply(
        self, scope: Population, next_slot: int = 0, pool: Population | None = None
    ) -> tuple[Population, Any]:
        """Return the children that are wanted."""
        rows = np.arange(len(scope))
        children = Population.of({**scope.vars, "slot": rows})
        if self.count is not None:
            rows = (next_slot + rows[: self.count]) % len(rows)
            return children.take(rows), rows.item(-1) + 1
        done = pool.vars["slot"][pool.vars["success"]] if pool and self.unsuccessful else []
        return children.take(~np.isin(children.vars["slot"], done)), UNCHANGED

    def columns(self, known: Known) -> ColumnNames:
        """Those of the children, and the slot."""
        return {self.on or "offspring": known(".") | {"slot"}}
