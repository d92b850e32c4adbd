"""Choosing children by their expected improvement (Jones, Schonlau and Welch 1998)."""

import functools
import math
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Operator, Population, Problem, Var
from opgraph.operators._shared.columns import creates
from opgraph.operators._shared.evaluated import best_first
from opgraph.operators.methods.bayesian.process import correlations, features, predict
from opgraph.operators.variation.mixed.neighbor import neighbors
from opgraph.operators.variation.repeats import keys_of, repeated
from opgraph.toolkit import Array, Coordinates, integer, one_blas_thread

#: The candidates of a round come from so many of the best before it.
_ELITE = 6
#: The processes, and how much each counts.
_MODELS = {"cost": 1, "limits": 1, "failure": 2}


@attrs.frozen(kw_only=True)
class ProposeByImprovement(Operator):
    """Makes the `count` children with the most expected improvement under the `processes`.

    That is weighted by their chance to be feasible and not to fail, which alone counts until a
    solution is feasible. The search for them takes `rounds` rounds of `candidates`, the first
    around the best solutions and all within twice the `trust_radius` of the best. Each child is
    discounted by the variance that those before it remove. None repeats a member while there are
    others, unless the objective is noisy.
    """

    on_population = False
    needs_objectives = "one"
    writes = ("offspring",)
    columns = creates("offspring")

    count: int = integer(Var("lam"))
    candidates: int = integer(80)
    rounds: int = integer(4)

    def apply(
        self,
        population: Population,
        processes: dict[str, Any],
        trust_radius: float,
        rng: Generator,
        problem: Problem,
    ) -> Population:
        space, axes = problem.space, Coordinates.of(problem.space)
        if not _MODELS.keys() & processes.keys():  # Everything has failed.
            return Population.of({"solution": space.sample(self.count, rng)})
        members = population.vars["solution"][best_first(population, problem)]
        known = np.sort(keys_of(members[: 0 if problem.noisy else None]))
        size = max(self.candidates, 4 * self.count)
        rows, scores, region = members[:0], np.zeros(0), _region(members[0], trust_radius, axes)
        parents = members[(len(members) * 0.5 * rng.random(size) ** 4).astype(int)]
        for done in range(self.rounds):
            new = _varied(parents, trust_radius * 0.6**done, rng, axes)
            new = axes.decode(axes.encode(new).clip(*region), new)
            rows = np.concatenate((rows, new))
            scores = np.r_[scores, _score(processes, features(new, processes["centre"], axes))]
            scores[repeated(keys_of(rows), known)] = -np.inf
            parents = rows[(-scores).argsort(kind="stable")[rng.integers(_ELITE, size=size)]]
        chosen = [scores.argmax()]
        if self.count > 1:
            x = features(rows, processes["centre"], axes)
            with one_blas_thread():
                chosen = _batch(processes, x, scores, self.count)
        children = rows[chosen]
        if (stale := scores[chosen] == -np.inf).any():
            children[stale] = space.sample(int(stale.sum()), rng)
        return Population.of({"solution": children})

    def leaves(self) -> str:
        return "offspring"


def _region(centre: Array, radius: float, axes: Coordinates) -> tuple[Array, Array]:
    """Return its corners. It holds a whole number's neighbours, and all values without an order."""
    point = axes.encode(centre)
    reach = np.maximum(2 * radius * axes.spans_at(point), axes.kinds != "real")
    reach[~axes.ordered] = np.inf
    return point - reach, point + reach


def _varied(rows: Array, radius: float, rng: Generator, axes: Coordinates) -> Array:
    """Step along a random share of the ordered variables, and give half the rows a discrete move."""
    points, (share, scale) = axes.encode(rows), rng.random((2, len(rows), 1))
    moves = axes.ordered & (rng.random(rows.shape) < rows.shape[1] ** -share)
    steps = radius * 0.1**scale * axes.spans_at(points) * rng.standard_normal(rows.shape)
    rows = axes.decode(points + moves * steps, rows)
    discrete = (rng.random(len(rows)) < 0.5) | ~moves.any(axis=1)
    rows[discrete] = neighbors(rows[discrete], rng, axes.space, reals=False)
    return rows


@functools.cache
def _tables() -> tuple[Array, Array, Array]:
    """Return a grid, and on it the logarithms of the normal distribution and of its integral."""
    z = np.linspace(-20.0, 8.0, 1401)
    below = np.array([math.erfc(-value / math.sqrt(2)) / 2 for value in z])
    return z, np.log(below), np.log(z * below + np.exp(-z * z / 2) / math.sqrt(2 * math.pi))


def _log_cdf(z: Array) -> Array:
    grid, logs, _ = _tables()
    return np.asarray(np.interp(z, grid, logs) - (np.minimum(z, grid[0]) ** 2 - grid[0] ** 2) / 2)


def _log_improvement(gain: Array, deviation: Array) -> Array:
    """Return the logarithm of s (z Phi(z) + phi(z)) at z = gain / s: the paper's eq. 15."""
    (grid, _, logs), z = _tables(), gain / deviation
    beyond = np.log(np.maximum(z / grid[-1], 1)) - (np.minimum(z, grid[0]) ** 2 - grid[0] ** 2) / 2
    return np.asarray(np.interp(z, grid, logs) + beyond + np.log(deviation))


def _score(processes: dict[str, Any], x: Array) -> Array:
    score = np.zeros(len(x))
    for name in _MODELS:
        if (process := processes.get(name)) is None:
            continue
        with one_blas_thread():
            mean, left, _ = predict(process, x)
        deviation = np.sqrt(left[:, None] * process["variance"])
        if name == "cost":
            score += _log_improvement(processes["goal"] - mean, deviation)[:, 0]
        else:
            score += _MODELS[name] * _log_cdf(-mean / deviation).sum(axis=1)
    return score


def _batch(processes: dict[str, Any], x: Array, scores: Array, count: int) -> list[Any]:
    """Choose in turn, and discount each candidate by the variance that the chosen ones remove."""
    process = next(processes[name] for name in _MODELS if name in processes)
    _, first, v = predict(process, x)
    z, left, chosen = x / process["lengths"], first, []
    scores = scores.copy()
    for _ in range(count):
        i = (scores + np.log(left / first)).argmax()
        update = (correlations(z, z[[i]])[:, 0] - v @ v[i]) / math.sqrt(left[i] + 1e-9)
        update = update.clip(-np.sqrt(left), np.sqrt(left))
        v, left = np.c_[v, update], np.maximum(left - update * update, 1e-14)
        scores[i] = -np.inf
        chosen.append(i)
    return chosen
