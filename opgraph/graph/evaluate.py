"""The `evaluate` node. The graph declares it, and the runtime carries it out."""

from typing import Any, Protocol

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.graph.operator import UNCHANGED, Operator
from opgraph.model.admission import changes_solutions
from opgraph.model.problem import Problem
from opgraph.model.ranking import failed, total_violation


class Evaluated(Protocol):
    """Solutions after repair, with their results."""

    solutions: Array
    quality: Array | None
    g: Array | None


class Evaluating(Protocol):
    """What `Evaluate` asks of the session that it runs in."""

    def evaluate(self, solutions: Array) -> Evaluated:
        """Return the results, or suspend the run with those that have arrived kept."""


@attrs.frozen(kw_only=True)
class Evaluate(Operator):
    """Writes each solution's `quality`; under constraints also `constraints` and `violation`."""

    writes = ("quality",)

    def for_problem(self, problem: Problem) -> Operator:
        """Write more columns if the problem has constraints or repairs its solutions."""
        if problem.constraints or changes_solutions(problem):
            return _EvaluateAll(on=self.on, bindings=self.bindings)
        return self

    def apply(self, solution: Array, _session: Evaluating) -> Any:
        """Return the qualities, or stop the run with the rows so far kept in its batch."""
        return _session.evaluate(solution).quality


@attrs.frozen(kw_only=True)
class _EvaluateAll(Evaluate):
    writes = ("quality", "solution", "constraints", "violation")  # type: ignore[assignment]

    def apply(self, solution: Array, _session: Evaluating) -> Any:
        batch = _session.evaluate(solution)
        if batch.g is None or batch.quality is None:
            return batch.quality, batch.solutions, UNCHANGED, UNCHANGED
        violation = total_violation(batch.quality, batch.g)
        quality = batch.quality.copy()
        quality[failed(quality, batch.g)] = np.nan
        return quality, batch.solutions, batch.g, violation
