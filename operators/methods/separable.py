"""A global search along each axis, for a sum of functions of one variable each.

Each axis gets Brent-STEP (Baudiš and Pošík 2015): a parabola where one promises a gain, and else
the halving of the interval that could most easily hide a better point.
"""

from typing import Any, ClassVar

import attrs
import numpy as np

from opgraph import UNCHANGED, GraphError, Operator, Population, Problem
from opgraph.operators._shared.columns import creates, keeps
from opgraph.operators._shared.evaluated import best_of
from opgraph.operators.methods.sqp import OnSmooth, point_of, population_at, spans_at
from opgraph.toolkit import Array, Coordinates, integer

#: Every so many sweeps, one halves intervals although a parabola promises a gain.
_GLOBAL = 10


@attrs.frozen(kw_only=True)
class _OnAxes(OnSmooth):
    def for_problem(self, problem: Problem) -> Operator:
        """Refuse constraints."""
        if problem.constraints or problem.equalities:
            raise GraphError("constraints tie the variables together. Use quasi_newton() or de().")
        return super().for_problem(problem)


def _padded(
    points: Array, batch: int, origin: Population, rng: Any, problem: Problem
) -> Population:
    rows = population_at(points, origin, problem).vars["solution"]
    spare = problem.space.sample(-len(rows) % batch, rng)
    return Population.of({"solution": np.concatenate((rows, spare))})


@attrs.frozen(kw_only=True)
class SampleAxes(_OnAxes):
    """Makes the `probes`, each of which moves one variable of the `population`'s point.

    The first sweep goes to random places, and has a last point that makes all those moves at once.
    The next two go to the ends. Random solutions fill them up to a multiple of `batch`.
    """

    _released_names: ClassVar = {"SampleAxes": "ProbeAxes"}
    writes = ("probes",)
    columns = creates("probes")

    batch: int = integer(1)

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """A point for each variable."""
        return 24.0 * problem.space.n**2

    def apply(
        self, population: Population, axes: Any, rng: np.random.Generator, problem: Problem
    ) -> Population:
        box, point = Coordinates.of(problem.space), point_of(population, problem)
        spans, sweeps = spans_at(point, problem), 0 if axes is None else len(axes["places"]) - 1
        if not sweeps:
            places = box.encode(problem.space.sample(1, rng))[0]
        elif sweeps < 3:
            places = point + (2 * sweeps - 3) * spans
        else:
            with np.errstate(all="ignore"):
                places = _next_places(axes["places"], axes["rises"], axes["cost"], sweeps)
        moved = np.eye(len(point) + (not sweeps), len(point), dtype=bool)
        moved[len(point) :] = True
        points = np.where(moved & (spans > 0), places, point)
        return _padded(
            points[(moved & (spans > 0)).any(axis=1)], self.batch, population, rng, problem
        )


def _next_places(places: Array, rises: Array, cost: float, sweeps: int) -> Array:
    """Return the next place on each axis, given a column of sorted places and their costs for each."""
    axis, widths = np.arange(places.shape[1]), np.diff(places, axis=0)
    roots = np.sqrt(rises + 1e-4 * rises.mean(axis=0))
    easiest = np.nan_to_num(widths / (roots[:-1] + roots[1:] + 1e-300)).argmax(axis=0)
    middles = places[easiest, axis] + widths[easiest, axis] / 2
    if not sweeps % _GLOBAL:
        return np.asarray(middles)
    left, right, slopes = widths[:-1], widths[1:], np.diff(rises, axis=0) / widths
    second = np.diff(slopes, axis=0) / (left + right)
    steps = -(slopes[:-1] + second * left) / (2 * second)
    lows = np.where((slopes[:-1] <= 0) & (slopes[1:] > 0), rises[1:-1] - second * steps**2, np.inf)
    at = np.where(np.isfinite(lows), lows, np.inf).argmin(axis=0), axis
    step, left, right = steps[at], left[at], right[at]
    # A far end would stay for ever, and keep the parabola from fitting.
    step = np.where(right > 30 * left, 3 * left, np.where(left > 30 * right, -3 * right, step))
    return np.asarray(np.where(lows[at] < -1e-15 * abs(cost), places[1:-1][at] + step, middles))


@attrs.frozen(kw_only=True)
class JoinAxes(_OnAxes):
    """Notes the `probes` in `axes`, and makes the `trial` that has the best place on each axis.

    `axes` holds the `places` so far, in a sorted column for each variable, by how much the cost
    `rises` there over the best, and the `cost` that the trial has if the variables do not interact.
    """

    writes = ("axes", "trial")
    columns = creates("trial")

    batch: int = integer(1)

    def apply(
        self,
        population: Population,
        probes: Population,
        axes: Any,
        rng: np.random.Generator,
        problem: Problem,
    ) -> tuple[dict[str, Any], Population]:
        point, cost = point_of(population, problem), problem.costs(population.vars["quality"])[0]
        free, axis = np.flatnonzero(spans_at(point, problem)), np.arange(len(point))
        tried = Coordinates.of(problem.space).encode(probes.vars["solution"])
        place, rise = point.copy(), np.zeros(len(point))
        old = axes or {"places": point[None], "rises": rise[None].copy(), "gained": 0}
        with np.errstate(all="ignore"):
            changes = problem.costs(probes.vars["quality"]) - cost
            place[free], rise[free] = tried[np.arange(len(free)), free], changes[: len(free)]
            apart = bool(axes) or len(free) < 2 or _adds_up(cost, rise, changes[len(free)])
            rise = np.where(np.isfinite(rise), rise, old["rises"].max(axis=0))
            known = (old["places"] == place).any(axis=0)
            gains = np.where(known, 0.0, np.minimum(rise, 0.0))
            places, rises = np.vstack((old["places"], place)), np.vstack((old["rises"], rise))
            order = places.argsort(axis=0, kind="stable"), axis
            new = {"places": places[order], "rises": np.maximum(rises[order] - gains, 0.0)}
            new |= {"cost": float(cost + gains.sum()), "gains": gains, "apart": apart}
        best = np.where(gains < 0, place, point)[None]
        if not apart or np.count_nonzero(gains) < 2:  # Then one of the probes is the best already.
            return {**old, **new}, Population.of({"solution": probes.vars["solution"][:0]})
        return {**old, **new}, _padded(best, self.batch, population, rng, problem)


def _adds_up(cost: float, parts: Array, whole: float) -> bool:
    return bool(abs(whole - parts.sum()) <= 1e-6 * np.abs(parts).sum() + 1e-13 * abs(cost) < np.inf)


@attrs.frozen(kw_only=True)
class CheckSeparability(_OnAxes):
    """Moves the `population` to the best point, and writes a `stop_reason` when it is time.

    That is when gains do not add up, or after `patience` sweeps without one, and half as many
    more as led to the last.
    """

    _released_names: ClassVar = {"CheckSeparability": "JudgeAxes"}
    writes = ("population", "axes", "stop_reason")
    columns = keeps("population")

    patience: int = integer(20)

    def apply(
        self,
        population: Population,
        probes: Population,
        trial: Population,
        axes: Any,
        problem: Problem,
    ) -> tuple[Any, ...]:
        """Return the point, the axes, and the reason if there is one."""
        cost, sweeps = problem.costs(population.vars["quality"])[0], len(axes["places"])
        with np.errstate(all="ignore"):
            change = problem.costs(trial.vars["quality"])[:1] - cost
            if not axes["apart"] or (len(trial) and not _adds_up(cost, axes["gains"], change[0])):
                best = best_of([population, probes, trial], problem)
                return best, UNCHANGED, "the variables interact"
        own = probes.take(slice(np.count_nonzero(spans_at(point_of(population, problem), problem))))
        best = trial.take(slice(1)) if len(trial) else best_of([population, own], problem)
        gained = sweeps if axes["cost"] < cost - 1e-13 * abs(cost) else axes["gained"]
        stuck = sweeps > 1.5 * gained + self.patience or not len(probes)
        return best, {**axes, "gained": gained}, "converged" if stuck else UNCHANGED


#: As named in releases up to 1.1.
ProbeAxes = SampleAxes
JudgeAxes = CheckSeparability
