"""The (1+1) evolutionary algorithm (Rudolph 2006)."""

from opgraph import Graph, Operator
from opgraph import operators as op
from opgraph.algorithms.single_point.skeleton import archive_node, skeleton
from opgraph.toolkit import checked


@checked
def one_plus_one_ea(
    *,
    mutation: Operator | None = None,
    strict: bool = False,
    archive_size: int | None = 100,
    revisit: float = 0.2,
) -> Graph:
    """The (1+1)-EA, which goes on from a child that is no worse, or with `strict` better."""
    acceptance = op.GreedyAcceptance(strict=strict)
    return skeleton(mutation, acceptance, archive=archive_node(archive_size), revisit=revisit)
