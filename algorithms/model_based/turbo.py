"""Bayesian optimisation in a trust region, after TuRBO (Eriksson et al. 2019)."""

from opgraph import Graph, Loop, Operator, Var
from opgraph import operators as op
from opgraph.toolkit import check_integer, checked


@checked
def turbo(
    *, mu: int | None = None, lam: int = 1, memory: int = 100, tolerance: float = 1e-3
) -> Graph:
    """Bayesian optimisation near the best solution, for budgets of up to some hundred evaluations.

    After `mu` random solutions, each generation fits Gaussian processes to at most `memory` results
    and evaluates the `lam` solutions that promise most. It models constraints and failures too,
    and takes reals, integers, bits, choices, permutations and their mixtures. It ends when its
    steps have shrunk to `tolerance` times the ranges. A generation takes some milliseconds.

    Unlike the paper's, it maximises the expected improvement, and resizes its region after every
    generation. A choice among numbers that are listed by size is modelled as ordered.
    """
    generation: dict[str, Operator] = {
        "fit_models": op.FitGaussianProcesses(on="population"),
        "mutate": op.ProposeByImprovement(),
        "evaluate": op.Evaluate(on="offspring"),
        "adapt": op.ResizeTrustRegion(tolerance=tolerance, on="offspring"),
        "add_parents": op.Merge(sources=("population", "offspring"), into="offspring"),
        "select_survivors": op.RecentSelector(
            count=check_integer("memory", memory, 4), on="offspring", into="population"
        ),
        "analyze": op.QualityAnalyzer(on="population"),
    }
    sizes = {
        "mu": None if mu is None else check_integer("mu", mu),
        "lam": check_integer("lam", lam),
    }
    return Graph(
        {
            "parameters": op.Assign(values=sizes),
            "create_region": op.CreateTrustRegion(),
            "create": op.Create(count=Var("mu")),
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": Loop(generation),
        }
    )
