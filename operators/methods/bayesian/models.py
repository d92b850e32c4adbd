"""Models of the cost, the constraints and the failures."""

from typing import Any

import attrs
import numpy as np

from opgraph import GraphError, Operator, Population, Problem
from opgraph.operators._shared.evaluated import best_first
from opgraph.operators.methods.bayesian.process import features, fit, predict
from opgraph.toolkit import Array, Coordinates, integer, one_blas_thread

#: Differences of values within this size cannot overflow.
_LARGEST = 1e150


@attrs.frozen(kw_only=True)
class FitGaussianProcesses(Operator):
    """Writes `processes`: one of the cost, one of all constraints, and one of where it fails.

    Each has a length for each variable, which it improves by `steps` steps from the last call's.
    Values far from the best cost, or from a constraint's limit, count by their logarithms.
    """

    needs_objectives = "one"
    writes = ("../processes",)

    steps: int = integer(2)

    def for_problem(self, problem: Problem) -> Operator:
        """Refuse a space in which nothing is known about distances."""
        axes = Coordinates.of(problem.space)
        for part, at in axes.parts.values():
            if axes.kinds[at.start] == "own":
                raise GraphError(
                    f"it needs distances, and knows none in {part!r}. Use ga() or es() there."
                )
        return super().for_problem(problem)

    def apply(
        self, scope: Population, problem: Problem, processes: dict[str, Any] | None = None
    ) -> dict[str, Any]:
        """Return the processes, the best solution as their `centre`, and its cost as the `goal`."""
        columns, axes = scope.vars, Coordinates.of(problem.space)
        best, costs = best_first(scope, problem)[0], problem.costs(columns["quality"])
        x = features(columns["solution"], columns["solution"][best], axes)
        worked = costs < np.inf
        new: dict[str, Any] = {"centre": columns["solution"][best]}

        def model(name: str, x: Array, y: Array) -> None:
            with one_blas_thread():
                new[name] = fit(x, y, axes, (processes or {}).get(name), self.steps)

        if not worked.any():
            return new
        if not worked.all():
            model("failure", x, np.where(worked, -1.0, 1.0)[:, None])
        if (limits := _limits(scope, problem)) is not None:
            limits = np.nan_to_num(limits[worked]).clip(-_LARGEST, _LARGEST)
            model("limits", x[worked], _warped(limits))
        if worked[best] and not ("violation" in columns and columns["violation"][best] > 0):
            costs = costs.clip(-_LARGEST, _LARGEST)
            model("cost", x[worked], _warped(costs[worked, None] - costs[best]))
            with one_blas_thread():
                new["goal"] = float(predict(new["cost"], x[[best]])[0].item())
        return new


def _limits(population: Population, problem: Problem) -> Array | None:
    """Return what must be at most 0, with two columns for each equality."""
    parts = [population.vars["constraints"]] if problem.constraints else []
    if problem.equalities:
        parts += [sign * population.vars["equalities"] - problem.tolerance for sign in (1, -1)]
    return np.hstack(parts) if parts else None


def _warped(values: Array) -> Array:
    """Return each column in units of its median size, and logarithmic beyond that."""
    sizes = np.sort(np.abs(values), axis=0)
    middle = (len(sizes) + (sizes == 0).sum(axis=0)) // 2
    unit = sizes[middle.clip(max=len(sizes) - 1), np.arange(sizes.shape[1])]
    return np.asarray(np.arcsinh(values / np.maximum(unit, 1 / _LARGEST)))
