"""The evolution strategy with probabilistic mutation (Huband et al. 2003)."""

from opgraph import Graph, Operator
from opgraph import operators as op
from opgraph.algorithms.multiobjective.skeleton import (
    add_parents,
    round_robin_mating,
    skeleton,
    survivors,
)
from opgraph.toolkit import check_number, checked


@checked
def esp(
    *,
    mu: int = 100,
    lam: int | None = None,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    sigma_limit: float = 0.1,
) -> Graph:
    """ESP (Huband et al. 2003, as in Beume 2006): by strength, then by approximate contribution.

    Every member is a parent, with a random partner. Real vectors get discrete recombination, and
    self-adaptive step sizes of at most `sigma_limit` times the range, which move each variable
    with the probability 1 / n.
    """
    limit = check_number("sigma_limit", sigma_limit, 0.0, above=True)
    step_sizes = op.BySpace(real=op.CreateStepSizes(limit=limit), otherwise=op.Skip())
    return skeleton(
        mu,
        lam,
        prepare={"create_step_sizes": step_sizes},
        mating=round_robin_mating(),
        variation={
            "recombine": crossover or op.DefaultCrossover(real=op.DiscreteCrossover()),
            "mutate": mutation or op.DefaultMutation(real=op.ProbabilisticMutation(limit=limit)),
        },
        survival={
            "add_parents": add_parents(),
            "assign_fitness": op.BoxFitness(),
            "select_survivors": op.BestSelector(by="fitness", **survivors(mu)),
        },
    )
