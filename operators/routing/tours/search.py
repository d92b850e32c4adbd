"""Local search on one closed tour."""

import math

import attrs
import numpy as np

from opgraph import GraphError, Operator, Problem
from opgraph.operators.routing.graphs import TourGraph
from opgraph.operators.routing.offer import Shortening, distances_of
from opgraph.operators.routing.tours import _search as kernels
from opgraph.toolkit import Array, Distances, integer

#: The least scale of a kick's segments, and how many ends of long edges each such end knows.
_SEGMENT, _BRIDGES = 20, 8


@attrs.frozen(kw_only=True)
class _TourSearch(Shortening):
    _demands = False

    kicks: int = integer(0, 0)

    def _longest(self, n: int) -> int:
        """The most cities that a move may take to another place."""
        raise NotImplementedError

    def _shorten(
        self, stops: Array, distances: Distances, effort: int, rng: np.random.Generator
    ) -> Array:
        n = len(stops)
        count = min(self.kicks, effort // 200 + 1) if n > 3 else 0
        # A kick is a place and three lengths. Their scale varies, since clusters need long ones.
        most, shares = (n - 1) // 3, rng.random((count, 4))
        shares[:, 0] *= n
        shares[:, 1:] *= np.minimum(most, _SEGMENT / (1 - rng.random((count, 1))))
        kicks = shares.astype(np.int64) + 1
        place = np.empty_like(stops)
        place[stops] = np.arange(n)
        graph = TourGraph.of(distances, self.neighbors)
        if count:
            graph = _bridged(stops, distances, graph)
        scratch = rng.permutation(n), np.ones(n, np.int64), np.empty((4096, 3), np.int64)
        kernels.search(stops, place, graph, self._longest(n), kicks, effort, scratch)
        return stops


def _bridged(tour: Array, distances: Distances, graph: TourGraph) -> TourGraph:
    """Return neighbour lists in which the ends of the tour's longest edges also know each other.

    Only so can a move change the order of clusters, whose cities have few neighbours outside.
    """
    near, lengths = graph.near, graph.lengths
    n, count = near.shape
    edges = distances.between(tour, np.append(tour[1:], tour[0]))
    long = np.flatnonzero(edges > 2 * lengths[tour, count // 2])
    if len(long) < _BRIDGES:
        return graph
    long = long[np.argsort(-edges[long], kind="stable")[: 2 * math.isqrt(n)]]
    ends = np.unique(tour[np.append(long, long + 1 - n)])
    apart = distances.between(ends[:, None], ends)
    np.fill_diagonal(apart, np.inf)
    nearest = apart.argsort(axis=1, kind="stable")[:, :_BRIDGES]
    near = np.hstack([near, near[:, :1].repeat(_BRIDGES, axis=1)])
    lengths = np.hstack([lengths, np.full((n, _BRIDGES), np.inf)])
    near[ends, count:], lengths[ends, count:] = ends[nearest], np.take_along_axis(apart, nearest, 1)
    order = ends[:, None], lengths[ends].argsort(axis=1, kind="stable")
    near[ends], lengths[ends] = near[order], lengths[order]
    return graph._replace(near=near, lengths=lengths)


@attrs.frozen(kw_only=True)
class TwoOpt(_TourSearch):
    """Reverses segments of each tour until none shortens it (Croes 1958).

    On asymmetric distances it prices the way back along every segment, and has no kicks.
    `ThreeOpt` explains the settings.
    """

    def _longest(self, n: int) -> int:
        return 0

    def _shorten(
        self, stops: Array, distances: Distances, effort: int, rng: np.random.Generator
    ) -> Array:
        if distances.symmetric:
            return super()._shorten(stops, distances, effort, rng)
        matrix, idle = distances.table[0], 0
        while idle < len(stops) and effort > 0:  # Reverse the best segment that begins at place 1.
            stops = np.roll(stops, -1)
            lasts, afters = stops[1:], np.append(stops[2:], stops[0])
            there = matrix[stops[0], stops[1]] + matrix[lasts, afters].cumsum()
            back = np.append(0.0, matrix[afters, lasts][:-1].cumsum())
            gains = there - back - matrix[stops[0], lasts] - matrix[stops[1], afters]
            gains -= 1e-13 * np.abs(there)
            idle, effort, end = idle + 1, effort - 4 * len(stops) - 4000, gains.argmax() + 2
            if gains[end - 2] > 0:
                stops[1:end], idle = stops[1:end][::-1].copy(), 0
        return stops

    def for_problem(self, problem: Problem) -> Operator:
        """Refuse kicks that it cannot mend."""
        if self.kicks and not distances_of(problem).symmetric:
            raise GraphError("it has no kicks on asymmetric distances. Use ThreeOpt(kicks=...).")
        return super().for_problem(problem)


@attrs.frozen(kw_only=True)
class OrOpt(_TourSearch):
    """2-opt, and moving up to `length` cities to another place, either way round (Or 1976).

    On asymmetric distances it reverses nothing. `ThreeOpt` explains the other settings.
    """

    length: int = integer(3)

    def _longest(self, n: int) -> int:
        return self.length


@attrs.frozen(kw_only=True)
class ThreeOpt(_TourSearch):
    """Exchanges two or three edges of each tour until none shortens it (Lin 1965).

    On asymmetric distances it reverses nothing, and so lets two segments change places. Then come the
    `kicks`: each is a random double bridge followed by a search around it, and is undone if the
    tour is longer for it (Martin, Otto and Felten 1991).

    New edges lead to a city's nearest `neighbors`, and with kicks also from one of the longest edges
    to another. A move is priced from the distances that it
    changes, which costs no evaluation. A call returns after about `effort` steps at most, shared
    among the rows. A step is about one move priced; the default takes about a tenth of a second.
    """

    def _longest(self, n: int) -> int:
        return n
