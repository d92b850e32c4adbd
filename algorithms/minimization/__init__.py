"""The short way, for someone who comes from SciPy."""

import logging
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from opgraph import (
    Checkpoint,
    Engine,
    Graph,
    ObjectiveError,
    OnFailure,
    ParallelEngine,
    Problem,
    Real,
    Result,
    Run,
    Space,
    Stop,
)
from opgraph.algorithms.automatic import auto
from opgraph.algorithms.minimization.advice import advising
from opgraph.algorithms.minimization.callbacks import callback_of
from opgraph.algorithms.minimization.scipy_constraints import WithConstraints, constraints_of
from opgraph.algorithms.minimization.scipy_habits import space_of, with_arguments
from opgraph.toolkit import Array, Coordinates, as_array, check_integer, checked

#: A cache holds at most so many numbers unless it is asked for.
_MOST_CACHED = 2 * 10**6


@advising
@checked
def minimize(
    function: Callable[..., Any],
    bounds: Any = None,
    *,
    x0: Any = None,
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
    constraints: Any = None,
    equalities: int = 0,
    tolerance: float = 1e-4,
    integrality: Any = None,
    cache: bool | None = None,
    batch: int | None = None,
) -> Result:
    """Minimise `function(x, *args)`, and return a result with `x` and `fun`.

    `bounds` is a (lower, upper) pair per variable, SciPy's `Bounds`, a space or a dict of spaces.
    With `x0`, any of them may be None or infinite. `integrality` marks the whole numbers. Without
    `evaluations` or `seconds`, the budget is 2,000 evaluations per variable. The `algorithm` is by
    default `auto(batch=batch)`, whose first start is at `x0`. That may also be several starts in
    rows, a result, a journal or a CSV file. If `x0` or `bounds` is a dict, the function gets one.

    `constraints` are SciPy's objects or dicts, one or a list. Or, as in `og.Problem`, it and
    `equalities` count the values in the function's own `og.Outcome`; left out, those counts cost one
    more call. Equalities hold within `tolerance`. With `cache`, no point is evaluated twice.
    The default algorithm has one on a discrete space, unless that is too large for repeats or the
    budget times the variables exceeds 2,000,000. For an objective with noise of its own, turn it off.

    `callback` gets the run, or what SciPy passes if it has one of SciPy's signatures. `workers`
    stands for a parallel engine, with -1 for one per core. It never changes the result, so to keep
    16 workers busy, also give `batch=16`. If the function can crash its process, give `on_failure`
    with them, which sends every call to a worker. An error has the run as `error.run`.

    To maximise, or for several objectives, give an `og.Problem` to `og.Run(auto(), ...)`.
    """
    space, objective = space_of(bounds, x0, integrality), with_arguments(function, args)
    graph = _algorithm(algorithm, batch, getattr(engine, "workers", workers))
    if evaluations is None and seconds is None:
        evaluations = 2000 * space.n
    stop = Stop(evaluations=evaluations, seconds=seconds, target=target)
    options: dict[str, Any] = {
        "vectorized": vectorized,
        "initial": x0,
        "tolerance": tolerance,
        "cache": cache,
    }
    if cache is None:
        options["cache"] = algorithm is None and _would_repeat(objective, space, stop.evaluations)
    stored = checkpoint is not None or not isinstance(journal, bool | None)

    def new_run(counts: tuple[int, int], journal: Any) -> Run:
        problem = Problem(objective, space, constraints=counts[0], equalities=counts[1], **options)
        return Run(graph, problem, seed=seed, stop=stop, on_failure=on_failure, journal=journal)

    def first_rows() -> Array:
        """Return what the run will evaluate first, so that a call there is not lost, and spares."""
        nonlocal seed
        twin = new_run((1, 0), None)
        seed = twin.seed if isinstance(journal, bool | None) else seed  # A file may hold the seed.
        spares = twin.problem.space.sample(10, np.random.default_rng(twin.seed))
        return np.concatenate((space.to_rows(twin.ask()), spares)).astype(space.dtype)

    def execute(counts: tuple[int, int]) -> Result:
        run = new_run(counts, journal)
        return run.execute(
            _engine(engine, workers, run.on_failure),
            checkpoint=checkpoint,
            callback=callback_of(callback),
            progress=progress,
        )

    counted = isinstance(constraints, int | np.integer)
    counts = check_integer("constraints", constraints, 0) if counted else 0, equalities
    if not counted and constraints is not None and (given := constraints_of(constraints, space.n)):
        if equalities:
            raise TypeError(
                "SciPy's constraints say themselves which are equalities. Leave out that count."
            )
        objective = joint = WithConstraints(objective, given, space, vectorized)
        joint.learn_sizes(first_rows, forgiving=on_failure is not None)
        counts = joint.counts()
    try:
        return execute(counts)
    except ObjectiveError as error:
        found = _counts_in(error, vectorized)
        if found in (None, counts) or stored or counted or equalities:
            raise
    return execute(found)


def _algorithm(algorithm: Graph | None, batch: int | None, workers: int | None) -> Graph:
    if algorithm is not None and batch is not None:
        raise TypeError("Give either algorithm or batch, which stands for auto(batch=batch).")
    if algorithm is not None and algorithm != auto():
        return algorithm
    count = os.cpu_count() if workers == -1 else workers
    if batch is None and isinstance(count, int) and count > 1:
        logging.getLogger("opgraph").warning(
            "Some of the %d workers will be idle, since their number never changes the search. "
            "Pass batch=%d%s to keep them busy, or batch=1%s for the fewest evaluations.",
            count,
            count,
            *(("", "") if algorithm is None else (" to auto()", " in place of the algorithm")),
        )
    return auto(batch=1 if batch is None else batch)


def _would_repeat(objective: Callable[..., Any], space: Space, evaluations: int | None) -> bool:
    """Restarts end on the same whole numbers, and in a small space they cross each other's paths."""
    if evaluations is None or evaluations * space.n > _MOST_CACHED:
        return False
    axes = Coordinates.of(space)
    if {"real", "own"} & set(axes.kinds) or Problem(objective, Real(0, 1)).noisy:
        return False
    return bool(axes.solution_count < 1e9 or (axes.ordered & (axes.span > 4)).any())


def _counts_in(error: BaseException, vectorized: bool) -> Any:
    """Return the sizes of `g` and `h`, if a run ended on its first outcome because it had others."""
    outcome = getattr(error.__cause__, "outcome", None)
    if outcome is None or vars(error)["run"].result.best_solution is not None:
        return None
    rows = as_array(outcome.quality).size if vectorized else 1
    return tuple(
        0 if part is None else as_array(part).size // rows for part in (outcome.g, outcome.h)
    )


def _engine(engine: Engine | None, workers: int | None, policy: OnFailure) -> Engine | None:
    if engine is not None and workers is not None:
        raise TypeError(
            "Give either engine or workers, which stands for og.ParallelEngine(workers)."
        )
    if workers is not None:
        return ParallelEngine(None if workers == -1 else workers)
    return ParallelEngine(1) if engine is None and policy.timeout is not None else engine
