"""A problem's distances with their neighbour lists, as the kernels take them."""

from typing import NamedTuple

from opgraph.toolkit import Array, Distances


class TourGraph(NamedTuple):
    """What the kernels on one tour know of the cities."""

    table: Array
    rule: int | None
    near: Array
    lengths: Array
    symmetric: bool

    @staticmethod
    def of(distances: Distances, neighbors: int) -> "TourGraph":
        """Return it with so many neighbours for each city."""
        return TourGraph(*distances.table, *distances.neighbors(neighbors), distances.symmetric)


class RouteGraph(NamedTuple):
    """What the kernels on vehicles' routes know of the cities."""

    table: Array
    rule: int | None
    near: Array
    demands: Array
    capacity: float

    @staticmethod
    def of(distances: Distances, neighbors: int) -> "RouteGraph":
        """Return it with so many neighbours for each city."""
        assert distances.demands is not None
        near = distances.neighbors(neighbors)[0]
        return RouteGraph(*distances.table, near, distances.demands, distances.room)
