"""The quasi-Newton method: BFGS, with sequential quadratic programming under constraints.

See Nocedal and Wright (2006), chapters 6 to 8 and 18.
"""

from opgraph import Contract, Graph, Loop
from opgraph import operators as op
from opgraph.toolkit import checked


@checked
def quasi_newton(*, memory: int | None = None, tolerance: float = 1e-12, batch: int = 1) -> Graph:
    """Descends from one point to the nearest optimum of a smooth objective, within its constraints.

    Each generation finds the gradient by finite differences, in one batch, and searches along the step
    that is best under a quadratic model. The model's curvature is a full matrix up to 200 variables,
    and beyond that, or with `memory`, the last so many steps. It ends when no step promises more than
    `tolerance` times the quality, or on noise or a plateau. Only real variables move.

    With `batch`, each evaluation has a multiple of that many points, for as many workers. A step
    then takes two rounds if n is at most that.

    It starts at the problem's `initial`, at the best solution that it is handed, or at a random
    point. A generation has these nodes:

    1. `plan_probes`, `differences` and `estimate_slopes` take forward differences, as one batch of
       n points within the bounds. Beyond 2,896 variables they come in several, to bound their
       memory.
    2. `update_curvature` is BFGS on the Lagrangian, damped where it would not stay convex. Without
       `memory`, the limited form keeps 20 steps.
    3. `solve_step` finds the best step under the model, the linearised constraints and the bounds.
       If the linearisations contradict each other, it goes most of the way that they allow.
    4. `line_search` evaluates a point or a `batch` at a time, under the l1 merit function. A full
       step that violates curved constraints gets a second-order correction first. The penalties
       follow the multipliers, and rise where a flat cost makes those too low.
    5. `stop_on_convergence` goes on, starts the curvature afresh, takes coarser differences, or
       ends.

    Steps are measured by each variable's range, by its start under open bounds, and by factors on a
    log scale. Inequalities are aimed at from just inside, so that the result is strictly feasible.
    An equality written as two inequalities leaves no inside, so state it as an equality. A difference
    that fails or meets a huge penalty is tried on the other side, and the step does not go that
    way. A failed trial is shortened, and a failed start gives way to up to 100 random points.

    When a step gains nothing, the differences become central, and then grow to 1e-4 and 1e-2 of the
    range. That carries on over rounded outputs and slight noise. The `stop_reason` is then:

    - "converged": no step promises or gains anything. In a mixed space, whose other parts stay as
      they started, it is "converged in the real variables".
    - "noise": the objective takes `rng`, or its differences do not shrink with their distance.
    - "plateau": no difference changed any value.
    - "no step lowers the violation": the constraints cannot be met near here.
    - "no finite quality": every evaluation failed.

    It takes one objective, and no derivatives of your own. A generation takes about a millisecond,
    and longer where many bounds or constraints are active, so on cheap objectives SciPy is faster.
    """
    differences = {
        "create_probes": op.CreateDifferencePoints(batch=batch),
        "evaluate_probes": op.Evaluate(on="probes"),
        "read_probes": op.ReadDifferences(),
    }
    line_search = {
        "create_trial": op.CreateTrial(batch=batch),
        "evaluate_trial": op.Evaluate(on="trial"),
        "judge_trial": op.UpdateLineSearch(),
    }
    generation = {
        "plan_probes": op.PlanDifferences(),
        "differences": Loop(differences, while_="probes_left"),
        "estimate_slopes": op.EstimateGradients(),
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
