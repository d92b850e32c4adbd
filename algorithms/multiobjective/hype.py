"""The hypervolume estimation algorithm (Bader and Zitzler 2011)."""

from typing import Any

from opgraph import Contract, Graph, Operator
from opgraph import operators as op
from opgraph.algorithms.multiobjective.skeleton import (
    add_parents,
    sbx_variation,
    skeleton,
    survivors,
    tournament_mating,
    uniform_mating,
)
from opgraph.toolkit import check_choice, check_flag, checked


@checked
def hype(
    *,
    mu: int = 50,
    lam: int | None = None,
    reference_point: Any = None,
    remember: bool = True,
    fitness: str = "shared",
    mating: str = "uniform",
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

    By default the parents are drawn uniformly, as in the paper's HypE*, and the reference point
    moves with the front but `remember`s how wide each objective has been: see `HypeSelector`.
    `HypeFitness` describes the measuring. The paper has a fixed `reference_point`, and these names:

    | Name | Settings |
    |---|---|
    | HypE | `mating="tournament"` |
    | RHV | `mating="tournament", fitness="exclusive"`, with `method="exact"` or `"sampled"` |
    | HypE*, RHV* | The same with `mating="uniform"` |
    | RS | `fitness="constant"` |

    Sampling takes about 16 `mu`² bytes, and `samples` * (8 + `mu` / 4) to reuse them. What cannot
    fit, or would take hours with exact volumes, is refused before the run.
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
    remember = check_flag("remember", remember) and reference_point is None
    selector = op.HypeSelector(
        removal=removal, reuse_samples=reuse_samples, remember=remember, **measure, **survivors(mu)
    )
    graph = skeleton(
        mu,
        lam,
        mating=uniform_mating() if uniform else by_fitness,
        variation=sbx_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={"add_parents": add_parents(), "select_survivors": selector},
    )
    forget = op.Assign(values={"worst_point": None}) if remember else None
    return graph.with_contract(Contract(steady={}, renew=forget))
