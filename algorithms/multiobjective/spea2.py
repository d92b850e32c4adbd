"""The strength Pareto evolutionary algorithm 2 (Zitzler et al. 2001)."""

from opgraph import Graph, Operator
from opgraph import operators as op
from opgraph.algorithms.multiobjective.skeleton import (
    add_parents,
    sbx_variation,
    skeleton,
    survivors,
    tournament_mating,
)
from opgraph.toolkit import checked


@checked
def spea2(
    *,
    mu: int = 100,
    lam: int | None = None,
    normalize: bool = True,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    crossover_eta: float = 15.0,
    mutation_eta: float = 20.0,
) -> Graph:
    """SPEA2 (Zitzler et al. 2001): by strength and density, with the exact truncation.

    `mu` is the size of its archive. With `normalize`, distances are in units of each objective's
    range; the paper uses the objectives' own units.
    """
    return skeleton(
        mu,
        lam,
        start={"initial_fitness": op.StrengthFitness(normalize=normalize)},
        mating=tournament_mating(),
        variation=sbx_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={
            "add_parents": add_parents(),
            "assign_fitness": op.StrengthFitness(normalize=normalize),
            "select_survivors": op.NeighborSelector(normalize=normalize, **survivors(mu)),
        },
    )
