"""The multi-objective evolutionary algorithm based on decomposition (Zhang and Li 2007)."""

from numpy.typing import ArrayLike

from opgraph import Contract, Graph, Operator
from opgraph import operators as op
from opgraph.algorithms.multiobjective.skeleton import sbx_variation, skeleton
from opgraph.toolkit import check_integer, checked


@checked
def moead(
    *,
    mu: int | None = None,
    directions: ArrayLike | None = None,
    neighbors: int = 20,
    locality: float = 0.9,
    replacements: int = 5,
    decomposition: str = "auto",
    theta: float = 5.0,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    crossover_eta: float = 20.0,
    mutation_eta: float = 20.0,
) -> Graph:
    """MOEA/D (Zhang and Li 2007): each member minimises along a direction, helped by its `neighbors`.

    The `directions` are by default `mu` evenly spread ones, and `mu` is by default their number,
    about 100. A generation is one batch, with a child for each member. See `SubproblemMating` and
    `SubproblemSelector` for the rest. Unlike in the paper, a child competes where it lands and for
    only a few places, so good children are not lost and do not take over.

    "pbi" spreads more evenly, and "tchebycheff" suits a convex front or gives more hypervolume. On a
    concave front whose one end is far easier to reach, such as ZDT2's, the population can gather at
    that end, where `nsga3` does not.
    """
    selector = op.SubproblemSelector(
        decomposition=decomposition, theta=theta, replacements=replacements, on="offspring"
    )
    graph = skeleton(
        mu,
        None,
        derive={
            "directions": op.ReferenceDirections(directions=directions),
            "link": op.LinkSubproblems(size=check_integer("neighbors", neighbors)),
        },
        mating={"select_parents": op.SubproblemMating(locality=locality, group=2, on="population")},
        variation=sbx_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={"normalize": op.TrackIdealAndNadir(), "select_survivors": selector},
    )
    return graph.with_contract(
        Contract(slots=True, admit=op.AdmitImmigrants(), admit_before="normalize", steady={})
    )
