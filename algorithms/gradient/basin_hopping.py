"""Basin hopping (Wales and Doye 1997), in its monotonic form, mixed with random restarts."""

from opgraph import Graph
from opgraph import operators as op
from opgraph.algorithms.combinators.splices.restarts import with_restarts
from opgraph.algorithms.gradient.quasi_newton import quasi_newton
from opgraph.toolkit import checked


@checked
def basin_hopping(*, batch: int = 1) -> Graph:
    """Many descents of `quasi_newton`, from random points and from near the best so far.

    It suits a smooth objective with several optima, also under constraints. Each descent starts at
    the best of some candidates, and is given up once it cannot get below the earlier ones. The
    search ends if a descent finds noise or a plateau, or if the best one keeps running into a region
    where evaluations fail, whose edge it cannot follow. `batch` is that of `quasi_newton`.
    """
    descent = (
        quasi_newton(batch=batch)
        .replace("create", op.CreateHops(count=1, batch=batch))
        .insert_after(
            "evaluate_initial",
            op.BestSelector(count=1, on="population", into="population"),
            name="select_start",
        )
        .insert_after("stop_on_convergence", op.AbandonDescent(), name="abandon_descent")
    )
    final = ("noise", "plateau", "failing region")
    again = op.Restart(growth=1, max_restarts=None, sizes=(), final=final)
    return with_restarts(descent).replace("restart", again)
