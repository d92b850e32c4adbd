"""An `evaluate` in two halves, between which children are in flight."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from opgraph.base.validation import integer, variable
from opgraph.graph.evaluate import RESULT_COLUMNS, Evaluate, Evaluating, result_columns
from opgraph.graph.operator import REMOVED, UNCHANGED, Operator
from opgraph.model.problem import Problem
from opgraph.model.scope import Population


@attrs.frozen(kw_only=True)
class Submit(Operator):
    """Puts each individual in flight, to be evaluated while the graph goes on. See `Collect`."""

    def apply(self, scope: Population, _session: Evaluating) -> None:
        """Hand the individuals over."""
        _session.submit(scope)

    def leaves(self) -> str | None:
        """The population that it submitted."""
        return self.on


@attrs.frozen(kw_only=True)
class Collect(Evaluate):
    """Waits for the first child in flight to finish, and makes it the population `into`.

    The child has its results and the columns that it was submitted with. The variable `count`
    becomes the number of children that would bring those in flight back up to `in_flight`.
    """

    on_population = False
    writes = ("into", "count")

    in_flight: int = integer(1)
    into: str = variable("offspring")
    count: str = variable("lam")

    def for_problem(self, problem: Problem) -> Operator:
        """It fits every problem."""
        return self

    def apply(self, _session: Evaluating) -> Any:  # type: ignore[override]
        """Return the child and the free places."""
        batch, left = _session.collect()
        columns = dict(batch.columns or {})
        results = result_columns(_session.problem, batch, columns.get("extras"))
        for name, column in zip(RESULT_COLUMNS, results, strict=True):
            if column is REMOVED:
                del columns[name]
            elif column is not UNCHANGED:
                columns[name] = column
        return Population.of(columns), max(self.in_flight - left, 1)

    def columns(self, known: Callable[[str], set[str]]) -> Mapping[str, set[str] | None]:
        """Those that were submitted, and the results."""
        return {"into": known("into") | set(RESULT_COLUMNS)}

    def leaves(self) -> str | None:
        """The child."""
        return self.into
