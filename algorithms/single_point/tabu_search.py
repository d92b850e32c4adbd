"""Tabu search."""

from opgraph import Contract, Graph, Var
from opgraph import operators as op
from opgraph.algorithms.single_point.skeleton import skeleton
from opgraph.toolkit import check_integer, checked


@checked
def tabu_search(
    *, lam: int = 1000, move: str = "inversion", forbid: str = "moves", tenure: int | None = None
) -> Graph:
    """Tabu search on permutations or bits, which goes to the best allowed of up to `lam` neighbours.

    A neighbour differs in one bit, or by a `move`: "inversion", "swap" or "insertion". `forbid`
    makes recent "moves" or "solutions" tabu, for `tenure` steps; see `TabuAcceptance`.
    """
    forget = op.Assign(values={"tabu": None, "aspiration": None})
    return skeleton(
        op.Neighborhood(count=Var("lam"), move=move),
        op.TabuAcceptance(forbid=forbid, tenure=tenure),
        lam=check_integer("lam", lam),
    ).with_contract(Contract(sizes=("lam",), renew=forget))
