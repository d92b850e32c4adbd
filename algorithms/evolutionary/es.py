"""The (mu/rho +, lambda) evolution strategy (Teufl 2014, algorithm 2.4), and OS-ES."""

from opgraph import Contract, Graph, Loop, Operator, Reference, Var, Variation
from opgraph import operators as op
from opgraph.algorithms.combinators.splices.offspring_selection import (
    DEFAULT,
    with_offspring_selection,
)
from opgraph.toolkit import check_flag, check_integer, check_number, checked


@checked
def es(
    *,
    mu: int = 10,
    rho: int | None = None,
    lam: int | None = None,
    plus: bool = False,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    sigma_limit: float = 0.1,
) -> Graph:
    """An evolution strategy with `mu` parents and `lam` children, each of `rho` distinct parents.

    `lam` is 100 by default, or 2 * `mu` if that is more.
    `rho` is 1 by default, or 2 with a `crossover`. With `plus`, parents compete with their
    children. Real vectors carry self-adaptive step sizes of at most `sigma_limit` times the range.

    They start uniform below that limit, and a child gets the mean of its parents'.
    """
    mu = check_integer("mu", mu)
    lam = max(100, 2 * mu) if lam is None else check_integer("lam", lam)
    rho = check_integer("rho", (1 if crossover is None else 2) if rho is None else rho)
    limit = check_number("sigma_limit", sigma_limit, 0.0, above=True)
    if rho > mu:
        raise ValueError(f"rho={rho} exceeds mu={mu}: a child's parents are distinct. Lower rho.")
    if not check_flag("plus", plus) and lam < mu:
        raise ValueError(
            f"lam={lam} is less than mu={mu}, but comma selection takes the next mu parents from "
            "the lam children. Raise lam, or pass plus=True."
        )

    generation: dict[str, Operator] = {
        "select_parents": op.RandomSelector(count=Var("lam"), group=rho, on="population"),
        "recombine": crossover or (op.Clone() if rho == 1 else op.DefaultCrossover()),
        "mutate": mutation or op.DefaultMutation(real=op.SelfAdaptiveMutation(limit=limit)),
        "evaluate": op.Evaluate(on="offspring"),
        "add_parents": op.Merge(sources=("offspring", "population"), into="offspring"),
        "select_survivors": op.BestSelector(count=Var("mu"), on="offspring", into="population"),
        "analyze": op.QualityAnalyzer(on="population"),
    }
    if not plus:
        del generation["add_parents"]
    return Graph(
        {
            "parameters": op.Assign(values={"mu": mu, "lam": lam}),
            "create": op.Create(count=Var("mu")),
            "create_step_sizes": op.BySpace(
                real=op.CreateStepSizes(limit=limit), otherwise=op.Skip()
            ),
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": Loop(generation),
        },
        variation=Variation(references={"parents": Reference(compare=op.ParentComparator())}),
        contract=Contract(steady={} if plus else None),
    )


@checked
def os_es(
    *,
    mu: int = 10,
    rho: int | None = None,
    lam: int | None = None,
    plus: bool = False,
    crossover: Operator | None = None,
    mutation: Operator | None = None,
    sigma_limit: float = 0.1,
    success_ratio: float | None = None,
    comparison_factor: float = 0.5,
    batch_size: int | None = None,
    max_pressure: float | None = DEFAULT,
    at_limit: str | None = None,
    reference: str | None = None,
) -> Graph:
    """The evolution strategy with offspring selection; `lam` has no effect."""
    graph = es(
        mu=mu,
        rho=rho,
        lam=lam,
        plus=plus,
        crossover=crossover,
        mutation=mutation,
        sigma_limit=sigma_limit,
    )
    return with_offspring_selection(
        graph,
        success_ratio=success_ratio,
        comparison_factor=comparison_factor,
        batch_size=batch_size,
        max_pressure=max_pressure,
        at_limit=at_limit,
        reference=reference,
    )
