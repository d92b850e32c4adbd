"""The travelling salesman problem and the capacitated vehicle routing problem."""

import functools
import os
import warnings
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from opgraph import Permutation, Problem
from opgraph.problems.routing.cities import read_instance
from opgraph.problems.rows import checked_rows
from opgraph.toolkit import Array, Distances

#: A subclass that overrides one of these may want something other than the shortest routes.
_OBJECTIVE = ("_costs", "_lengths", "costs", "evaluate", "repair")
#: About how long a rounded metric makes one unit of the coordinates, if not 1.
_UNITS = {"ATT": 0.1**0.5, "GEO": 111.0}


def _warn_of_rounding(coordinates: Array, metric: str) -> None:
    """Short tours join near neighbours, so the distances to those must survive the rounding."""
    nearest = []
    for city in coordinates[:: len(coordinates) // 16 + 1]:
        gaps = functools.reduce(np.hypot, np.abs(coordinates - city).T)
        nearest.append(gaps[gaps > 0].min(initial=np.inf))
    if (usual := np.median(nearest) * _UNITS.get(metric, 1.0)) < 1:
        warnings.warn(
            f"{metric} rounds distances to whole numbers, but neighbouring cities are only about "
            f"{usual:.2g} apart, so lengths are mostly rounding. Give metric='euclidean', or the "
            "coordinates in a smaller unit.",
            stacklevel=4,
        )


class _Offer:
    """The problem's `Distances`. Unlike a property, it leaves the name free for a subclass to assign."""

    def __get__(self, problem: "_Routing | None", owner: type) -> Any:
        if problem is None:
            return self
        ours = CVRP if isinstance(problem, CVRP) else TSP
        same = (getattr(owner, name, None) is getattr(ours, name, None) for name in _OBJECTIVE)
        own = getattr(problem, "_costs" if ours is CVRP else "_lengths")
        routing = problem._current()
        routing.length_function = own if all(same) else None
        return routing


class _Forward:
    """Whatever the problem has as `roads`. A subclass can assign this name too."""

    def __get__(self, problem: "_Routing | None", owner: type) -> Any:
        return self if problem is None else problem.roads


class _Routing(Problem):
    """Cities, counted from 0, and the distances between them."""

    roads = _Offer()  # The name in release 1.1, under which a subclass may have replaced it.
    routing = _Forward()

    def _locate(self, coordinates: Any, distances: Any, metric: str, **fleet: Any) -> Distances:
        """Check the arguments, and keep copies of the cities."""
        if coordinates is None and distances is None:
            raise TypeError(
                f"Give coordinates or distances, or use {type(self).__name__}.from_file(path)."
            )
        routing = Distances(coordinates, distances=distances, metric=metric, **fleet)
        self.metric, self.coordinates = metric, routing.coordinates
        self.distances = routing.distances
        if self.distances is not None and self.distances is distances:
            self.distances = self.distances.copy()
        if self.distances is None and self.coordinates is not None and metric.isupper():
            _warn_of_rounding(self.coordinates, metric)
        return routing

    @functools.cached_property
    def _own_distances(self) -> Distances:
        return Distances(self.coordinates, distances=self.distances, metric=self.metric)

    def _current(self) -> Distances:
        return self._own_distances


class TSP(_Routing):
    """The shortest closed tour through all cities. A solution lists the cities, counted from 0.

    Give `coordinates`, a row per city, or `distances`, where `distances[a][b]` leads from a to b
    and may differ from the way back. With both, the coordinates only serve for plots. `metric` is
    "euclidean", or one of TSPLIB's rounded ones such as "EUC_2D". From coordinates, no matrix is built
    above 500 cities, or 2,000 under "GEO". `routing` offers the distances to the operators.
    """

    def __init__(
        self,
        coordinates: ArrayLike | None = None,
        *,
        distances: ArrayLike | None = None,
        metric: str = "euclidean",
        initial: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        space = Permutation(self._locate(coordinates, distances, metric).cities)
        super().__init__(self._lengths, space, vectorized=True, initial=initial, name=name)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        metric: str | None = None,
        decimal: str | None = None,
        initial: ArrayLike | None = None,
    ) -> Self:
        """Read a TSPLIB file of the type TSP or ATSP, or a CSV file of cities.

        A `metric` replaces the file's own. `decimal` is a CSV file's decimal mark.
        """
        return cls(**read_instance(path, "TSP", metric, decimal), initial=initial)

    def _lengths(self, tours: Array) -> Array:
        routing = self._own_distances
        return routing.lengths(checked_rows(self, tours, routing.cities, np.int64))


class CVRP(_Routing):
    """The shortest routes from the `depot` that serve all `demands` within a vehicle's `capacity`.

    The cities are given as for `TSP`, the depot among them, and `demands` has an entry for each.
    A solution is an order of the customers (the cities without the depot, counted from 0), which
    is cut into routes at the best places. The number of vehicles is free.
    """

    def __init__(
        self,
        coordinates: ArrayLike | None = None,
        *,
        demands: ArrayLike,
        capacity: float,
        depot: int = 0,
        distances: ArrayLike | None = None,
        metric: str = "euclidean",
        initial: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        if demands is None:
            raise TypeError("demands must hold a number for each city. Without any, use TSP.")
        routing = self._locate(
            coordinates, distances, metric, demands=demands, capacity=capacity, depot=depot
        )
        assert routing.demands is not None
        self.demands, self.capacity, self.depot = routing.demands, routing.capacity, routing.depot
        self._customers = np.delete(np.arange(routing.cities), self.depot)
        space = Permutation(routing.cities - 1)
        super().__init__(self._costs, space, vectorized=True, initial=initial, name=name)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        capacity: float | None = None,
        metric: str | None = None,
        decimal: str | None = None,
        initial: ArrayLike | None = None,
    ) -> Self:
        """Read a TSPLIB file of the type CVRP, or a CSV file of cities and demands, depot first.

        A `capacity` or `metric` replaces the file's own. `decimal` is a CSV file's decimal mark.
        """
        found = read_instance(path, "CVRP", metric, decimal)
        if capacity is not None:
            found["capacity"] = capacity
        if "capacity" not in found:
            raise TypeError(f"{path} gives no capacity. Pass that of a vehicle, as capacity=...")
        return cls(**found, initial=initial)

    def routes(self, solution: ArrayLike) -> list[list[int]]:
        """Return each vehicle's cities in order, without the depot at either end."""
        tour = np.asarray(solution)
        if tour.shape != (self.space.n,) or not self.space.contains(tour):
            raise ValueError(f"solution must be one order of the numbers 0 to {self.space.n - 1}.")
        stops = self._current().stops(tour.astype(np.int64))[:-1]
        return [r[1:].tolist() for r in np.split(stops, np.flatnonzero(stops == self.depot)[1:])]

    def giant_tour(self, routes: Iterable[Iterable[int]]) -> Array:
        """Return the solution that joins these routes. Its own routes are at least as short."""
        cities = np.array([city for route in routes for city in route if city != self.depot])
        if not np.array_equal(np.sort(cities), self._customers):
            raise ValueError(
                f"routes must hold each city from 0 to {self.space.n} once, apart from the depot "
                f"{self.depot}."
            )
        return self._customers.searchsorted(cities)

    def _current(self) -> Distances:
        """The fleet's attributes may have been assigned since."""
        routing = self._own_distances
        if len(self.demands) != routing.cities or not 0 <= self.depot < routing.cities:
            raise ValueError("The demands or the depot no longer fit the cities. Make a new CVRP.")
        routing.demands, routing.capacity, routing.depot = self.demands, self.capacity, self.depot
        return routing

    def _costs(self, tours: Array) -> Array:
        routing = self._current()
        return routing.lengths(checked_rows(self, tours, routing.cities - 1, np.int64))
