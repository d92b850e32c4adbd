"""Differential evolution (Storn and Price 1997), by default L-SHADE (Tanabe and Fukunaga 2014)."""

from opgraph import Contract, Graph, Loop, Operator, Reference, Var, Variation
from opgraph import operators as op
from opgraph.toolkit import check_flag, check_integer, checked


@checked
def de(
    *,
    mu: int | None = None,
    strategy: str = "current-to-pbest",
    crossover: str = "binomial",
    f: float | None = None,
    cr: float | None = None,
    shrink: bool = True,
) -> Graph:
    """Differential evolution: each of `mu` members competes with a child made from differences.

    `strategy` is "current-to-pbest", "rand/1" or "best/1", and `crossover` "binomial" or
    "exponential". The scale `f` and the crossover rate `cr` are learnt from the successful children,
    unless they are given. `mu` follows from the number of variables and the budget, and with
    `shrink` falls to 4 as that is spent. The classic is
    `de(mu=50, strategy="rand/1", f=0.5, cr=0.9, shrink=False)`.
    """
    generation: dict[str, Operator] = {
        "select_parents": op.Copy(source="population", into="offspring"),
        "draw_rates": op.DrawDifferentialRates(f=f, cr=cr),
        "mutate": op.DifferentialMutation(strategy=strategy),
        "recombine": op.DifferentialCrossover(kind=crossover),
        "evaluate": op.Evaluate(on="offspring"),
        "adapt": op.UpdateSuccessHistory(on="offspring"),
        "select_survivors": op.SlotSelector(on="offspring"),
        "shrink": op.ShrinkPopulation(),
        "analyze": op.QualityAnalyzer(on="population"),
    }
    if not check_flag("shrink", shrink):
        del generation["shrink"]
    successful = Reference(
        compare=op.SlotComparator(), success_ratio=0.2, max_pressure=5.0, at_limit="continue"
    )
    return Graph(
        {
            "parameters": op.Assign(
                values={"mu": None if mu is None else check_integer("mu", mu, 4)}
            ),
            "create_history": op.CreateSuccessHistory(),
            "create": op.Create(count=Var("mu")),
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": Loop(generation),
        },
        variation=Variation(references={"slot": successful}),
        contract=Contract(slots=True, sizes=("mu",), steady={}),
    )
