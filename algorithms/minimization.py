"""The short way, for someone who comes from SciPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opgraph import Engine, Graph, Problem, Real, Result, Run, Space, Stop
from opgraph.algorithms.cma import cma_es
from opgraph.algorithms.evolution_strategy import es
from opgraph.algorithms.restarts import with_restarts
from opgraph.toolkit import checked

#: Above this, a full covariance matrix costs much time and is rarely learnt within the budget.
_LARGEST_FULL = 500


@checked
def minimize(
    function: Callable[..., Any],
    bounds: Any,
    *,
    x0: ArrayLike | None = None,
    args: tuple[Any, ...] = (),
    evaluations: int | None = None,
    seconds: float | None = None,
    target: float | None = None,
    seed: int | None = None,
    vectorized: bool = False,
    algorithm: Graph | None = None,
    engine: Engine | None = None,
    callback: Callable[[Run], Any] | None = None,
) -> Result:
    """Minimise `function(x, *args)`, and return a result with `x` and `fun`.

    `bounds` is a (lower, upper) pair per variable, SciPy's `Bounds`, or a space. Without
    `evaluations` or `seconds`, the budget is 2,000 evaluations per variable. Real vectors get
    CMA-ES with restarts, diagonal above 500 variables, whose first start is at `x0`. Other spaces
    get a (10/2 + 50)-ES.
    """
    space = _space(bounds)
    args = args if isinstance(args, tuple) else (args,)
    objective = (lambda x: function(x, *args)) if args else function
    problem = Problem(objective, space, vectorized=vectorized, initial=x0)
    if evaluations is None and seconds is None:
        evaluations = 2000 * space.n
    stop = Stop(evaluations=evaluations, seconds=seconds, target=target)
    graph = _default(space) if algorithm is None else algorithm
    return Run(graph, problem, seed=seed, stop=stop).execute(engine, callback=callback)


def _default(space: Space) -> Graph:
    if isinstance(space, Real):
        return with_restarts(cma_es(diagonal=space.n > _LARGEST_FULL), max_restarts=None)
    return es(mu=10, rho=2, lam=50, plus=True)


def _space(bounds: Any) -> Space:
    if isinstance(bounds, Space):
        return bounds
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return Real(bounds.lb, bounds.ub)
    try:
        lower, upper = np.array(bounds, dtype=float).reshape(len(bounds), 2).T
    except (TypeError, ValueError):
        raise ValueError(
            f"bounds must hold a (lower, upper) pair per variable, as in [(-5, 5)] * 10, not {bounds!r}."
        ) from None
    return Real(lower, upper)
