"""Population algorithms for several objectives: one skeleton, with different fitness and selection.

On real vectors, all but ESP use SBX with the index `crossover_eta` and polynomial mutation with
`mutation_eta`. Other spaces get their defaults, and `crossover` and `mutation` replace either.
"""

from collections.abc import Mapping
from typing import Any

from opgraph import Graph, Loop, Operator, Reference, Var, Variation
from opgraph import operators as op
from opgraph.base.validation import check_choice, check_integer, check_number, checked

Nodes = Mapping[str, Operator]

_PAIRS: dict[str, Any] = {"count": Var("lam"), "group": 2, "on": "population"}


def _skeleton(
    mu: int,
    lam: int | None,
    *,
    prepare: Nodes | None = None,
    start: Nodes | None = None,
    mating: Nodes,
    variation: Nodes,
    survival: Nodes,
) -> Graph:
    """Parents and children compete. `prepare` and `start` enclose the first evaluation."""
    mu = check_integer("mu", mu)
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
            "create": op.Create(count=Var("mu")),
            **(prepare or {}),
            "evaluate_initial": op.Evaluate(on="population"),
            **(start or {}),
            "generations": Loop(generation),
        },
        variation=Variation(references={"parents": Reference(compare=op.DominanceComparator())}),
    )


def _variation(
    crossover: Operator | None, mutation: Operator | None, crossover_eta: float, mutation_eta: float
) -> Nodes:
    sbx = op.SimulatedBinaryCrossover(eta=check_number("crossover_eta", crossover_eta, 0.0))
    polynomial = op.PolynomialMutation(eta=check_number("mutation_eta", mutation_eta, 0.0))
    return {
        "recombine": crossover or op.DefaultCrossover(real=sbx),
        "mutate": mutation or op.DefaultMutation(real=polynomial),
    }


def _survivors(mu: int) -> dict[str, Any]:
    """A survivor selector's settings. The default shows it the size before the run starts."""
    return {"count": Var("mu", check_integer("mu", mu)), "on": "offspring", "into": "population"}


def _add_parents() -> Operator:
    return op.Merge(sources=("population", "offspring"), into="offspring")


def _tournament() -> Nodes:
    return {"select_parents": op.TournamentSelector(by="fitness", **_PAIRS)}


def _uniform() -> Nodes:
    return {"select_parents": op.RandomSelector(**_PAIRS)}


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
    return _skeleton(
        mu,
        lam,
        start={"initial_fitness": op.CrowdingFitness()},
        mating=_tournament(),
        variation=_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={
            "add_parents": _add_parents(),
            "assign_fitness": op.CrowdingFitness(),
            "select_survivors": op.BestSelector(by="fitness", **_survivors(mu)),
        },
    )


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
    return _skeleton(
        mu,
        lam,
        start={"initial_fitness": op.StrengthFitness(normalize=normalize)},
        mating=_tournament(),
        variation=_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={
            "add_parents": _add_parents(),
            "assign_fitness": op.StrengthFitness(normalize=normalize),
            "select_survivors": op.NeighborSelector(normalize=normalize, **_survivors(mu)),
        },
    )


@checked
def sms_emoa(
    *,
    mu: int = 100,
    lam: int = 1,
    variant: int = 1,
    reference_point: Any = None,
    normalize: bool = True,
    method: str = "exact",
    samples: int = 10_000,
    force: bool = False,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    crossover_eta: float = 15.0,
    mutation_eta: float = 20.0,
) -> Graph:
    """SMS-EMOA (Beume 2006): steady state, by front and then by hypervolume contribution.

    `lam` children are evaluated at once, which lets workers help, and inserted one by one.
    `variant` is Beume's SMS 1 to 5; it and the measuring are described at `ContributionSelector`.
    """
    selector = op.ContributionSelector(
        members="population",
        variant=variant,
        reference_point=reference_point,
        normalize=normalize,
        method=method,
        samples=samples,
        force=force,
        **_survivors(mu),
    )
    graph = _skeleton(
        mu,
        lam,
        mating=_uniform(),
        variation=_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={"select_survivors": selector},
    )
    # One child's run of bad luck says little, so it does not end an offspring selection.
    patient = {"parents": Reference(compare=op.DominanceComparator(), at_limit="continue")}
    return graph.with_variation(Variation(references=patient, keep="lam", batch=None))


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
    by_fitness = {"assign_fitness": op.HypeFitness(on="population", **measure), **_tournament()}
    uniform = check_choice("mating", mating, ("tournament", "uniform")) == "uniform"
    selector = op.HypeSelector(
        removal=removal, reuse_samples=reuse_samples, **measure, **_survivors(mu)
    )
    return _skeleton(
        mu,
        lam,
        mating=_uniform() if uniform else by_fitness,
        variation=_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={"add_parents": _add_parents(), "select_survivors": selector},
    )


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
    return _skeleton(
        mu,
        lam,
        start={"initial_fitness": op.IndicatorSelector(into="population", **settings)},
        mating=_tournament(),
        variation=_variation(crossover, mutation, crossover_eta, mutation_eta),
        survival={
            "add_parents": _add_parents(),
            "select_survivors": op.IndicatorSelector(**settings, **_survivors(mu)),
        },
    )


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

    Real vectors get discrete recombination, and self-adaptive step sizes of at most `sigma_limit`
    times the range, which move each variable with the probability 1 / n.
    """
    limit = check_number("sigma_limit", sigma_limit, 0.0, above=True)
    step_sizes = op.BySpace(real=op.CreateStepSizes(limit=limit), otherwise=op.Skip())
    return _skeleton(
        mu,
        lam,
        prepare={"create_step_sizes": step_sizes},
        mating=_uniform(),
        variation={
            "recombine": crossover or op.DefaultCrossover(real=op.DiscreteCrossover()),
            "mutate": mutation or op.DefaultMutation(real=op.ProbabilisticMutation(limit=limit)),
        },
        survival={
            "add_parents": _add_parents(),
            "assign_fitness": op.BoxFitness(),
            "select_survivors": op.BestSelector(by="fitness", **_survivors(mu)),
        },
    )
