"""What a routing problem offers to the operators that shorten tours and routes."""

import functools
import math
import os
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.lazy import LazyModule
from opgraph.base.sizes import check_memory
from opgraph.base.validation import check_choice, check_flag, check_integer, check_number
from opgraph.model._lazy_kernels import kernels as of_spaces
from opgraph.model.problem import Problem
from opgraph.toolkit._metrics import GEO, METRICS, points

if TYPE_CHECKING:
    from opgraph.toolkit import _road_kernels as kernels
else:
    kernels = LazyModule("opgraph.toolkit._road_kernels")

#: Up to this many cities, distances are looked up in a matrix. Beyond, computing them is faster.
_MOST_TABULATED, _MOST_ON_GLOBE = 500, 2000
#: Neighbours are sought along this unit vector, to which no row of a grid is at right angles.
_SWEEP = (0.8775825618903728, 0.479425538604203)


class Distances:
    """The distances between cities, and for vehicle routing their demands.

    A problem over a `Permutation` offers them in its attribute `routing`, as `TSP` and `CVRP` do,
    whose arguments these are. Without `demands` a solution is a closed tour. With them it is an
    order of the cities but the depot, which is cut into routes at the best places.

    The routing operators shorten solutions by these distances, but only the objective gives them
    their quality. `exact` says that it is their length, or rises with that alone. Otherwise `auto()`
    takes them for a hint, and searches without them as well.

    A matrix of floats is used where it lies. Do not change it once a run has begun.
    """

    #: The names of the metrics, with the numbers of coordinates that each takes.
    METRICS: ClassVar[dict[str, tuple[int, ...]]] = {k: v[1] for k, v in METRICS.items()}
    _released_names: ClassVar = {"Distances": "Roads"}

    def __init__(
        self,
        coordinates: ArrayLike | None = None,
        *,
        distances: ArrayLike | None = None,
        metric: str = "euclidean",
        demands: ArrayLike | None = None,
        capacity: float = math.inf,
        depot: int = 0,
        exact: bool = False,
    ) -> None:
        self.metric = check_choice("metric", metric, METRICS)
        self.coordinates = None if coordinates is None else _coordinates(coordinates, metric)
        self.distances = None if distances is None else _distances(distances)
        sizes = [len(given) for given in (self.coordinates, self.distances) if given is not None]
        if not sizes:
            raise TypeError("Give coordinates or distances.")
        if sizes[0] != sizes[-1]:
            raise ValueError(f"coordinates has {sizes[0]} cities, but distances has {sizes[1]}.")
        self.cities, self.exact = sizes[0], check_flag("exact", exact)
        self.demands = None if demands is None else _floats("demands", demands)
        self.capacity, self.depot = capacity, check_integer("depot", depot, 0)
        if self.demands is not None:
            self.capacity = check_number("capacity", capacity, 0.0, above=True)
            self._check_demands(self.demands)
        elif capacity != math.inf:
            raise TypeError("A capacity needs demands. Give a number for each city.")
        #: The objective of the built-in problem that they belong to, unless it was changed.
        self.length_function: object = None
        self._neighbors: dict[int, tuple[Array, Array]] = {}

    @staticmethod
    def of(problem: Problem) -> "Distances | None":
        """Return those that a problem offers, if any."""
        offers = (getattr(problem, name, None) for name in ("routing", "roads"))
        return next((offer for offer in offers if isinstance(offer, Distances)), None)

    @functools.cached_property
    def table(self) -> tuple[Array, int | None]:
        """The first two arguments of `edge_length`, by which a kernel measures."""
        if self.distances is not None:
            return self.distances, None
        assert self.coordinates is not None
        rule = METRICS[self.metric][0]
        table = points(self.coordinates, rule)
        if len(table) <= (_MOST_ON_GLOBE if rule == GEO else _MOST_TABULATED):
            return kernels.all_distances(table, rule), None
        return table, rule

    @functools.cached_property
    def symmetric(self) -> bool:
        """Whether every way back is as long as the way there."""
        return self.distances is None or bool(np.array_equal(self.distances, self.distances.T))

    @property
    def room(self) -> float:
        """The capacity with a margin for rounding, so that 0.1 + 0.2 fits into 0.3."""
        return self.capacity * (1 + 1e-12)

    def measures(self, problem: Problem) -> bool:
        """Tell whether a shorter solution of that problem is known to be a better one."""
        own = self.length_function is not None and self.length_function == problem.function
        others = problem.maximize or problem.noisy or problem.constraints or problem.equalities
        return (self.exact or own) and problem.objectives == 1 and not others

    def between(self, starts: ArrayLike, ends: ArrayLike) -> Array:
        """Return the distances from cities to cities, in the shape to which the two broadcast."""
        pairs = np.array(np.broadcast_arrays(starts, ends))
        if pairs.dtype.kind not in "iu" or ((pairs < 0) | (pairs >= self.cities)).any():
            raise ValueError(f"Cities are whole numbers from 0 to {self.cities - 1}.")
        table, rule = self.table
        if rule is None:
            return np.asarray(table[pairs[0], pairs[1]])
        a, b = pairs.astype(np.int64).reshape(2, -1)
        return kernels.pair_distances(a, b, table, rule).reshape(pairs.shape[1:])

    def neighbors(self, count: int) -> tuple[Array, Array]:
        """Return for each city `count` near ones and the distances to them, by rising distance.

        From coordinates, a list of 8 or more has the nearest city in each quadrant, so that it
        leads out of a cluster. In an asymmetric matrix, a city that few others are near to counts as
        nearer, and one that many are near to as farther.
        """
        count = min(check_integer("count", count), self.cities - 1)
        if count not in self._neighbors:
            check_memory(f"neighbors={count:,}", 48 * count * self.cities)
            near = self._in_matrix(count) if self.distances is not None else self._in_space(count)
            lengths = self.between(rows := np.arange(self.cities)[:, None], near)
            order = lengths.argsort(axis=1, kind="stable")
            self._neighbors[count] = near[rows, order], lengths[rows, order]
        return self._neighbors[count]

    def checked(self, solutions: Array) -> Array:
        """Return rows that a kernel may index by, or raise ValueError if they are no solutions."""
        n, rows = self.cities - (self.demands is not None), np.asarray(solutions)
        if rows.ndim == 2 and rows.shape[1] == n and rows.dtype.kind in "iu":
            rows = np.ascontiguousarray(rows, np.int64)
            if of_spaces.permutations(rows):
                return np.asarray(rows)
        raise ValueError(f"A tour must hold each number from 0 to {n - 1} once.")

    def lengths(self, solutions: Array) -> Array:
        """Return the length of each row's tour, or of its routes together."""
        if self.demands is None:
            return kernels.tour_lengths(self.checked(solutions), *self.table)
        return np.asarray(self._split(solutions)[0])

    def stops(self, solution: Array) -> Array:
        """Return a solution's cities as they are visited, with the depot around each route."""
        if self.demands is None:
            return np.array(self.checked(solution[None])[0])
        return kernels.stops(solution, self._split(solution[None])[1], self.depot)

    def __repr__(self) -> str:
        return f"<Distances between {self.cities} cities>"

    def __getstate__(self) -> dict[str, Any]:
        derived = ("table", "symmetric")
        state = {k: v for k, v in vars(self).items() if k not in derived}
        return state | {"_neighbors": {}, "length_function": None}

    def _split(self, rows: Array) -> tuple[Array, Array]:
        assert self.demands is not None
        return kernels.split(self.checked(rows), *self.table, self.demands, self.room, self.depot)

    def _check_demands(self, demands: Array) -> None:
        if self.cities < 2:
            raise ValueError("A CVRP needs at least two cities: the depot and a customer.")
        if self.depot >= self.cities:
            raise ValueError(
                f"depot is {self.depot}, but the cities count from 0 to {self.cities - 1}."
            )
        if demands.shape != (self.cities,):
            raise ValueError(
                f"demands needs a number for each of the {self.cities} cities, with 0 for the "
                f"depot, not shape {demands.shape}."
            )
        fits = np.isfinite(demands) & (demands >= 0) & (demands <= self.capacity)
        fits[self.depot] = True
        for city in np.flatnonzero(~fits)[:1]:
            raise ValueError(
                f"The demand of city {city} is {demands[city]:g}, but must lie between 0 and "
                f"the capacity of {self.capacity:g}."
            )

    def _in_matrix(self, count: int) -> Array:
        """Each row is read from its own city on, so that ties fall differently in each."""
        matrix, n = self.table[0], self.cities
        remoteness = np.zeros(n) if self.symmetric else _prices(matrix)
        near = np.empty((n, count), np.int64)
        for a in range(n if count else 0):
            row = np.roll(matrix[a] - remoteness, -a)[1:]
            close = np.flatnonzero(row <= np.partition(row, count - 1)[count - 1])
            near[a] = (close[row[close].argsort(kind="stable")[:count]] + a + 1) % n
        return near

    def _in_space(self, count: int) -> Array:
        assert self.coordinates is not None
        near = np.zeros((self.cities, count), np.int64)
        if not count:
            return near
        places = points(self.coordinates, METRICS[self.metric][0])
        if self.metric == "GEO":
            lat, lon = places[:, 0], places[:, 1]
            places = np.column_stack([*np.cos(lat) * [np.cos(lon), np.sin(lon)], np.sin(lat)])
        places = np.ldexp(places, -np.frexp(np.abs(places).max())[1])  # No square may overflow.
        along = _SWEEP[0] * places[:, 0] + _SWEEP[1] * places[:, 1]
        order, around = along.argsort(kind="stable"), np.full((self.cities, 4), -1)
        kernels.sweep(np.column_stack([places, along])[order], near, around)
        if count >= 8:
            lacking = (around >= 0) & (around[:, :, None] != near[:, None, :]).all(axis=2)
            near[lacking.nonzero()[0], count - lacking.cumsum(axis=1)[lacking]] = around[lacking]
        return np.asarray(order[near][order.argsort()])


#: Its name in releases up to 1.1, whose problems offer it as `roads`.
Roads = Distances


def _prices(matrix: Array) -> Array:
    """Return for each city roughly its dual value in the assignment problem, by Sinkhorn's scaling.

    A city that many would like to go to next becomes dear, and one that none would becomes cheap.
    """
    n = len(matrix)
    others = np.where(np.eye(n, dtype=bool), np.inf, matrix)
    prices = others.min(axis=0)
    others -= prices
    others -= others.min(axis=1, keepdims=True)
    spread = float(np.median(np.partition(others[:100], n // 8, axis=1)[:, n // 8]))
    for stage in range(min(5, 10**7 // n**2) if 0 < spread < np.inf else 0):
        heat = spread / 3**stage
        weights, scale = np.exp(-np.minimum(others, 60 * heat) / heat), np.ones(n)
        for _ in range(20):
            rows = (weights * scale).sum(axis=1, keepdims=True)
            scale = 1 / (weights / rows).sum(axis=0)
        prices = prices + (change := heat * np.log(scale))
        others -= change
        others -= others.min(axis=1, keepdims=True)
    return np.asarray(prices)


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
    ready = type(values) is np.ndarray and values.dtype == float and values.flags.c_contiguous
    ready = ready and values.ndim == 2 and not values.diagonal().any()
    matrix: Array = values if ready else _floats("distances", values)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise ValueError(f"distances must be a square matrix, not of shape {matrix.shape}.")
    if not ready:
        np.fill_diagonal(matrix, 0.0)
    for a, b in np.argwhere(~np.isfinite(matrix))[:1]:
        raise ValueError(
            f"distances[{a}][{b}] is {matrix[a, b]}. Give a missing edge a large finite length."
        )
    return matrix
