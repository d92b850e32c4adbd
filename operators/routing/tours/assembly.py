"""Edge assembly crossover, and the pairs that it is used on."""

from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Operator, Population, Problem
from opgraph.operators.routing.graphs import TourGraph
from opgraph.operators.routing.offer import distances_of
from opgraph.operators.routing.tours import _assembly as kernels
from opgraph.operators.selection.selectors import Selector
from opgraph.operators.variation.breeding import Crossover, family_size, inherit
from opgraph.toolkit import Array, Distances, integer


@attrs.frozen(kw_only=True)
class EdgeAssemblyCrossover(Crossover):
    """EAX: the first parent's tour with some edges of the second's (Nagata and Kobayashi 2013).

    The edges that the two do not share fall into cycles that alternate between them. A trial
    exchanges the edges of one cycle, and joins the subtours that result by short edges to a city's
    `neighbors`. The child is the best of up to `trials`, by its gain for each edge exchanged, and has
    at most 60% of the edges that only the second parent has, or else none. Both rules keep a
    population diverse. On asymmetric distances the edges keep their direction.

    Trials are priced from the distances that they change, which costs no evaluation. Each child
    gets one, and more only within its share of `effort`, which `ThreeOpt` explains.
    """

    trials: int = integer(20)
    neighbors: int = integer(10)
    effort: int = integer(5_000_000)

    def for_problem(self, problem: Problem) -> Operator:
        """Check that the problem is about one tour."""
        distances_of(problem, demands=False)
        return self

    def apply(self, scope: Population, rng: Generator, problem: Problem) -> Population:
        distances, size = distances_of(problem, demands=False), family_size(scope)
        children = inherit(scope, size)
        if size > 1 and distances.cities > 2 and len(scope):
            parents = distances.checked(scope.vars["solution"])
            tours = children.vars["solution"] = parents[::size].copy()
            crossed = np.flatnonzero(rng.random(len(tours)) < self.probability)
            self._assemble(tours, parents[1::size], crossed, distances, rng)
        return children

    def cross(self, parents: Array, rng: Generator, space: Any) -> Array:
        """Refuse, since the space does not tell the distances."""
        raise ValueError(
            "EdgeAssemblyCrossover needs the problem's distances, so it cannot be part of another "
            "crossover. Give it alone, or choose between the two with op.StochasticBranch."
        )

    def _assemble(
        self, tours: Array, donors: Array, rows: Array, distances: Distances, rng: Generator
    ) -> None:
        n, effort = distances.cities, self.effort // len(tours)
        graph = TourGraph.of(distances, self.neighbors)
        links, lists = np.empty((5, n, 2), np.int64), np.empty((5, 2 * n + 2), np.int64)
        for row in rows:
            pair, coins = (tours[row], donors[row].copy()), rng.random(n)
            kernels.assemble(pair, graph, (self.trials, effort), coins, links, lists)


@attrs.frozen(kw_only=True)
class RingSelector(Selector):
    """Makes each member in turn the first of a family, with those that follow it in a random ring.

    So child i belongs to member i, and every member is each kind of parent equally often.
    """

    def apply(self, scope: Population, rng: Generator) -> Population:
        size, group = len(scope), self.group or 1
        ring, firsts = rng.permutation(size), np.arange(self.wanted(scope) // group) % size
        places = ring.argsort()[firsts, None] + np.arange(group)
        return self.gather(scope, ring[places.ravel() % size])
