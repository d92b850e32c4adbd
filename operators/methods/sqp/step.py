"""The step of sequential quadratic programming (Han 1977; Powell 1978)."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from opgraph import Problem
from opgraph.operators.methods.sqp import OnSmooth, dot, quadratic, sizes_at, spans_at
from opgraph.operators.methods.sqp.curvature import apply_inverse
from opgraph.toolkit import Array

#: Inequalities are aimed so far inside, relative to their terms, that rounding leaves them met.
_MARGIN = 2e-13


def misses(values: Array, problem: Problem) -> Array:
    """Return each constraint's distance from holding exactly."""
    split = 1 + problem.constraints
    return np.concatenate((np.maximum(values[1:split], 0.0), np.abs(values[split:])))


def merit(values: Array, weights: Array, problem: Problem) -> float:
    """Return the cost plus the weighted misses, which a step must lower."""
    total = values.item(0)
    if len(weights):
        total += (
            float(dot(weights, misses(values, problem))) if np.isfinite(values).all() else np.inf
        )
    return total if math.isfinite(total) else np.inf


def model_step(
    line: Mapping[str, Any], values: Array, curvature: Mapping[str, Any], problem: Problem
) -> dict[str, Any]:
    """Return the best step under the quadratic model, with the constraints' `values` at its start.

    If the linearised constraints contradict each other, it goes most of the way that they allow.
    """
    units, split, multipliers = curvature["units"], problem.constraints, line["multipliers"]
    slopes, room = line["slopes"] * units, np.where(units > 0, line["room"] / units, 0.0)

    def unpinned(multipliers: Array) -> Array:
        """Limited memory leaves variables out of the model while they press against a bound."""
        if "matrix" in curvature:
            return np.ones(len(units), bool)
        force = slopes[0] + dot(slopes[1:].T, multipliers)
        pinned = ((room[0] == 0) & (force > 0)) | ((room[1] == 0) & (force < 0))
        return np.asarray(~pinned)

    free = unpinned(multipliers)
    if line["projects"]:
        step = -apply_inverse(curvature, free, slopes[:1])[0]
        step = np.clip(step, *np.where(room == 0, 0.0, [[-np.inf], [np.inf]]))
        return {"direction": step * units, "pull": -slopes[0] * free, "consistent": True}
    if not len(multipliers) and "matrix" in curvature:
        inverse = functools.partial(apply_inverse, curvature, free)
        step, _, pull, _ = quadratic.solve(inverse, slopes[0], slopes[1:], multipliers, room)
        return {"direction": step * units, "pull": pull, "consistent": True}
    margins = _MARGIN * dot(np.abs(line["slopes"][1:]), sizes_at(line["start"], problem))
    margins[split:] = 0.0
    rows = np.concatenate((slopes[1:], -slopes[1 + split :]))
    limits, consistent = np.append(-values[1:] - margins, values[1 + split :]), True
    while True:
        inverse = functools.partial(apply_inverse, curvature, free)
        step, prices, pull, missed = quadratic.solve(inverse, slopes[0], rows, limits, room)
        multipliers = prices[: len(margins)].copy()
        multipliers[split:] -= prices[len(margins) :]
        if (released := (unpinned(multipliers) | missed.any()) & ~free).any():
            free = free | released
        elif consistent and missed.any():
            limits = limits + 1.001 * missed + 0.1 * np.maximum(-limits - missed, 0.0)
            consistent = False
        else:
            found = {"multipliers": multipliers, "pull": pull * free, "consistent": consistent}
            return {"direction": step * units, **found}


@attrs.frozen(kw_only=True)
class SolveStep(OnSmooth):
    """Begins a `line` search in the direction that is best under the quadratic model.

    The line is judged by the cost plus each constraint's miss times a weight, which follows its
    multiplier. Under limited memory and without constraints, it bends along the bounds.
    """

    follows_equalities = True
    writes = ("line", "searching")

    def apply(
        self, probing: Any, slopes: Array, room: Array, curvature: Any, line: Any, problem: Problem
    ) -> tuple[dict[str, Any], bool]:
        """Return the line, and whether it is worth a trial."""
        point, values = probing["point"], probing["values"]
        zeros = np.zeros(len(values) - 1)
        new = {"start": point, "end": point, "values": values, "slopes": slopes, "room": room}
        new |= {"coarseness": probing["coarseness"], "moved": False, "trials": 0}
        new["multipliers"] = line["multipliers"] if line and curvature["updates"] else zeros
        new["projects"] = "pairs" in curvature and not len(zeros)
        with np.errstate(all="ignore"):
            finite = values if np.isfinite(values).all() else np.nan_to_num(values)
            new |= model_step(new, finite, curvature, problem)
            direction, weights = new["direction"], zeros
            change = dot(slopes, direction)
            slope = change.item(0)
            if len(zeros):
                # Constraints that cannot be met have no multipliers to weigh them by afresh.
                keeps = line and (curvature["updates"] or not new["consistent"])
                prices, earlier = 2 * np.abs(new["multipliers"]), line["weights"] if keeps else 0.0
                weights = np.fmax(prices, (prices + earlier) / 2)
                relief = misses(values + change, problem) - misses(values, problem)
                slope += float(dot(weights, relief))
            level = merit(values, weights, problem)
            spans = np.maximum(spans_at(point, problem), curvature["units"])
            length = np.fmax.reduce(np.abs(direction) / spans, initial=0.0)
            longest = float(1 / length)
        new |= {"weights": weights, "slope": slope, "merit": level, "best": level, "tried": ()}
        new |= {"share": min(1.0, longest), "longest": longest, "along": new["pull"]}
        return new, level == np.inf or -np.inf < slope < 0
