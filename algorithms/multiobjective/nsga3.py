"""The non-dominated sorting genetic algorithm III (Deb and Jain 2014)."""

from numpy.typing import ArrayLike

from opgraph import Contract, Graph, Operator, Var
from opgraph import operators as op
from opgraph.algorithms.multiobjective.skeleton import (
    add_parents,
    sbx_variation,
    skeleton,
    uniform_mating,
)
from opgraph.toolkit import checked


@checked
def nsga3(
    *,
    mu: int | None = None,
    lam: int | None = None,
    directions: ArrayLike | None = None,
    theta: float | None = 5.0,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    crossover_eta: float = 30.0,
    mutation_eta: float = 20.0,
) -> Graph:
    """NSGA-III (Deb and Jain 2014): by front, then by the crowd around reference directions.

    The `directions` are by default `mu` evenly spread ones, and `mu` is by default their number,
    about 100. `theta=None` gives the paper's choice within a niche: see `NicheSelector`. It
    spreads better on a strongly convex front, but dominance alone hardly drives many objectives.
    For the paper's nadir point, replace the node `normalize` by `op.TrackIdealAndNadir(rate=1)`.
    """
    selector = op.NicheSelector(theta=theta, count=Var("mu"), on="offspring", into="population")
    graph = skeleton(
        mu,
        lam,
        derive={"directions": op.ReferenceDirections(directions=directions)},
        mating=uniform_mating(),
        variation=sbx_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={
            "normalize": op.TrackIdealAndNadir(),
            "add_parents": add_parents(),
            "select_survivors": selector,
        },
    )
    return graph.with_contract(Contract(admit_before="normalize", steady={}))
