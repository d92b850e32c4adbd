"""The travelling salesman problem and the capacitated vehicle routing problem."""

import functools
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from opgraph import Permutation, Problem
from opgraph.problems.routing.cities import read_instance
from opgraph.problems.routing.metrics import MATRIX, METRICS, points
from opgraph.problems.rows import checked_rows
from opgraph.toolkit import (
    Array,
    LazyModule,
    check_choice,
    check_integer,
    check_memory,
    check_number,
)

if TYPE_CHECKING:
    from opgraph.problems.routing import _kernels as kernels
else:
    kernels = LazyModule("opgraph.problems.routing._kernels")

#: Up to this many cities, distances are looked up in a matrix. Beyond, computing them is faster.
_MOST_TABULATED = 500


class _Routing(Problem):
    """Cities, counted from 0, and the distances between them."""

    def _locate(self, coordinates: Any, distances: Any, metric: str) -> int:
        """Check and keep the cities, and return how many there are."""
        self.metric = check_choice("metric", metric, METRICS)
        self.coordinates = None if coordinates is None else _coordinates(coordinates, metric)
        self.distances = None if distances is None else _distances(distances)
        sizes = [len(given) for given in (self.coordinates, self.distances) if given is not None]
        if not sizes:
            raise TypeError(
                f"Give coordinates or distances, or use {type(self).__name__}.from_file(path)."
            )
        if sizes[0] != sizes[-1]:
            raise ValueError(f"coordinates has {sizes[0]} cities, but distances has {sizes[1]}.")
        return sizes[0]

    def _tours(self, rows: Array, n: int) -> Array:
        tours = checked_rows(self, rows, n, np.int64)
        if not kernels.are_tours(tours):
            raise ValueError(f"A tour must hold each number from 0 to {n - 1} once.")
        return tours

    @functools.cached_property
    def _table(self) -> tuple[Array, int]:
        if self.distances is not None:
            return self.distances, MATRIX
        assert self.coordinates is not None
        rule = METRICS[self.metric][0]
        table = points(self.coordinates, rule)
        if len(table) <= _MOST_TABULATED:
            return kernels.all_distances(table, rule), MATRIX
        return table, rule


class TSP(_Routing):
    """The shortest closed tour through all cities. A solution lists the cities, counted from 0.

    Give `coordinates`, a row per city, or `distances`, where `distances[a][b]` leads from a to b
    and may differ from the way back. With both, the coordinates only serve for plots. `metric` is
    "euclidean", or one of TSPLIB's rounded ones such as "EUC_2D".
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
        space = Permutation(self._locate(coordinates, distances, metric))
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
        table, rule = self._table
        return kernels.tour_lengths(self._tours(tours, len(table)), table, rule)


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
        cities = self._locate(coordinates, distances, metric)
        self.capacity = check_number("capacity", capacity, 0.0, above=True)
        self.depot = check_integer("depot", depot, 0)
        self.demands = _floats("demands", demands)
        if cities < 2:
            raise ValueError("A CVRP needs at least two cities: the depot and a customer.")
        if self.depot >= cities:
            raise ValueError(f"depot is {depot}, but the cities count from 0 to {cities - 1}.")
        if self.demands.shape != (cities,):
            raise ValueError(
                f"demands needs a number for each of the {cities} cities, with 0 for the depot, "
                f"not shape {self.demands.shape}."
            )
        self._customers = np.delete(np.arange(cities), self.depot)
        fits = np.isfinite(self.demands) & (self.demands >= 0) & (self.demands <= self.capacity)
        for city in self._customers[~fits[self._customers]][:1]:
            raise ValueError(
                f"The demand of city {city} is {self.demands[city]:g}, but must lie between 0 and "
                f"the capacity of {self.capacity:g}."
            )
        space = Permutation(cities - 1)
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
        tour = tour.astype(np.int64)
        begins, end, routes = self._split(tour[None])[1], len(tour), []
        while end:
            routes.append(self._customers[tour[begins[end - 1] : end]].tolist())
            end = begins[end - 1]
        return routes[::-1]

    def giant_tour(self, routes: Iterable[Iterable[int]]) -> Array:
        """Return the solution that joins these routes. Its own routes are at least as short."""
        cities = np.array([city for route in routes for city in route if city != self.depot])
        if not np.array_equal(np.sort(cities), self._customers):
            raise ValueError(
                f"routes must hold each city from 0 to {self.space.n} once, apart from the depot "
                f"{self.depot}."
            )
        return self._customers.searchsorted(cities)

    def _split(self, tours: Array) -> tuple[Array, Array]:
        room = self.capacity * (1 + 1e-12)  # So that 0.1 + 0.2 fits into 0.3.
        table, rule = self._table
        if len(self.demands) != len(table) or not 0 <= self.depot < len(table):
            raise ValueError("The demands or the depot no longer fit the cities. Make a new CVRP.")
        tours = self._tours(tours, len(table) - 1)
        return kernels.split(tours, table, rule, self.demands, room, self.depot)

    def _costs(self, tours: Array) -> Array:
        return self._split(tours)[0]


def _floats(name: str, values: Any) -> Array:
    if isinstance(values, str | os.PathLike):
        raise TypeError(f"{name} must hold numbers. To read a file, use from_file(path).")
    if isinstance(values, np.ndarray):
        check_memory(f"{name} of shape {values.shape}", 10 * values.size)
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold numbers, in rows of one length.") from None


def _coordinates(values: Any, metric: str) -> Array:
    coordinates, widths = _floats("coordinates", values), METRICS[metric][1]
    if coordinates.ndim != 2 or not len(coordinates) or coordinates.shape[1] not in widths:
        raise ValueError(
            f"coordinates needs a row of {' or '.join(map(str, widths))} numbers per city, not "
            f"shape {coordinates.shape}. Pass a matrix of distances as distances=..."
        )
    for city in np.flatnonzero(~np.isfinite(coordinates).all(axis=1))[:1]:
        raise ValueError(f"The coordinates of city {city} are not finite numbers.")
    return coordinates


def _distances(values: Any) -> Array:
    matrix = _floats("distances", values)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise ValueError(f"distances must be a square matrix, not of shape {matrix.shape}.")
    np.fill_diagonal(matrix, 0.0)
    for a, b in np.argwhere(~np.isfinite(matrix))[:1]:
        raise ValueError(
            f"distances[{a}][{b}] is {matrix[a, b]}. Give a missing road a large finite length."
        )
    return matrix
