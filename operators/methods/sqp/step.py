"""The step of sequential quadratic programming (Han 1977; Powell 1978), as in algorithm 18.3."""

import functools
import math

import attrs
import numpy as np

from opgraph import Problem
from opgraph.operators.methods.sqp import OnSmooth, dot, quadratic, sizes_at, spans_at
from opgraph.operators.methods.sqp.curvature import apply_inverse
from opgraph.operators.methods.sqp.state import Curvature, Differences, Line
from opgraph.toolkit import Array

#: Inequalities are aimed so far inside, relative to their terms, that rounding leaves them met.
_MARGIN = 2e-13


def violations(values: Array, problem: Problem) -> Array:
    """Return each constraint's distance from holding exactly."""
    split = 1 + problem.constraints
    return np.concatenate((np.maximum(values[1:split], 0.0), np.abs(values[split:])))


def merit(values: Array, weights: Array, problem: Problem) -> float:
    """Return the l1 merit function phi: the cost plus the weighted violations."""
    total = values.item(0)
    if len(weights):
        total += (
            float(dot(weights, violations(values, problem)))
            if np.isfinite(values).all()
            else np.inf
        )
    return total if math.isfinite(total) else np.inf


def model_step(line: Line, values: Array, curvature: Curvature, problem: Problem) -> Line:
    """Return the best step under the quadratic model, with the constraints' `values` at its start.

    If the linearised constraints contradict each other, it goes most of the way that they allow.
    """
    units, split, multipliers = curvature["units"], problem.constraints, line["multipliers"]
    jacobian, room = line["slopes"] * units, np.where(units > 0, line["room"] / units, 0.0)

    def unpinned(multipliers: Array) -> Array:
        """Limited memory leaves variables out of the model while they press against a bound."""
        if "matrix" in curvature:
            return np.ones(len(units), bool)
        gradient = jacobian[0] + dot(jacobian[1:].T, multipliers)
        pinned = ((room[0] == 0) & (gradient > 0)) | ((room[1] == 0) & (gradient < 0))
        return np.asarray(~pinned)

    free = unpinned(multipliers)
    if line["projects"]:
        step = -apply_inverse(curvature, free, jacobian[:1])[0]
        step = np.clip(step, *np.where(room == 0, 0.0, [[-np.inf], [np.inf]]))
        return {"direction": step * units, "pull": -jacobian[0] * free, "consistent": True}
    if not len(multipliers) and "matrix" in curvature:
        inverse = functools.partial(apply_inverse, curvature, free)
        step, _, bp, _ = quadratic.solve(inverse, jacobian[0], jacobian[1:], multipliers, room)
        return {"direction": step * units, "pull": bp, "consistent": True}
    margins = _MARGIN * dot(np.abs(line["slopes"][1:]), sizes_at(line["start"], problem))
    margins[split:] = 0.0
    rows = np.concatenate((jacobian[1:], -jacobian[1 + split :]))
    limits, consistent = np.append(-values[1:] - margins, values[1 + split :]), True
    while True:
        inverse = functools.partial(apply_inverse, curvature, free)
        step, duals, bp, slack = quadratic.solve(inverse, jacobian[0], rows, limits, room)
        multipliers = duals[: len(margins)].copy()
        multipliers[split:] -= duals[len(margins) :]
        if (released := (unpinned(multipliers) | slack.any()) & ~free).any():
            free = free | released
        elif consistent and slack.any():
            limits = limits + 1.001 * slack + 0.1 * np.maximum(-limits - slack, 0.0)
            consistent = False
        else:
            found: Line = {"multipliers": multipliers, "pull": bp * free, "consistent": consistent}
            return {"direction": step * units, **found}


@attrs.frozen(kw_only=True)
class SolveStep(OnSmooth):
    """Begins a `line` search in the direction that is best under the quadratic model.

    Its merit function is the cost plus each constraint's violation times a weight, which follows its
    multiplier. Under limited memory and without constraints, it is projected onto the bounds.
    """

    follows_equalities = True
    writes = ("line", "searching")

    def apply(
        self,
        probing: Differences,
        slopes: Array,
        room: Array,
        curvature: Curvature,
        line: Line | None,
        problem: Problem,
    ) -> tuple[Line, bool]:
        """Return the line, and whether it is worth a trial."""
        point, values, jacobian = probing["point"], probing["values"], slopes
        zeros = np.zeros(len(values) - 1)
        new: Line = {"start": point, "values": values, "slopes": jacobian, "room": room}
        new |= {"coarseness": probing["coarseness"], "end": point, "moved": False, "trials": 0}
        new["multipliers"] = line["multipliers"] if line and curvature["updates"] else zeros
        new["projects"] = "pairs" in curvature and not len(zeros)
        with np.errstate(all="ignore"):
            finite = values if np.isfinite(values).all() else np.nan_to_num(values)
            new |= model_step(new, finite, curvature, problem)
            direction, weights = new["direction"], zeros
            change = dot(jacobian, direction)
            slope = change.item(0)
            if len(zeros):
                # Constraints that cannot be met have no multipliers to weigh them by afresh.
                keeps = curvature["updates"] or not new["consistent"]
                least = 2 * np.abs(new["multipliers"])
                earlier = line["weights"] if line and keeps else 0.0
                weights = np.fmax(least, (least + earlier) / 2)  # Powell's rule, for 2 |lambda|.
                change_of_violations = violations(values + change, problem) - violations(
                    values, problem
                )
                slope += float(dot(weights, change_of_violations))
            phi = merit(values, weights, problem)
            spans = np.maximum(spans_at(point, problem), curvature["units"])
            length = np.fmax.reduce(np.abs(direction) / spans, initial=0.0)
            longest = float(1 / length)
        new |= {"weights": weights, "slope": slope, "merit": phi, "best": phi, "tried": ()}
        new |= {"share": min(1.0, longest), "longest": longest, "along": new["pull"]}
        return new, phi == np.inf or -np.inf < slope < 0
