"""What the steps so far tell of the Lagrangian's curvature, by BFGS with Powell's damping."""

from typing import Any

import attrs
import numpy as np

from opgraph import UNCHANGED, Problem
from opgraph.operators.methods.sqp import OnSmooth, dot, spans_at
from opgraph.operators.methods.sqp.state import Curvature, Differences, Line
from opgraph.toolkit import Array, Coordinates, integer

#: Up to so many variables a full matrix is the default, and beyond that so many pairs.
_LARGEST_FULL, _PAIRS = 200, 20
#: Under constraints, a first model that is wrong by this factor is rescaled in all directions.
_LEAP = 30.0


@attrs.frozen(kw_only=True)
class UpdateCurvature(OnSmooth):
    """Learns the `curvature` from the last step and the change of the gradient along it.

    It holds the variables' `units`, and in those the inverse Hessian: a full `matrix`, or else the
    last `memory` pairs of steps and changes over a `scale`. With a matrix comes the `diagonal` of the
    Hessian itself.
    """

    writes = ("curvature",)

    memory: int | None = integer(None)

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """The pairs, and the Jacobian of the values."""
        values = 1 + problem.constraints + problem.equalities
        pairs = self.memory if isinstance(self.memory, int) else _PAIRS
        return 8.0 * problem.space.n * (4 * pairs + 10 * values)

    def apply(
        self,
        probing: Differences,
        slopes: Array,
        curvature: Curvature | None,
        line: Line,
        problem: Problem,
    ) -> Any:
        point, jacobian = probing["point"], slopes
        with np.errstate(all="ignore"):
            if curvature is None or (line["end"] != point).any():
                return self._first(spans_at(point, problem), jacobian[0])
            units, box = curvature["units"], Coordinates.of(problem.space)
            if not line["consistent"]:  # The start may have suggested far too short steps.
                wider = np.minimum(100 * units, np.minimum(box.upper - box.lower, 1e8 * box.span))
                if (wider > 2 * units).any():
                    return self._first(np.maximum(wider, units), jacobian[0])
            if not line["moved"] or line["coarseness"] != probing["coarseness"]:
                return UNCHANGED
            s = (point - line["start"]) / np.where(units > 0, units, 1.0)
            change = jacobian - line["slopes"]
            y = units * (change[0] + dot(change[1:].T, line["multipliers"]))
            return self._updated(curvature, s, y, line["pull"], constrained=len(jacobian) > 1)

    def _first(self, units: Array, gradient: Array) -> Curvature:
        """Return the curvature under which a free step is a fifth of the spans."""
        n, steepest = len(units), np.abs(units * gradient).max()
        scale = 0.2 / steepest if 1e-290 < steepest < np.inf else 1.0
        full = self.memory is None and n <= _LARGEST_FULL
        form: Curvature = {"pairs": np.zeros((0, 2, n))}
        if full:
            form = {"matrix": scale * np.eye(n), "diagonal": np.full(n, 1 / scale)}
        return {"units": units, "scale": scale, "updates": 0, **form}

    def _updated(self, old: Curvature, s: Array, y: Array, bs: Array, *, constrained: bool) -> Any:
        """Return the curvature after the step `s`, over which the gradient changed by `y` and not by B s.

        A line search cannot go beyond a step that ends on constraints, so there the model grows faster.
        """
        sbs, undamped = dot(s, bs), dot(s, y)
        guessed = constrained and "matrix" in old and not old["updates"]
        if guessed and _LEAP * undamped < sbs:
            return {**old, "updates": 1, "matrix": _LEAP * old["matrix"]}
        if undamped <= 1e-8 * sbs:  # Powell's damping (procedure 18.2), but only at need.
            theta = 0.8 * sbs / (sbs - undamped)
            y = theta * y + (1 - theta) * bs
        if not 0 < (sy := dot(s, y)) < np.inf:
            return UNCHANGED
        new: Curvature = {**old, "updates": old["updates"] + 1}
        if "pairs" in old:
            pairs = np.concatenate((old["pairs"], [[s, y]]))[-(self.memory or _PAIRS) :]
            return {**new, "pairs": pairs}
        # BFGS is slow to correct steps that are too short, so those lengthen all (Al-Baali 1998).
        least = 0.0 if guessed and 0 < _LEAP * sbs < sy else 1.0
        growth = min(max(sbs / sy, least), 5.0 if constrained else 2.0)
        matrix = old["matrix"] * growth
        if "diagonal" in old:  # eq. 6.19
            new["diagonal"] = np.abs(old["diagonal"] - bs * bs / sbs) / growth + y * y / sy
        z = dot(matrix, y) / sy  # eq. 6.17, multiplied out
        half = s[:, None] * ((1 + dot(y, z)) / (2 * sy) * s - z)
        return {**new, "matrix": matrix + (half + half.T)}


def apply_inverse(curvature: Curvature, free: Array, rows: Array) -> Array:
    """Return each row times the inverse Hessian. Under limited memory, only `free` variables move."""
    if "matrix" in curvature:
        return np.asarray(np.einsum("ik,jk->ij", rows, curvature["matrix"]))
    pairs = [(s, y, sy) for s, y in curvature["pairs"] * free if (sy := dot(s, y)) > 0]
    rows, alphas = rows * free, []  # The two-loop recursion, algorithm 7.4.
    for s, y, sy in reversed(pairs):
        alphas.append(dot(rows, s) / sy)
        rows = rows - alphas[-1][:, None] * y
    gamma = 1 / dot(pairs[-1][1], pairs[-1][1] / pairs[-1][2]) if pairs else curvature["scale"]
    rows = rows * gamma  # eq. 7.20
    for (s, y, sy), alpha in zip(pairs, reversed(alphas), strict=True):
        rows = rows + (alpha - dot(rows, y) / sy)[:, None] * s
    return rows
