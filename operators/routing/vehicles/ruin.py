"""Ruin and recreate for vehicle routing, and the cooling that it runs under."""

from typing import Any

import attrs
import numpy as np

from opgraph import Operator
from opgraph.operators.routing.graphs import RouteGraph
from opgraph.operators.routing.offer import Shortening
from opgraph.operators.routing.vehicles import _ruin as kernels
from opgraph.toolkit import Array, Distances, draw_seed, integer, number


@attrs.frozen(kw_only=True)
class RuinAndRecreate(Shortening):
    """Takes strings of customers out of adjacent routes, and puts each back where it adds least.

    This is slack induction by string removals (Christiaens and Vanden Berghe 2020). Each of the
    `rounds` takes out about `removed` customers, and is undone if the routes are longer for it. With
    a `temperature` it may stand all the same, as in simulated annealing. That is in units of the
    typical distance from a city to its five nearest.

    Routes are adjacent by a customer's nearest `neighbors`, beside which it also goes in a route
    that has more customers than that. `RouteSearch` explains `effort`.
    """

    _demands = True

    neighbors: int = integer(40)
    rounds: int = integer(200)
    removed: int = integer(10)
    temperature: float = number(0.0, 0.0)

    def _shorten(
        self, stops: Array, distances: Distances, effort: int, rng: np.random.Generator
    ) -> Array:
        n, graph = distances.cities, RouteGraph.of(distances, self.neighbors)
        temperature = self.temperature * _typical(distances.neighbors(self.neighbors)[1])
        links, load = np.zeros((7, 2 * n + 1), np.int64), np.zeros((2, 2 * n + 1))
        stream, out = np.array([draw_seed(rng)], np.uint64), np.empty(n - 1, np.int64)
        kernels.anneal(
            stops, out, links, load, graph, (self.rounds, self.removed, effort), temperature, stream
        )
        return out


def _typical(lengths: Array) -> float:
    """Return the median of the positive distances from some cities to their nearest ones."""
    some = lengths[:: len(lengths) // 32 + 1]
    some = np.abs(some[(some != 0) & ((some != 0).cumsum(axis=1) <= 5)])
    return float(np.sort(some)[len(some) // 2]) if len(some) else 0.0


@attrs.frozen(kw_only=True)
class CoolInCycles(Operator):
    """Lowers `temperature` from `start` to `end` by equal factors, again and again.

    The first cycle takes `length` evaluations and each further one twice as many, so a run has
    cooled down lately whenever it is stopped. The last before the run's horizon is extended to end
    there. `reheated` says whether a cycle has just begun, and `cycle` holds its first evaluation, its
    last, and its regular length.
    """

    on_population = False
    writes = ("temperature", "reheated", "cycle")

    start: float = number(1.0, 0.0, above=True)
    end: float = number(0.01, 0.0, above=True)
    length: int = integer(100)

    def apply(
        self, evaluations: int, horizon: int | None = None, cycle: Any = None
    ) -> tuple[float, bool, tuple[int, int, int]]:
        """Return the temperature, whether it has been raised, and the cycle."""
        if reheated := cycle is None or evaluations >= cycle[1]:
            length = self.length if cycle is None else 2 * cycle[2]
            left = (horizon or 0) - evaluations
            cycle = evaluations, evaluations + (left if 0 < left < 3 * length else length), length
        share = (evaluations + 1 - cycle[0]) / (cycle[1] - cycle[0])
        return self.start * (self.end / self.start) ** share, reheated, cycle
