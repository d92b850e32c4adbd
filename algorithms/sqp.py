"""The quasi-Newton method: BFGS, with sequential quadratic programming under constraints.

See Nocedal and Wright (2006), chapters 6 to 8 and 18, and docs/quasi-newton.md.
"""

from opgraph import Contract, Graph, Loop
from opgraph import operators as op
from opgraph.toolkit import checked


@checked
def quasi_newton(*, memory: int | None = None, tolerance: float = 1e-12) -> Graph:
    """Descends from one point to the nearest optimum of a smooth objective, within its constraints.

    Each generation finds the slopes by finite differences, in one batch, and searches along the step
    that is best under a quadratic model. The model's curvature is a full matrix up to 200 variables,
    and beyond that, or with `memory`, the last so many steps. It ends when no step promises more than
    `tolerance` times the quality, or on noise or a plateau. Only real variables move.
    """
    differences = {
        "create_probes": op.CreateProbes(),
        "evaluate_probes": op.Evaluate(on="probes"),
        "read_probes": op.ReadProbes(),
    }
    line_search = {
        "create_trial": op.CreateTrial(),
        "evaluate_trial": op.Evaluate(on="trial"),
        "judge_trial": op.JudgeTrial(),
    }
    generation = {
        "plan_probes": op.PlanProbes(),
        "differences": Loop(differences, while_="probes_left"),
        "estimate_slopes": op.EstimateSlopes(),
        "update_curvature": op.UpdateCurvature(memory=memory),
        "solve_step": op.SolveStep(),
        "line_search": Loop(line_search, while_="searching"),
        "stop_on_convergence": op.StopOnConvergence(tolerance=tolerance),
        "analyze": op.QualityAnalyzer(on="population"),
    }
    unknown = dict.fromkeys(("probing", "curvature", "line", "descent"))
    return Graph(
        {
            "forget": op.Assign(values={**unknown, "coarseness": 0}),
            "create": op.CreateStart(count=1),
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": Loop(generation),
        },
        contract=Contract(sizes=()),
    )
