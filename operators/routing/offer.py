"""What the routing operators ask of a problem, and how much work one call may do."""

from typing import ClassVar

import attrs
import numpy as np

from opgraph import GraphError, Operator, Permutation, Placeholder, Problem
from opgraph.operators.variation.defaults import check_operator
from opgraph.toolkit import Array, Distances, integer, parameter


def distances_of(problem: Problem, demands: bool | None = None) -> Distances:
    """Return the problem's distances, which must have `demands` or not, or say what is missing."""
    if (distances := Distances.of(problem)) is None:
        raise GraphError(
            "it needs the distances between cities. Use a TSP or a CVRP, or let your subclass of "
            "Problem set self.routing = opgraph.toolkit.Distances(distances=...)."
        )
    loaded = distances.demands is not None
    if demands is False and loaded:
        raise GraphError(
            "it works on one tour, but the problem has demands. Use the operators Savings, "
            "RouteSearch and RuinAndRecreate, or the algorithm ruin_and_recreate()."
        )
    if demands and not loaded:
        raise GraphError(
            "it works on vehicles' routes, but the problem has no demands. Use the operators "
            "GreedyEdges and ThreeOpt, or the algorithm eax_ga()."
        )
    if not isinstance(problem.space, Permutation) or problem.space.n != distances.cities - loaded:
        raise GraphError(
            f"the problem's distances need the space Permutation({distances.cities - loaded}), not "
            f"{problem.space!r}. Make the two agree."
        )
    return distances


def giant_tour(stops: Array, distances: Distances) -> Array:
    """Return the solution that visits these cities in order."""
    if distances.demands is None:
        return stops
    customers = stops[stops != distances.depot]
    return np.asarray(customers - (customers > distances.depot))


@attrs.frozen(kw_only=True)
class ByRouting(Placeholder):
    """A slot with an operator for one `tour`, and one for `routes` that serve demands."""

    _released_names: ClassVar = {"ByRouting": "ByRoads"}
    tour: Operator = parameter(check_operator)
    routes: Operator = parameter(check_operator)

    def choose(self, problem: Problem) -> Operator:
        """Return the operator for the problem's distances."""
        return self.tour if distances_of(problem).demands is None else self.routes


@attrs.frozen(kw_only=True)
class Shortening(Operator):
    """Shortens each solution by moves between a city and its nearest `neighbors`.

    A move is priced from the few distances that it changes, which costs no evaluation. One call
    takes about `effort` steps at most, shared among the rows, and then returns what it has. A step
    is about one move priced; the default takes about a tenth of a second.
    """

    writes = ("solution",)
    _demands: ClassVar[bool]

    neighbors: int = integer(10)
    effort: int = integer(5_000_000)

    def for_problem(self, problem: Problem) -> Operator:
        """Check that the problem has the right kind of distances."""
        distances_of(problem, self._demands)
        return self

    def apply(self, solution: Array, rng: np.random.Generator, problem: Problem) -> Array:
        distances = distances_of(problem, self._demands)
        rows = distances.checked(solution).copy()
        for row in rows if distances.cities > 2 else ():
            stops = self._shorten(
                distances.stops(row), distances, self.effort // len(rows) + 1, rng
            )
            row[:] = giant_tour(stops, distances)
        return rows

    def _shorten(
        self, stops: Array, distances: Distances, effort: int, rng: np.random.Generator
    ) -> Array:
        raise NotImplementedError


#: As named in releases up to 1.1.
ByRoads = ByRouting
