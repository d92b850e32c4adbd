"""The indicator-based evolutionary algorithm (Zitzler and Künzli 2004)."""

from typing import Any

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
def ibea(
    *,
    mu: int = 100,
    lam: int | None = None,
    indicator: str = "epsilon",
    kappa: float = 0.05,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    crossover_eta: float = 15.0,
    mutation_eta: float = 20.0,
) -> Graph:
    """The adaptive IBEA (Zitzler and Künzli 2004), with the `indicator` epsilon or hypervolume."""
    settings: dict[str, Any] = {"indicator": indicator, "kappa": kappa}
    return skeleton(
        mu,
        lam,
        start={"initial_fitness": op.IndicatorSelector(into="population", **settings)},
        mating=tournament_mating(),
        variation=sbx_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={
            "add_parents": add_parents(),
            "select_survivors": op.IndicatorSelector(**settings, **survivors(mu)),
        },
    )
