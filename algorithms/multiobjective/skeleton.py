"""The graph and the parts that the population algorithms for several objectives share."""

from collections.abc import Mapping
from typing import Any

from opgraph import Contract, Graph, Loop, Operator, Reference, Var, Variation
from opgraph import operators as op
from opgraph.toolkit import check_integer, check_number

Nodes = Mapping[str, Operator]

_PAIRS: dict[str, Any] = {"count": Var("lam"), "group": 2, "on": "population"}


def skeleton(
    mu: int | None,
    lam: int | None,
    *,
    derive: Nodes | None = None,
    prepare: Nodes | None = None,
    start: Nodes | None = None,
    mating: Nodes,
    variation: Nodes,
    survival: Nodes,
) -> Graph:
    """Parents and children compete. `prepare` and `start` enclose the first evaluation.

    The nodes of `derive` come before the population is made, and only with them may `mu` be None.
    """
    mu = None if derive and mu is None else check_integer("mu", mu)
    generation = {
        **mating,
        **variation,
        "evaluate": op.Evaluate(on="offspring"),
        **survival,
        "analyze": op.FrontAnalyzer(on="population"),
    }
    values = {"mu": mu, "lam": mu if lam is None else check_integer("lam", lam)}
    return Graph(
        {
            "parameters": op.Assign(values=values),
            **(derive or {}),
            "create": op.Create(count=Var("mu")),
            **(prepare or {}),
            "evaluate_initial": op.Evaluate(on="population"),
            **(start or {}),
            "generations": Loop(generation),
        },
        variation=Variation(references={"parents": Reference(compare=op.DominanceComparator())}),
        contract=Contract(steady={}),
    )


def sbx_variation(
    crossover: Operator | None,
    mutation: Operator | None,
    crossover_eta: float,
    mutation_eta: float,
    rate: float = 0.5,
) -> Nodes:
    eta = check_number("crossover_eta", crossover_eta, 0.0)
    sbx = op.SimulatedBinaryCrossover(eta=eta, rate=rate)
    polynomial = op.PolynomialMutation(eta=check_number("mutation_eta", mutation_eta, 0.0))
    return {
        "recombine": crossover or op.DefaultCrossover(real=sbx),
        "mutate": mutation or op.DefaultMutation(real=polynomial),
    }


def survivors(mu: int) -> dict[str, Any]:
    """A survivor selector's settings. The default shows it the size before the run starts."""
    return {"count": Var("mu", check_integer("mu", mu)), "on": "offspring", "into": "population"}


def add_parents() -> Operator:
    return op.Merge(sources=("population", "offspring"), into="offspring")


def tournament_mating() -> Nodes:
    return {"select_parents": op.TournamentSelector(by="fitness", **_PAIRS)}


def round_robin_mating() -> Nodes:
    return {"select_parents": op.RoundRobinSelector(**_PAIRS)}


def uniform_mating() -> Nodes:
    return {"select_parents": op.RandomSelector(**_PAIRS)}
