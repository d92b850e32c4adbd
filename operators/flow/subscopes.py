"""Operators that create, copy, split, merge and remove sub-scopes."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from opgraph import REMOVED, Operator, Population, Problem, Scope
from opgraph.operators._shared.columns import ColumnNames, Known, copies, creates
from opgraph.operators._shared.evaluated import best_first
from opgraph.toolkit import Array, Read, check_name, flag, integer, variable


@attrs.frozen(kw_only=True)
class Create(Operator):
    """Makes a population of random solutions, after the solutions to start from.

    Those are the best of the `given_solutions`, or else the problem's `initial`. If that has more
    rows than `count`, a run evaluates them all beforehand, and a restart does without them.
    """

    on_population = False
    writes = ("into",)
    columns = creates("into")

    count: int = integer()
    into: str = variable("population")
    use_initial: bool = flag(True)

    def apply(
        self,
        rng: np.random.Generator,
        problem: Problem,
        given_solutions: Population | None = None,
        restarts: int = 0,
    ) -> Population:
        solutions = self._sample(problem, rng)
        starts = problem.initial
        if given_solutions is not None:
            evaluated = "quality" in given_solutions.vars
            rows = best_first(given_solutions, problem) if evaluated else slice(None)
            starts = given_solutions.vars["solution"][rows]
        elif restarts and starts is not None and len(starts) > self.count:
            starts = None
        if self.use_initial and starts is not None:
            solutions[: len(starts)] = starts[: self.count]
        return Population.of({"solution": solutions})

    def leaves(self) -> str:
        return self.into

    def _sample(self, problem: Problem, rng: np.random.Generator) -> Array:
        return problem.space.sample(self.count, rng)


@attrs.frozen(kw_only=True)
class CreateSubScopes(Operator):
    """Makes a scope with `count` empty sub-scopes, named from "0" on, for a `ForEach`."""

    on_population = False
    writes = ("into",)

    count: int = integer()
    into: str = variable()

    def apply(self) -> Scope:
        return Scope({str(i): Scope() for i in range(self.count)})

    def columns(self, known: Known) -> ColumnNames:
        """The sub-scopes hold nothing yet."""
        return {"into": set()}


@attrs.frozen(kw_only=True)
class CountSubScopes(Operator):
    """Writes how many sub-scopes or individuals `source` has."""

    on_population = False
    writes = ("into",)

    source: str = variable("population")
    into: str = variable("size")

    def apply(self, source: Scope) -> int:
        return len(source.children)


@attrs.frozen(kw_only=True)
class Copy(Operator):
    """Copies a sub-scope, or any other variable."""

    on_population = False
    writes = ("into",)
    columns = copies(into="source")

    source: str = variable()
    into: str = variable()

    def apply(self, source: Any) -> Any:
        return source.copy() if isinstance(source, Scope) else source

    def leaves(self) -> str | None:
        """The copy, if it has one of the usual names of populations."""
        return self.into if self.into in ("population", "parents", "offspring") else None


@attrs.frozen(kw_only=True)
class Split(Operator):
    """Deals a population into `count` sub-scopes of `into`, each with a `population`.

    The parts are consecutive rows, and differ in size by at most one.
    """

    writes = ("../into",)

    count: int = integer()
    into: str = variable("groups")

    def apply(self, scope: Population) -> Scope:
        """Return the scope of the parts."""
        if self.count > len(scope):
            raise ValueError(f"count={self.count} exceeds the {len(scope)} individuals.")
        parts = np.array_split(np.arange(len(scope)), self.count)
        return Scope(
            {str(i): Scope({"population": scope.take(rows)}) for i, rows in enumerate(parts)}
        )


def _names(sources: Any) -> tuple[str, ...]:
    names = (sources,) if isinstance(sources, str) else tuple(sources)
    if not names:
        raise ValueError("sources must name at least one population.")
    return tuple(check_name("Each of sources", name) for name in names)


@attrs.frozen(kw_only=True)
class Merge(Operator):
    """Joins populations in order. A source such as that of `Split` gives each part's population."""

    on_population = False
    writes = ("into",)

    sources: tuple[str, ...] = attrs.field(converter=_names)
    into: str = variable("population")

    def inputs(self) -> tuple[Read, ...]:
        """The sources."""
        return tuple(map(Read, self.sources))

    def apply(self, *sources: Scope) -> Population:
        parts: list[Population] = []
        for source in sources:
            if isinstance(source, Population):
                parts.append(source)
            else:
                parts += [child["./population"] for child in source.children]
        return Population.merge(parts)

    def columns(self, known: Known) -> ColumnNames:
        """Those of any source, but `quality` only if all are evaluated."""
        parts = [known(source) for source in self.sources]
        if not all("solution" in part for part in parts):
            return {}
        evaluated = all("quality" in part or "*" in part for part in parts)
        return {"into": set().union(*parts) - (set() if evaluated else {"quality"})}

    def leaves(self) -> str:
        return self.into


@attrs.frozen(kw_only=True)
class Remove(Operator):
    """Deletes a sub-scope, or any other variable."""

    on_population = False
    writes = ("name",)

    name: str = variable()

    def apply(self, name: Any) -> Any:
        """Return the marker that deletes."""
        return REMOVED

    def columns(self, known: Known) -> Mapping[str, None]:
        """It is gone."""
        return {"name": None}
