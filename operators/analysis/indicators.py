"""The analyser for the quality indicators of `opgraph.pareto`."""

from typing import Any

import attrs
import numpy as np

from opgraph import GraphError, Operator, Problem, pareto
from opgraph.operators.analysis.quality import Record
from opgraph.toolkit import Array, check_name, choice, flag, integer, parameter, penalties

_VOLUMES = ("hypervolume", "sampled_hypervolume")


def _frozen(name: str, values: Any) -> Any:
    """Return numbers as nested tuples, which can be compared and hashed."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold real numbers, as many in every row.") from None
    if array.ndim > 1:
        return tuple(map(tuple, array.tolist()))
    return tuple(array.tolist()) if array.ndim else float(array)


def _label(name: str, label: Any) -> str:
    if check_name(name, label) in ("generation", "evaluations"):
        raise ValueError(f"The history has {label!r} already. Give another label.")
    return str(label)


@attrs.frozen(kw_only=True)
class IndicatorAnalyzer(Operator):
    """Records an `indicator` of the feasible non-dominated qualities, under `label` or its name.

    The hypervolumes need a `reference_point`, and the others a `reference_front`. If the problem
    knows its front, that is the default, and the point lies a tenth of the front's range beyond its
    worst values. The sampled hypervolume also records `<label>_error`, and leaves the run's random
    numbers alone. Only each `every`-th generation is recorded.
    """

    needs_objectives = "several"

    indicator: str = choice(*_VOLUMES, "convergence", "igd", "igd_plus", "epsilon")
    reference_point: Any = parameter(_frozen, None)
    reference_front: Any = parameter(_frozen, None)
    method: str = choice(*pareto.METHODS)
    force: bool = flag()
    samples: int = integer(100_000, 2)
    every: int = integer(1)
    label: str | None = parameter(_label, None)

    def for_problem(self, problem: Problem) -> Operator:
        """Fill in the reference, and check that it fits the problem."""
        super().for_problem(problem)
        wanted = "reference_point" if self.indicator in _VOLUMES else "reference_front"
        bound = self
        if getattr(self, wanted) is None:
            front = self.reference_front
            if front is None and not hasattr(problem, "reference_front"):
                raise GraphError(f"{self.indicator} needs a {wanted} for this problem. Give one.")
            front = problem.reference_front() if front is None else front  # type: ignore[attr-defined]
            default = (
                _beyond(np.atleast_2d(front), problem) if self.indicator in _VOLUMES else front
            )
            bound = self._with_settings({wanted: default})
        if not bound.variable_parameters():
            bound._measure(np.zeros((0, problem.objectives)), problem)
        return bound

    def apply(
        self,
        quality: Array,
        generation: int,
        problem: Problem,
        record: Record,
        violation: Any = None,
    ) -> None:
        if generation % self.every == 0:
            record(
                **self._measure(quality if violation is None else quality[violation == 0], problem)
            )

    def _measure(self, points: Array, problem: Problem) -> dict[str, float]:
        label, maximize = self.label or self.indicator, problem.maximize
        if self.indicator == "hypervolume":
            value = pareto.hypervolume(
                points,
                self.reference_point,
                maximize=maximize,
                method=self.method,
                force=self.force,
            )
        elif self.indicator == "sampled_hypervolume":
            value, error = pareto.sampled_hypervolume(
                points, self.reference_point, maximize=maximize, samples=self.samples
            )
            return {label: value, f"{label}_error": error}
        else:
            front = points[pareto.nondominated(points, maximize=maximize, distinct=True)]
            value = getattr(pareto, self.indicator)(front, self.reference_front, maximize=maximize)
        return {label: value}


def _beyond(front: Array, problem: Problem) -> Array:
    costs = problem.costs(front)
    ordinary = np.isfinite(penalties.penalties_to_infinity(costs.astype(float))).all(axis=1)
    costs = costs[ordinary] if ordinary.any() else costs
    spread = np.ptp(costs, axis=0)
    return problem.costs(costs.max(axis=0) + np.where(spread > 0, spread / 10, 1.0))
