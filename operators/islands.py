"""Operators between islands: sub-scopes that each hold a `population`."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from opgraph import REMOVED, UNCHANGED, Operator, Population, Problem, Scope
from opgraph.toolkit import choice, flag, integer, order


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
                rows = order(problem.costs(population["quality"]), population.vars.get("violation"))
            else:
                rows = rng.permutation(len(population))
            for step in self._steps(count, rng):
                arrivals[(i + step) % count].append(population.take(rows[: self.migrants]))
        for island, groups in zip(islands.children, arrivals, strict=True):
            if groups:
                island["immigrants"] = Population.merge(groups)
        return islands

    def _steps(self, count: int, rng: np.random.Generator) -> range | list[int]:
        if self.topology == "all":
            return range(1, count)
        return [1 if self.topology == "ring" else int(rng.integers(1, count))]


@attrs.frozen(kw_only=True)
class AdmitImmigrants(Operator):
    """Adds the `immigrants`, if any, to the children, so that survivor selection judges them."""

    on_population = False
    writes = ("offspring", "immigrants")

    def apply(self, offspring: Population, immigrants: Population | None = None) -> tuple[Any, Any]:
        """Return the children with the immigrants after them."""
        if immigrants is None:
            return UNCHANGED, UNCHANGED
        shared = {
            name: column for name, column in immigrants.vars.items() if name in offspring.vars
        }
        return Population.merge([offspring, Population.of(shared)]), REMOVED

    def columns(self, known: Callable[[str], set[str]]) -> Mapping[str, set[str]]:
        """Those of the children."""
        return {"offspring": known("offspring")}


@attrs.frozen(kw_only=True)
class GatherIslands(Operator):
    """Joins the islands' populations, and their archives if they have any.

    With `stops`, it passes on a `stop_reason` once every island has one.
    """

    on_population = False

    stops: bool = flag()

    def outputs(self) -> tuple[str, ...]:
        """The joined populations, and perhaps the reason to stop."""
        return ("population", "archive", *(["stop_reason"] if self.stops else []))

    def apply(self, islands: Scope) -> tuple[Any, ...]:
        """Return what the islands have together."""
        found = {
            name: [island.vars[name] for island in islands.children if island.vars.get(name)]
            for name in ("population", "archive", "stop_reason")
        }
        reasons = found.pop("stop_reason")
        joined = (Population.merge(parts) if parts else UNCHANGED for parts in found.values())
        return *joined, reasons[0] if len(reasons) == len(islands.children) else UNCHANGED

    def leaves(self) -> str:
        """The joined population."""
        return "population"
