"""The arguments of SciPy's minimisers, in opgraph's terms."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from opgraph import Integer, Mixed, Real, Run, Space
from opgraph.toolkit import Array, brief

#: What stands in for an open bound of a whole number.
_MOST = 1e15


def space_of(bounds: Any, x0: Any, integrality: Any = None) -> Space:
    """Return the space of `Bounds` or of pairs. Bounds for one variable serve all those of `x0`."""
    if isinstance(bounds, Space | Mapping):
        if integrality is not None:
            raise TypeError("A space says itself which variables are whole. Leave out integrality.")
        return bounds if isinstance(bounds, Space) else Mixed(bounds)
    if bounds is None and x0 is None:
        raise TypeError("Give bounds, as in [(-5, 5)] * 10, or a starting point as x0, or both.")
    lower, upper = _limits([(None, None)] if bounds is None else bounds)
    if len(lower) == 1 and np.ndim(x0):
        space = Real(lower[0], upper[0], n=np.shape(x0)[-1])
    else:
        space = Real(lower, upper)
    if x0 is None and not np.isfinite([lower, upper]).all():
        raise ValueError(
            "Some bounds are open, so nothing tells where to begin. Give a guess as x0."
        )
    if integrality is None:
        return space
    flags = np.atleast_1d(integrality)
    if flags.shape not in ((1,), (space.n,)) or not np.isin(flags, (0, 1)).all():
        raise ValueError(
            f"integrality needs True or False for each of the {space.n} variables, not "
            f"{brief(integrality)}."
        )
    return (
        PartlyWhole(space.lower, space.upper, np.broadcast_to(flags, space.n))
        if flags.any()
        else space
    )


def _limits(bounds: Any) -> tuple[Array, Array]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub), strict=True)
    try:
        pairs = [(_end(low, -np.inf), _end(high, np.inf)) for low, high in bounds]
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must hold a (lower, upper) pair per variable, as in [(-5, 5)] * 10, not "
            f"{bounds!r}. A starting point goes by name, as x0=."
        ) from None
    lower, upper = np.array(pairs).reshape(len(pairs), 2).T
    return lower, upper


def _end(given: Any, open_end: float) -> float:
    return open_end if given is None else float(np.asarray(given, float).item())


class PartlyWhole(Mixed):
    """Vectors of floats, which are whole numbers where `whole` says so."""

    def __init__(self, lower: Array, upper: Array, whole: Array) -> None:
        self.whole = whole = whole.astype(bool)
        low = np.where(whole, np.ceil(np.maximum(lower, -_MOST)), lower)
        high = np.where(whole, np.floor(np.minimum(upper, _MOST)), upper)
        for i in np.flatnonzero(low > high)[:1]:
            raise ValueError(
                f"No whole number lies between {lower[i]:g} and {upper[i]:g}, the bounds of variable "
                f"{i}. Widen them, or change integrality."
            )
        runs = np.split(np.arange(len(whole)), np.flatnonzero(np.diff(whole)) + 1)
        kinds = [Integer if whole[at[0]] else Real for at in runs]
        super().__init__(
            {f"x{at[0]}": kind(low[at], high[at]) for kind, at in zip(kinds, runs, strict=True)}
        )

    to_value, to_columns = Space.to_value, Space.to_columns
    to_values = to_batch = Space.to_values

    def to_rows(self, values: Any) -> Array:
        """Return one row per solution, rounded where it must be whole."""
        rows = Space.to_rows(self, values)
        return np.where(self.whole, np.rint(rows), rows)

    def __repr__(self) -> str:
        return repr(Mixed(self.parts))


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
