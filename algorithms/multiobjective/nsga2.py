"""The non-dominated sorting genetic algorithm II (Deb et al. 2002)."""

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
def nsga2(
    *,
    mu: int = 100,
    lam: int | None = None,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    crossover_eta: float = 15.0,
    mutation_eta: float = 20.0,
) -> Graph:
    """NSGA-II (Deb et al. 2002): by front, then by crowding distance. `lam` is `mu` by default."""
    return skeleton(
        mu,
        lam,
        start={"initial_fitness": op.CrowdingFitness()},
        mating=tournament_mating(),
        variation=sbx_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={
            "add_parents": add_parents(),
            "assign_fitness": op.CrowdingFitness(),
            "select_survivors": op.BestSelector(by="fitness", **survivors(mu)),
        },
    )
