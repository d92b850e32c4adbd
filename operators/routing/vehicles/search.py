"""Local search on the routes of vehicles."""

import attrs
import numpy as np

from opgraph.operators.routing.graphs import RouteGraph
from opgraph.operators.routing.offer import Shortening
from opgraph.operators.routing.vehicles import _search as kernels
from opgraph.toolkit import Array, Distances, integer

#: A move exchanges a segment at a customer with one at its neighbour. It says where each begins,
#: counted from that city, and how long it is. A length of -1 reaches to the end of the route.
Move = tuple[int, int, int, int]
_SWAP, _TAILS = (0, 1, 0, 1), (1, -1, 0, -1)


def _relocations(length: int) -> list[Move]:
    return [move for k in range(1, length + 1) for move in ((0, k, 1, 0), (1 - k, k, 0, 0))]


@attrs.frozen(kw_only=True)
class _RouteSearch(Shortening):
    _demands = True

    neighbors: int = integer(20)

    def _moves(self, n: int) -> list[Move]:
        raise NotImplementedError

    def _shorten(
        self, stops: Array, distances: Distances, effort: int, rng: np.random.Generator
    ) -> Array:
        n, turns = distances.cities, distances.symmetric and isinstance(self, RouteSearch)
        graph = RouteGraph.of(distances, self.neighbors)
        place, route, start = (np.zeros(size, np.int64) for size in (n, len(stops), len(stops)))
        plan = stops, place, route, start, np.zeros(len(stops) + 1)
        kernels.search(plan, graph, np.array(self._moves(n)), turns, rng.permutation(n), effort)
        return stops


@attrs.frozen(kw_only=True)
class Relocate(_RouteSearch):
    """Moves up to `length` customers in a row beside another, until that shortens nothing.

    `RouteSearch` explains the other settings.
    """

    length: int = integer(1)

    def _moves(self, n: int) -> list[Move]:
        return _relocations(min(self.length, n))


@attrs.frozen(kw_only=True)
class SwapCustomers(_RouteSearch):
    """Lets two customers change places, until that shortens nothing. See `RouteSearch`."""

    def _moves(self, n: int) -> list[Move]:
        return [_SWAP]


@attrs.frozen(kw_only=True)
class TwoOptStar(_RouteSearch):
    """2-opt*: two routes exchange their ends, until that shortens nothing. See `RouteSearch`."""

    def _moves(self, n: int) -> list[Move]:
        return [_TAILS]


@attrs.frozen(kw_only=True)
class RouteSearch(_RouteSearch):
    """Relocates up to three customers, swaps up to two for two, and exchanges the ends of routes.

    On symmetric distances it also reverses segments of a route. It goes on until no such move between
    a customer and its nearest `neighbors` shortens the routes, and never overloads a vehicle.

    A move is priced from the distances that it changes, which costs no evaluation. A call returns
    after about `effort` steps at most, shared among the rows. A step is about one move priced; the
    default takes about a tenth of a second.
    """

    def _moves(self, n: int) -> list[Move]:
        return [*_relocations(3), _SWAP, (0, 1, 1, 1), (0, 2, 0, 1), (0, 2, 0, 2), _TAILS]
