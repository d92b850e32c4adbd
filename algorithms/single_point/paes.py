"""The Pareto archived evolution strategy (Knowles and Corne 2000)."""

from opgraph import Graph, Operator
from opgraph import operators as op
from opgraph.algorithms.single_point.skeleton import skeleton
from opgraph.toolkit import check_integer, checked


@checked
def paes(*, mutation: Operator | None = None, archive_size: int = 100, depth: int = 5) -> Graph:
    """The (1+1)-PAES, which prefers the less crowded cell of a grid of 2**`depth` per objective."""
    size = check_integer("archive_size", archive_size)
    return skeleton(mutation, op.GridAcceptance(size=size, depth=depth))
