"""The two ends of a local search: choosing the children to improve, and putting them back."""

import math
from typing import Any

import attrs
import numpy as np

from opgraph import Operator, Population, Problem, Scope
from opgraph.operators._shared.columns import ColumnNames, Known, keeps
from opgraph.operators._shared.evaluated import (
    beats,
    best_first,
    replaced,
    results,
    with_columns_of,
)
from opgraph.operators.composition.members import new_member
from opgraph.toolkit import Array, flag, number


@attrs.frozen(kw_only=True)
class ChooseSearches(Operator):
    """Copies the best `share` of a population, rounded up, into `searches`.

    That is a population, or with `apart` a scope with a sub-scope for each, which holds it as
    `given_solutions`. `searched` keeps their rows.
    """

    writes = ("../searches", "../searched")

    share: float = number(0.1, 0.0, 1.0)
    apart: bool = flag()

    def apply(self, scope: Population, problem: Problem) -> tuple[Scope, Array]:
        """Return the chosen individuals and their rows."""
        rows = best_first(scope, problem)[: math.ceil(self.share * len(scope) - 1e-9)]
        if not self.apart:
            return scope.take(rows), rows
        own = {"restarts": 0, "size_factor": 1.0, "step_factor": 1.0, "stop_reason": ""}
        members = (new_member(0, results(scope.take([row])), **own) for row in rows)
        return Scope({str(i): member for i, member in enumerate(members)}), rows

    def columns(self, known: Known) -> ColumnNames:
        """Those of the population."""
        return {} if self.apart else {"searches": known(".")}


@attrs.frozen(kw_only=True)
class KeepImprovements(Operator):
    """Lets each row of `trials` replace that row of `searches`, unless it is worse.

    With several objectives it must dominate it.
    """

    on_population = False
    writes = ("searches",)
    columns = keeps("searches")

    def apply(self, searches: Population, trials: Population, problem: Problem) -> Population:
        """Return the better of each pair."""
        if problem.objectives == 1:
            wins = ~beats(searches, trials, problem)
        else:
            wins = beats(trials, searches, problem)
        return replaced(searches, np.flatnonzero(wins), trials.take(wins))


@attrs.frozen(kw_only=True)
class ReturnSearches(Operator):
    """Puts what the `searches` have improved back into the rows that they came from."""

    def outputs(self) -> tuple[str, ...]:
        """The population that it works on."""
        return (f"../{self.on or 'offspring'}",)

    def apply(self, scope: Population, searches: Scope, searched: Array, problem: Problem) -> Any:
        """Return the population with the improved individuals."""
        if isinstance(searches, Population):
            return replaced(scope, searched, with_columns_of(searches, scope.take(searched)))
        population = scope.copy()
        for row, search in zip(searched, searches.children, strict=True):
            found = search.vars["best_found"]
            old = scope.take(np.full(len(found), row))
            if len(wins := np.flatnonzero(beats(found, results(old), problem))):
                population = replaced(
                    population, row[None], with_columns_of(found.take(wins[:1]), old)
                )
        return population

    def columns(self, known: Known) -> ColumnNames:
        return {self.on or "offspring": known(".")}
