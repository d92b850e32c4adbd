"""Callbacks with SciPy's signatures, as functions of the run."""

import functools
import inspect
import warnings
from collections.abc import Callable
from typing import Any

from opgraph import Run
from opgraph.toolkit import awaited

_REMEDY = "This callback gets the run. For the best point, name its parameter xk: lambda xk: ..."
#: Parameters, and a list's method, whose names show that a point is expected.
_FOR_POINTS = {"x", "x_k", "xi", "point", "params", "theta", "append"}


def callback_of(callback: Callable[..., Any] | None) -> Callable[[Run], Any] | None:
    """Return a function of the run, also for a callback with one of SciPy's signatures."""
    if callback is None:
        return None
    try:
        parameters = inspect.signature(callback).parameters
    except (TypeError, ValueError):
        return callback
    needed = [p for p in parameters.values() if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    if set(parameters) == {"intermediate_result"}:
        return lambda run: awaited(callback(intermediate_result=run.result))
    if len(needed) == 3:  # dual_annealing
        return lambda run: awaited(callback((result := run.result).x, result.fun, 0))
    if len(needed) == 2 or "convergence" in parameters:  # differential_evolution
        return lambda run: awaited(callback(run.result.x, 0.0))
    if "xk" in parameters:
        return lambda run: awaited(callback(run.result.x))
    if _FOR_POINTS & {next(iter(parameters), ""), getattr(callback, "__name__", "")}:
        warnings.warn(f"{_REMEDY} If you mean the run, name it run.", stacklevel=6)
    return functools.partial(_with_run, callback, "run" in parameters)


def _with_run(callback: Callable[..., Any], is_meant: bool, run: Run) -> Any:
    try:
        return awaited(callback(run))
    except (TypeError, AttributeError, IndexError, ValueError) as error:
        shows_it = "Run" in str(error) or "dimension" in str(error)
        if shows_it and not is_meant and type(error).__module__ == "builtins":
            error.args = (f"{error}. {_REMEDY}",)
        raise
