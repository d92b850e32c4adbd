"""The short way, for someone who comes from SciPy."""

import os
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from opgraph import (
    Checkpoint,
    Engine,
    Graph,
    OnFailure,
    ParallelEngine,
    Problem,
    Real,
    Result,
    Run,
    Space,
    Stop,
)
from opgraph.algorithms.cma import cma_es
from opgraph.algorithms.evolution_strategy import es
from opgraph.algorithms.restarts import with_restarts
from opgraph.algorithms.scipy_habits import callback_of, space_of, with_arguments
from opgraph.toolkit import checked

#: Above this, a full covariance matrix costs much time and is rarely learnt within the budget.
_LARGEST_FULL = 500


@checked
def minimize(
    function: Callable[..., Any],
    bounds: Any,
    *,
    x0: ArrayLike | None = None,
    args: Any = (),
    evaluations: int | None = None,
    seconds: float | None = None,
    target: float | None = None,
    seed: int | None = None,
    vectorized: bool = False,
    algorithm: Graph | None = None,
    engine: Engine | None = None,
    callback: Callable[..., Any] | None = None,
    on_failure: OnFailure | None = None,
    checkpoint: Checkpoint | str | os.PathLike[str] | None = None,
    workers: int | None = None,
    journal: bool | str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Result:
    """Minimise `function(x, *args)`, and return a result with `x` and `fun`.

    `bounds` is a (lower, upper) pair per variable, SciPy's `Bounds`, or a space. Without
    `evaluations` or `seconds`, the budget is 2,000 evaluations per variable. Real vectors get
    CMA-ES with restarts, diagonal above 500 variables, whose first start is at `x0`. Other spaces
    get a (10/2 + 50)-ES.

    `callback` gets the run, or what SciPy passes if it has one of SciPy's signatures. `workers`
    stands for a parallel engine, with -1 for one per core. An error has the run as `error.run`.
    """
    space = space_of(bounds, x0)
    problem = Problem(with_arguments(function, args), space, vectorized=vectorized, initial=x0)
    if evaluations is None and seconds is None:
        evaluations = 2000 * space.n
    stop = Stop(evaluations=evaluations, seconds=seconds, target=target)
    graph = _default(space) if algorithm is None else algorithm
    run = Run(graph, problem, seed=seed, stop=stop, on_failure=on_failure, journal=journal)
    engine = _engine(engine, workers, run.on_failure)
    return run.execute(
        engine, checkpoint=checkpoint, callback=callback_of(callback), progress=progress
    )


def _engine(engine: Engine | None, workers: int | None, policy: OnFailure) -> Engine | None:
    if engine is not None and workers is not None:
        raise TypeError(
            "Give either engine or workers, which stands for og.ParallelEngine(workers)."
        )
    if workers is not None:
        return ParallelEngine(None if workers == -1 else workers)
    return ParallelEngine(1) if engine is None and policy.timeout is not None else engine


def _default(space: Space) -> Graph:
    if isinstance(space, Real):
        return with_restarts(cma_es(diagonal=space.n > _LARGEST_FULL), max_restarts=None)
    return es(mu=10, rho=2, lam=50, plus=True)
