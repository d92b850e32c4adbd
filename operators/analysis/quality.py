"""Analysers of the qualities, the selection pressure and any variable."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from opgraph import Operator, Problem, Scope
from opgraph.toolkit import Array, choice, order, variable

Record = Callable[..., None]


@attrs.frozen(kw_only=True)
class QualityAnalyzer(Operator):
    """Records a population's `best`, `average` and `worst` quality, and the run's `best_so_far`.

    Failed evaluations are left out. `History.feasible` has the same of the feasible members.
    """

    needs_objectives = "one"

    def apply(
        self,
        quality: Array,
        best_quality: float,
        problem: Problem,
        record: Record,
        violation: Any = None,
    ) -> None:
        best, average, worst = summarize(quality, problem, violation)
        record(best=best, average=average, worst=worst, best_so_far=best_quality)
        if violation is not None and violation.any():
            best, average, worst = summarize(quality[violation == 0], problem)
            record(**{"feasible:best": best, "feasible:average": average, "feasible:worst": worst})


def summarize(
    quality: Array, problem: Problem, violation: Any = None
) -> tuple[float, float, float]:
    """Return the best, the average and the worst of the qualities that are not NaN."""
    if len(quality) == 1:
        return (only := float(quality.item(0))), only, only
    if violation is None and len(quality):
        low, high = float(quality.item(quality.argmin())), float(quality.item(quality.argmax()))
        if low > -1e300 and high < 1e300:
            average = min(max(float(np.add.reduce(quality)) / len(quality), low), high)
            return (high, average, low) if problem.maximize else (low, average, high)
    ranked = quality[order(problem.costs(quality), violation)]
    ranked = ranked[~np.isnan(ranked)]
    if not len(ranked):
        return math.nan, math.nan, math.nan
    with np.errstate(invalid="ignore"):
        return float(ranked[0]), float((ranked / len(ranked)).sum()), float(ranked[-1])


@attrs.frozen(kw_only=True)
class OffspringSelectionAnalyzer(Operator):
    """Records `selection_pressure`, and as `success_ratio` the share of successes that were kept."""

    on_population = False

    def apply(self, selection_pressure: float, success_ratio: float, record: Record) -> None:
        record(selection_pressure=selection_pressure, success_ratio=success_ratio)


@attrs.frozen(kw_only=True)
class VariableAnalyzer(Operator):
    """Records any variable or column, whole or as a `summary`, under `label` or its own name."""

    name: str = variable()
    summary: str | None = choice(None, "mean", "median", "min", "max", "std", "sum")
    label: str | None = attrs.field(default=None)

    @label.validator
    def _is_free(self, _: Any, label: str | None) -> None:
        if (label or self.name) in ("generation", "evaluations"):
            raise ValueError(f"The history has {label or self.name!r} already. Give another label.")

    def apply(self, name: Any, record: Record) -> None:
        if self.summary is not None and not isinstance(name, Scope):
            name = float(getattr(np, self.summary)(name))
        record(**{self.label or self.name: name})
