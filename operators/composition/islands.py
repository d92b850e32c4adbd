"""Operators between islands: sub-scopes that each hold a `population`."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from opgraph import REMOVED, UNCHANGED, Operator, Population, Problem, Scope
from opgraph.operators._shared.columns import keeps
from opgraph.operators._shared.evaluated import (
    beats,
    best_first,
    is_evaluated,
    joined,
    replaced,
    results_in,
    with_columns_of,
)
from opgraph.operators.flow.control import variable_names
from opgraph.toolkit import choice, flag, integer, variable


@attrs.frozen(kw_only=True)
class Migrate(Operator):
    """Every `interval` generations, gives each island copies of others' individuals as `immigrants`.

    An island sends its best `migrants`, or with several objectives random ones. On a "ring" it
    sends them to the next island, with "random" to a random other, and with "all" to every other.
    """

    on_population = False
    writes = ("islands",)

    interval: int = integer(10)
    migrants: int = integer(1)
    topology: str = choice("ring", "random", "all")

    def apply(
        self, islands: Scope, generation: int, rng: np.random.Generator, problem: Problem
    ) -> Any:
        """Return the islands with their immigrants."""
        count = len(islands.children)
        if generation % self.interval or count < 2:
            return UNCHANGED
        islands = islands.copy()
        arrivals: list[list[Population]] = [[] for _ in range(count)]
        for i, island in enumerate(islands.children):
            population = island["./population"]
            if problem.objectives == 1:
                rows = best_first(population, problem)
            else:
                rows = rng.permutation(len(population))
            for step in self._steps(count, rng):
                arrivals[(i + step) % count].append(population.take(rows[: self.migrants]))
        for island, groups in zip(islands.children, arrivals, strict=True):
            if groups:
                island["immigrants"] = joined(groups)
        return islands

    def _steps(self, count: int, rng: np.random.Generator) -> range | list[int]:
        if self.topology == "all":
            return range(1, count)
        return [1 if self.topology == "ring" else int(rng.integers(1, count))]


@attrs.frozen(kw_only=True)
class AdmitImmigrants(Operator):
    """Adds the `immigrants`, if any, to the children, so that survivor selection ranks them.

    A column that they lack, such as step sizes, is copied from the children.
    """

    on_population = False
    writes = ("offspring", "immigrants")
    columns = keeps("offspring")

    def apply(self, offspring: Population, immigrants: Population | None = None) -> tuple[Any, Any]:
        """Return the children with the immigrants after them."""
        if immigrants is None:
            return UNCHANGED, UNCHANGED
        immigrants = with_columns_of(immigrants, offspring) if len(offspring) else immigrants.copy()
        return Population.merge([offspring, immigrants]), REMOVED


@attrs.frozen(kw_only=True)
class SettleImmigrants(Operator):
    """Lets the `immigrants`, if any, take the places of the worst members that they beat.

    With several objectives, it is enough not to be dominated by that member. The other rows stay
    where they are. A column that an immigrant lacks keeps the value of the member that it replaces.
    """

    on_population = False
    writes = ("population", "immigrants")
    columns = keeps("population")

    def apply(
        self, population: Population, problem: Problem, immigrants: Population | None = None
    ) -> tuple[Any, Any]:
        """Return the population with the immigrants in it."""
        if immigrants is None:
            return UNCHANGED, UNCHANGED
        rows = best_first(population, problem)[::-1][: len(immigrants)]
        members = population.take(rows)
        immigrants = with_columns_of(
            immigrants.take(best_first(immigrants, problem)[: len(rows)]), members
        )
        if problem.objectives == 1:
            wins = beats(immigrants, members, problem)
        else:
            wins = ~beats(members, immigrants, problem)
        return replaced(population, rows[wins], immigrants.take(wins)), REMOVED


@attrs.frozen(kw_only=True)
class PassImmigrants(Operator):
    """Hands the `immigrants`, if any, on to each algorithm in the sub-scopes of `members`."""

    on_population = False
    writes = ("members", "immigrants")
    columns = keeps("members")

    members: str = variable()

    def apply(self, members: Scope, immigrants: Population | None = None) -> tuple[Any, Any]:
        """Return the members with their immigrants."""
        if immigrants is None:
            return UNCHANGED, UNCHANGED
        members = members.copy()
        for member in members.children:
            waiting = member.vars.get("immigrants")
            # Of those who still wait for a resting member, only as many stay as now arrive.
            parts = [] if waiting is None else [waiting.take(slice(len(immigrants)))]
            member["immigrants"] = joined([immigrants, *parts])
        return members, REMOVED


@attrs.frozen(kw_only=True)
class GatherIslands(Operator):
    """Joins the islands' populations, and their archives if all have one.

    With `stops`, it passes on a `stop_reason` once every island has one.
    """

    on_population = False

    stops: bool = flag()

    def outputs(self) -> tuple[str, ...]:
        """The joined populations, and perhaps the reason to stop."""
        return ("population", "archive", *(["stop_reason"] if self.stops else []))

    def apply(self, islands: Scope, problem: Problem) -> tuple[Any, ...]:
        """Return what the islands have together."""
        scopes = islands.children
        populations, archives, fronts, reasons = (
            [island.vars[name] for island in scopes if keeps(island.vars.get(name))]
            for name, keeps in _GATHERED.items()
        )
        if len(archives) == len(scopes):
            archives += fronts
        elif archives or fronts:
            populations = [part for island in scopes for part in results_in(island, problem)]
            archives = []
        gathered = (joined(parts) if parts else UNCHANGED for parts in (populations, archives))
        return *gathered, reasons[0] if len(reasons) == len(scopes) else UNCHANGED

    def leaves(self) -> str:
        return "population"


_GATHERED: Mapping[str, Callable[[object], bool]] = {
    "population": bool,
    "archive": is_evaluated,
    "earlier_front": is_evaluated,
    "stop_reason": bool,
}


@attrs.frozen(kw_only=True)
class MergeIslands(Operator):
    """Once all islands have stopped, deals their `population` out to one island fewer.

    The variables in `sizes` grow by as many as an island's population does. It counts the `merges`,
    and records the number of `villages`. When the last one stops, the `stop_reason` stands.
    """

    on_population = False
    writes = ("islands", "stop_reason", "merges")

    sizes: tuple[str, ...] = attrs.field(default=("mu",), converter=variable_names)

    def apply(
        self,
        islands: Scope,
        population: Population,
        record: Callable[..., None],
        stop_reason: str | None = None,
        merges: int = 0,
    ) -> tuple[Any, ...]:
        """Return the larger islands, if it is time."""
        old = islands.children
        record(villages=len(old))
        if not stop_reason or len(old) == 1:
            return UNCHANGED, UNCHANGED, UNCHANGED
        merged = {}
        for i, rows in enumerate(np.array_split(np.arange(len(population)), len(old) - 1)):
            more = len(rows) - len(old[i]["./population"])
            variables = {**old[i].vars, "population": population.take(rows), "stop_reason": ""}
            merged[str(i)] = Scope(variables | {name: old[i][name] + more for name in self.sizes})
        return Scope(merged), REMOVED, merges + 1
