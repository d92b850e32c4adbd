"""The arguments of SciPy's minimisers, in opgraph's terms."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from opgraph import Real, Run, Space


def space_of(bounds: Any, x0: Any) -> Space:
    """Return the space of `Bounds` or of pairs. Bounds for one variable serve all those of `x0`."""
    if isinstance(bounds, Space):
        return bounds
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        lower, upper = np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub)
    else:
        try:
            pairs = [[np.asarray(end, float).item() for end in pair] for pair in bounds]
            lower, upper = np.array(pairs).reshape(len(pairs), 2).T
        except (TypeError, ValueError):
            raise ValueError(
                "bounds must hold a (lower, upper) pair per variable, as in [(-5, 5)] * 10, not "
                f"{bounds!r}."
            ) from None
    if len(lower) == 1 and np.ndim(x0):
        return Real(lower[0], upper[0], n=np.shape(x0)[-1])
    return Real(lower, upper)


class WithArguments:
    """`function(x, *args)`, which shows the function's name and the parameters that are left."""

    __wrapped__: Callable[..., Any]

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
        functools.update_wrapper(self, function, updated=())
        self.args = args

    def __call__(self, x: Any, **generator: Any) -> Any:
        return self.__wrapped__(x, *self.args, **generator)

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(functools.partial(self.__wrapped__, None, *self.args))


def with_arguments(function: Callable[..., Any], args: Any) -> Callable[..., Any]:
    """Return the function of `x` alone. As in SciPy, what is no tuple is a single argument."""
    if not isinstance(args, tuple):
        args = (args,)
    return WithArguments(function, args) if args and callable(function) else function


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
        return lambda run: callback(intermediate_result=run.result)
    if len(needed) == 3:  # dual_annealing
        return lambda run: callback((result := run.result).x, result.fun, 0)
    if len(needed) == 2 or "convergence" in parameters:  # differential_evolution
        return lambda run: callback(run.result.x, 0.0)
    return (lambda run: callback(run.result.x)) if "xk" in parameters else callback
