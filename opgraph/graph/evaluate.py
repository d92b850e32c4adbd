"""The `evaluate` node. The graph declares it, and the runtime carries it out."""

from typing import Any, ClassVar, Protocol

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.graph.operator import REMOVED, UNCHANGED, Operator
from opgraph.model.admission import changes_solutions
from opgraph.model.problem import Problem, is_trusted, shape_of
from opgraph.model.ranking import failed, total_violation
from opgraph.model.scope import Population

RESULT_COLUMNS = ("quality", "solution", "constraints", "violation", "equalities", "extras")


class Evaluated(Protocol):
    """Solutions after repair, with their results."""

    solutions: Array
    quality: Array | None
    g: Array | None
    extras: Array | None
    #: Of a child that was in flight, the columns that it was submitted with.
    columns: dict[str, Array] | None


class Evaluating(Protocol):
    """What `Evaluate` asks of the session that it runs in."""

    problem: Problem

    def evaluate(self, solutions: Array) -> Evaluated:
        """Return the results, or suspend the run with those that have arrived kept."""

    def submit(self, children: Population) -> None:
        """Put children in flight."""

    def collect(self) -> tuple[Evaluated, int]:
        """Return the child in flight whose result came first, and how many are left."""


@attrs.frozen(kw_only=True)
class Evaluate(Operator):
    """Writes each solution's `quality`, and what else the problem has.

    That is `constraints`, `equalities` and their total `violation`, and `extras` as a dict each.
    """

    writes: ClassVar[tuple[str, ...]] = ("quality",)

    def for_problem(self, problem: Problem) -> Operator:
        """Write more columns if the problem may have any, or changes its solutions."""
        shape = shape_of(problem)
        if shape.constraints or shape.equalities or changes_solutions(problem):
            return _EvaluateAll(on=self.on, bindings=self.bindings)
        if type(self) is Evaluate and not is_trusted(problem):
            return _EvaluateWithExtras(on=self.on, bindings=self.bindings)
        return self

    def apply(self, solution: Array, _session: Evaluating) -> Any:
        """Return the qualities, or stop the run with the rows so far kept in its batch."""
        return _session.evaluate(solution).quality


@attrs.frozen(kw_only=True)
class _EvaluateWithExtras(Evaluate):
    writes: ClassVar[tuple[str, ...]] = ("quality", "extras")

    def apply(self, solution: Array, _session: Evaluating, extras: object = None) -> Any:
        batch = _session.evaluate(solution)
        if extras is None and batch.extras is None:
            return batch.quality, UNCHANGED
        return batch.quality, _extras(batch.extras, extras)

    def describe(self) -> str:
        return Evaluate(on=self.on, bindings=self.bindings).describe()


@attrs.frozen(kw_only=True)
class _EvaluateAll(_EvaluateWithExtras):
    writes = RESULT_COLUMNS

    def apply(self, solution: Array, _session: Evaluating, extras: object = None) -> Any:
        return result_columns(_session.problem, _session.evaluate(solution), extras)


def is_simple(operator: Operator) -> bool:
    """Tell whether this is an `Evaluate` that only turns `solution` into `quality` and `extras`."""
    return type(operator) in (Evaluate, _EvaluateWithExtras) and not operator.bindings


def result_columns(problem: Problem, batch: Evaluated, old_extras: object) -> tuple[Any, ...]:
    """Return the values for `RESULT_COLUMNS`."""
    quality, g, extras = batch.quality, batch.g, _extras(batch.extras, old_extras)
    if g is None or quality is None:
        return quality, batch.solutions, UNCHANGED, UNCHANGED, UNCHANGED, extras
    shape = shape_of(problem)
    violation = total_violation(quality, shape.excess(g))
    quality = quality.copy()
    quality[failed(quality, g)] = np.nan
    if not shape.equalities:
        return quality, batch.solutions, g, violation, UNCHANGED, extras
    g, h = (part.copy() for part in np.hsplit(g, [shape.constraints]))
    return quality, batch.solutions, g, violation, h, extras


def _extras(new: Array | None, old: object) -> Any:
    """Children must not keep their parents' extras. Anything else of that name is the user's own."""
    if new is not None:
        return new
    inherited = isinstance(old, np.ndarray) and old.size and isinstance(old.flat[0], dict)
    return REMOVED if inherited else UNCHANGED
