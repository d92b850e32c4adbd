"""The hypervolume estimation algorithm (Bader and Zitzler 2011)."""

from typing import Any

from opgraph import Graph, Operator
from opgraph import operators as op
from opgraph.algorithms.multiobjective.skeleton import (
    add_parents,
    sbx_variation,
    skeleton,
    survivors,
    tournament_mating,
    uniform_mating,
)
from opgraph.toolkit import check_choice, checked


@checked
def hype(
    *,
    mu: int = 50,
    lam: int | None = None,
    reference_point: Any = None,
    fitness: str = "shared",
    mating: str = "tournament",
    removal: str = "iterative",
    method: str = "auto",
    samples: int = 10_000,
    reuse_samples: bool = True,
    force: bool = False,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    crossover_eta: float = 20.0,
    mutation_eta: float = 20.0,
) -> Graph:
    """HypE (Bader and Zitzler 2011): by the expected loss of hypervolume, for many objectives.

    `mating="uniform"` gives the paper's HypE*, `fitness="exclusive"` with `method="exact"` its RHV,
    and `fitness="constant"` its RS. See `HypeFitness` and `HypeSelector` for the rest.
    """
    measure: dict[str, Any] = {
        "reference_point": reference_point,
        "fitness": fitness,
        "method": method,
        "samples": samples,
        "force": force,
    }
    by_fitness = {
        "assign_fitness": op.HypeFitness(on="population", **measure),
        **tournament_mating(),
    }
    uniform = check_choice("mating", mating, ("tournament", "uniform")) == "uniform"
    selector = op.HypeSelector(
        removal=removal, reuse_samples=reuse_samples, **measure, **survivors(mu)
    )
    return skeleton(
        mu,
        lam,
        mating=uniform_mating() if uniform else by_fitness,
        variation=sbx_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={"add_parents": add_parents(), "select_survivors": selector},
    )
