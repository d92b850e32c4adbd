"""The line search. A trial costs one evaluation and a new gradient n, so it is fairly exact."""

import functools
from typing import Any, ClassVar

import attrs
import numpy as np

from opgraph import UNCHANGED, Population, Problem
from opgraph.operators._shared.columns import copies, creates
from opgraph.operators.constraints.ranking import excess, values_of
from opgraph.operators.methods.sqp import OnSmooth, dot, point_of, population_at, sizes_at
from opgraph.operators.methods.sqp.state import Curvature, Line, Trials
from opgraph.operators.methods.sqp.step import merit, model_step, violations
from opgraph.toolkit import Array, integer

_MOST_TRIALS = 25


@functools.lru_cache(maxsize=16)
def _factors(count: int) -> Array:
    """Return 1, and then factors that lie the denser the nearer they are to 1. Most are below it."""
    below, above = (np.arange(1, k + 1) / (k + 0.5) for k in (count - 1 - count // 3, count // 3))
    return np.concatenate(([1.0], (1 - below) ** 2, 1 / (1 - above)))


@attrs.frozen(kw_only=True)
class CreateTrial(OnSmooth):
    """Makes the population `trial`: the next point on the `line`, or after a failed start any point.

    With `batch` it holds so many: that point, and then shorter and longer steps.
    """

    writes = ("trial",)
    columns = creates("trial")

    batch: int = integer(1)

    def apply(
        self, population: Population, line: Line, rng: np.random.Generator, problem: Problem
    ) -> Population:
        if line["merit"] == np.inf:
            return Population.of({"solution": problem.space.sample(self.batch, rng)})
        steps = line["share"] * _factors(self.batch)[:, None] * line["direction"]
        steps = np.minimum(np.maximum(steps, line["room"][0]), line["room"][1])
        return population_at(line["start"] + steps, population, problem)


@attrs.frozen(kw_only=True)
class UpdateLineSearch(OnSmooth):
    """Makes the `trial` the `population` if it is the best on the line, and chooses the next one.

    That is at the minimum of a parabola. If a full step violates curved constraints, it is first
    solved again with their values at the trial (a second-order correction). Of a batch, the best
    trial that gains enough ends the search.
    """

    _released_names: ClassVar = {"UpdateLineSearch": "JudgeTrial"}
    writes = ("population", "line", "searching")
    columns = copies(population="trial")

    def apply(
        self, trial: Population, line: Line, curvature: Curvature, problem: Problem
    ) -> tuple[Any, Line, bool]:
        """Return the current point, the line, and whether to go on."""
        rows, winner = values_of(trial.vars, problem), None
        values, alpha = rows[0], line["share"]
        failed = line["merit"] == np.inf
        line = {**line, "trials": line["trials"] + 1}
        with np.errstate(all="ignore"):
            line |= _reweighted(line, values, problem)
            alphas = (alpha * _factors(len(rows))).tolist()
            phis = [merit(row, line["weights"], problem) for row in rows]
            for i, (length, phi) in enumerate(zip(alphas, phis, strict=True)):
                # Armijo's sufficient decrease, eq. 3.4.
                enough = failed or phi <= line["merit"] + 1e-4 * length * line["slope"]
                if enough and phi < line["best"]:
                    winner = trial.take(slice(i, i + 1))
                    end = point_of(winner, problem)
                    line |= {"moved": True, "best": phi, "end": end, "pull": length * line["along"]}
            following: Line | None = None if winner else {}
            if not failed:
                following = _following(line, values, phis[0], curvature, problem)
            if not failed and len(rows) > 1 and following and "share" in following:
                tried = (*following["tried"], min(zip(alphas, phis, strict=True)))
                shorter = None if line["moved"] else _shortened(line, tried, problem)
                following = {**following, "share": shorter, "tried": tried} if shorter else None
        goes_on = following is not None and line["trials"] < _MOST_TRIALS
        return winner or UNCHANGED, line | (following or {}), goes_on


def _reweighted(line: Line, values: Array, problem: Problem) -> Line:
    """Raise weights that are far too low to accept a first trial which halves the violations.

    Where the cost is flat the multipliers are near 0, and say nothing of what feasibility costs.
    """
    weights, start = line["weights"], line["values"]
    if line["trials"] > 1 or not len(weights):
        return {}
    before, after = (dot(weights, violations(each, problem)) for each in (start, values))
    factor = 2 * (values[0] - start[0]) / (before - after)
    mends = after < 0.5 * before and before > -0.5 * line["slope"]
    if not mends or not 10 <= factor < np.inf:
        return {}
    phi = merit(start, factor * weights, problem)
    slope = line["slope"] - (factor - 1) * (before - after)
    return {"weights": factor * weights, "merit": phi, "best": phi, "slope": slope}


def _following(
    line: Line, values: Array, phi: float, curvature: Curvature, problem: Problem
) -> Line | None:
    """Return what changes for the next trial, or None to end the search."""
    present: Line = {"direction": line["direction"], "along": line["along"], "level": phi}
    first = line.get("uncorrected", present)
    if _needs_correction(line, values, phi, problem):
        found = model_step(
            line, values - dot(line["slopes"], line["direction"]), curvature, problem
        )
        step, new = first["direction"] / curvature["units"], found["direction"] / curvature["units"]
        if found["consistent"] and np.nansum((new - step) ** 2) < 0.5 * np.nansum(step**2):
            corrected: Line = {"direction": found["direction"], "along": found["pull"]}
            return {**corrected, "uncorrected": first, "before_correction": phi}
    back: Line = {}
    if "uncorrected" in line and not line["tried"]:
        if line["moved"]:
            return None
        back, phi = {"direction": first["direction"], "along": first["along"]}, first["level"]
    tried = (*line["tried"], (line["share"], phi))
    alpha = _refined(line, tried) if line["moved"] else _shortened(line, tried, problem)
    return None if alpha is None else {**back, "share": alpha, "tried": tried}


def _needs_correction(line: Line, values: Array, phi: float, problem: Problem) -> bool:
    """Tell whether violations spoil a full step, or are all that keeps it from being the solution."""
    if line["tried"] or line["share"] != 1 or not line["consistent"] or line["trials"] > 3:
        return False
    if len(values) == 1 or phi >= line.get("before_correction", np.inf):
        return False
    wins, predicted = phi == line["best"], -line["slope"]
    if wins and not excess(values[None, 1:], problem).any():
        return False
    spoilt = dot(line["weights"], violations(values, problem)) > 0.4 * predicted
    return bool(spoilt or (wins and predicted < 1e-5 * abs(phi)))


def _lowest(line: Line, alpha: float, phi: float) -> float:
    """Return the minimum of the parabola through phi(0), phi'(0) and phi(alpha): eq. 3.58."""
    second = np.float64(phi - line["merit"] - line["slope"] * alpha) / alpha**2
    return float(-line["slope"] / (2 * second)) if second > 0 else np.inf


def _shortened(line: Line, tried: Trials, problem: Problem) -> float | None:
    """Go back, but not to steps that the differences are too coarse to tell anything about."""
    alpha, phi = tried[-1]
    length = alpha * (np.abs(line["direction"]) / sizes_at(line["start"], problem)).max()
    if length < (1e-11 if line["coarseness"] else 1e-8) or (
        line["coarseness"] > 1 and len(tried) > 5
    ):
        return None
    if -line["slope"] * alpha < 1e-15 * abs(line["merit"]):
        return None
    if phi == np.inf:
        return 0.3 * alpha
    return min(max(_lowest(line, alpha, phi), 0.1 * alpha), 0.5 * alpha)


def _refined(line: Line, tried: Trials) -> float | None:
    """Try the minimum of a parabola if it is far from all trials: the more variables, the sooner."""
    points = sorted([(0.0, line["merit"]), *tried])
    at = min(range(1, len(points)), key=lambda i: points[i][1])
    best, lowest, enclosed = points[at][0], _lowest(line, *tried[0]), at + 1 < len(points)
    if len(tried) > 1:
        (a, fa), (b, fb), (c, fc) = points[at - 1 : at + 2] if enclosed else points[-3:]
        left, right = np.float64(fb - fa) / (b - a), np.float64(fc - fb) / (c - b)
        second = (right - left) / (c - a)
        if enclosed and (tried[-1][1] > line["best"] or not np.isfinite(second)):
            return None
        lowest = float((a + b) / 2 - left / (2 * second)) if second > 0 else np.inf
    moves = line["direction"] != 0
    near = 0.6 / max(int(np.count_nonzero(moves)), 1) ** 0.5
    if abs(lowest - best) <= near * best:
        return None
    farthest = min(4 * best, line["longest"], 1.0 if line["multipliers"].any() else np.inf)
    if not line["projects"]:
        to_bounds = (line["room"] / line["direction"]).max(axis=0)
        farthest = min(farthest, to_bounds[moves].min(initial=np.inf))
    alpha = float(min(max(lowest, 0.1 * best), farthest))
    near *= max(alpha, best)
    return None if any(abs(alpha - other) <= near for other, _ in tried) else alpha


#: As named in releases up to 1.1.
JudgeTrial = UpdateLineSearch
