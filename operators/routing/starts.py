"""First populations of short tours and routes."""

from typing import ClassVar

import attrs
import numpy as np

from opgraph import Operator, Problem
from opgraph.operators.flow.subscopes import Create
from opgraph.operators.routing import _starts as kernels
from opgraph.operators.routing.offer import distances_of, giant_tour
from opgraph.toolkit import Array, Distances, integer, number

#: One call constructs solutions of at most this many cities, and pairs of them, but at least one.
_MOST_CITIES, _MOST_PAIRS = 200_000, 10**9


@attrs.frozen(kw_only=True)
class _Construct(Create):
    _demands: ClassVar[bool | None]

    count: int = integer(None)

    def for_problem(self, problem: Problem) -> Operator:
        """Check that the problem has the right kind of distances."""
        distances_of(problem, self._demands)
        return self if self.count else attrs.evolve(self, count=1)

    def replacing(self, old: Operator) -> "_Construct":
        """Take over the old creator's `count`."""
        return attrs.evolve(self, count=self.count or getattr(old, "count", None))  # type: ignore[arg-type]

    @np.errstate(over="ignore", invalid="ignore")  # A missing edge may be as long as a float can.
    def _sample(self, problem: Problem, rng: np.random.Generator) -> Array:
        distances, count = distances_of(problem, self._demands), self.count
        if distances.cities < 3:
            return problem.space.sample(count, rng)
        distinct = min(
            count, max(min(_MOST_CITIES, _MOST_PAIRS // distances.cities) // distances.cities, 1)
        )
        rows = [
            giant_tour(self._construct(distances, k > 0, rng), distances) for k in range(distinct)
        ]
        return np.array(rows)[np.arange(count) % distinct]

    def _construct(self, distances: Distances, vary: bool, rng: np.random.Generator) -> Array:
        raise NotImplementedError


@attrs.frozen(kw_only=True)
class NearestNeighborTours(_Construct):
    """Like `Create`, but each tour goes from a random city always to the nearest that is left.

    In the place of another creator it keeps that one's `count`, which is 1 otherwise. So that no call
    takes long, the solutions repeat once they have 200,000 cities together, and sooner above 5,000 each.
    """

    _demands = None

    def _construct(self, distances: Distances, vary: bool, rng: np.random.Generator) -> Array:
        tour = rng.permutation(distances.cities)
        kernels.nearest_neighbor(tour, tour.argsort(), *distances.table, distances.neighbors(10)[0])
        return tour


@attrs.frozen(kw_only=True)
class GreedyEdges(_Construct):
    """Like `NearestNeighborTours`, but a tour takes the shortest edges that still fit.

    For each tour after the first, every edge seems longer by a random share of up to `noise`.
    """

    _demands = False

    noise: float = number(0.3, 0.0)

    def _construct(self, distances: Distances, vary: bool, rng: np.random.Generator) -> Array:
        near, lengths = distances.neighbors(10)
        costs = lengths * (1 + vary * self.noise * rng.random(near.shape))
        return _joined(distances, near, costs, np.ones(near.shape, bool))


@attrs.frozen(kw_only=True)
class Savings(_Construct):
    """Like `NearestNeighborTours`, but joins the routes that save most (Clarke and Wright 1964).

    For each solution after the first, every edge between customers seems longer by a random share of
    up to `noise`.
    """

    _demands = True

    noise: float = number(0.3, 0.0)

    def _construct(self, distances: Distances, vary: bool, rng: np.random.Generator) -> Array:
        (near, lengths), depot = distances.neighbors(40), distances.depot
        cities = np.arange(distances.cities)
        home, out = distances.between(cities, depot), distances.between(depot, cities)
        costs = lengths * (1 + vary * self.noise * rng.random(near.shape))
        costs = costs - home[:, None] - out[near]
        useful = (near != depot) & (costs <= 0)
        useful[depot] = False
        return _joined(distances, near, costs, useful)


def _joined(distances: Distances, near: Array, costs: Array, useful: Array) -> Array:
    """Join cities into paths by the cheapest useful edges, and those by their nearest ends."""
    n, edges = distances.cities, np.flatnonzero(useful)
    edges = edges[costs.ravel()[edges].argsort(kind="stable")]
    links, ends, tour = np.full((n, 2), -1), np.arange(n), np.empty(n, np.int64)
    loads = np.zeros(n) if distances.demands is None else distances.demands.copy()
    kernels.join(edges, near, links, ends, loads, distances.room, distances.symmetric)
    free = np.flatnonzero((links[:, 0] < 0) | (distances.symmetric & (links[:, 1] < 0)))
    kernels.chain(tour, links, free, *distances.table)
    return tour
