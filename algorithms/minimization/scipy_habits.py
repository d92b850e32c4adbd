"""The arguments of SciPy's minimisers, in opgraph's terms."""

import functools
import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from opgraph import Integer, Mixed, Real, Space
from opgraph.toolkit import Array, as_array, brief

#: What stands in for an open bound of a whole number.
_MOST = 1e15


def space_of(bounds: Any, x0: Any, integrality: Any = None) -> Space:
    """Return the space of `Bounds` or of pairs. Bounds for one variable serve all those of `x0`."""
    if isinstance(bounds, Space | Mapping):
        if integrality is not None:
            raise TypeError("A space says itself which variables are whole. Leave out integrality.")
        return bounds if isinstance(bounds, Space) else _with_names(bounds, x0)
    if hasattr(bounds, "reindex") and _has_names(x0) and set(bounds.index) == set(x0.keys()):
        bounds = bounds.reindex(list(x0.keys())).to_numpy()
    if isinstance(x0, Mapping):
        return space_of(_by_name(bounds, x0), x0, integrality)
    if bounds is None and x0 is None:
        raise TypeError("Give bounds, as in [(-5, 5)] * 10, or a starting point as x0, or both.")
    lower, upper = _limits([(None, None)] if bounds is None else bounds)
    shape = _shape_of(x0)
    if len(shape) > 1 and np.prod(shape[:-1]) > 1 and len(lower) in (1, np.prod(shape)):
        _doubt_rows(shape, len(lower))
    is_shared = len(lower) == 1 and shape
    space = Real(lower[0], upper[0], n=shape[-1]) if is_shared else Real(lower, upper)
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


def _shape_of(x0: Any) -> tuple[int, ...]:
    return as_array(x0).shape


def _doubt_rows(shape: tuple[int, ...], pairs: int) -> None:
    """Only bounds tell several starts from one matrix."""
    text = (
        f"x0 has the shape {shape}, and each row is taken for a start of {shape[-1]} variables. For "
        "one start, pass np.ravel(x0) and reshape x in the function. For several, say so with "
        f"bounds such as og.Real(None, None, n={shape[-1]})."
    )
    if len(shape) > 2 or pairs > 1:
        raise ValueError(text)
    warnings.warn(text, stacklevel=6)


def _has_names(x0: Any) -> bool:
    return hasattr(x0, "keys") and all(isinstance(name, str) for name in x0.keys())  # noqa: SIM118


def _by_name(bounds: Any, x0: Mapping[str, Any]) -> dict[str, Any]:
    """Return the pairs by name. They go in the order of `x0`, and a single one serves all."""
    pairs = list(zip(*_limits([(None, None)] if bounds is None else bounds), strict=True))
    if len(pairs) not in (1, len(x0)):
        raise ValueError(f"bounds has {len(pairs)} pairs for {len(x0)} names in x0. Give each one.")
    return dict(zip(x0, pairs * len(x0), strict=False))


def _with_names(bounds: Mapping[str, Any], x0: Any) -> Mixed:
    """Take a pair for a real, or for as many as `x0` has under that name."""
    parts = dict(bounds)
    for name, part in bounds.items():
        start = x0.get(name) if isinstance(x0, Mapping) else None
        if isinstance(start, Mapping) and not isinstance(part, Space):
            parts[name] = space_of(part if isinstance(part, Mapping) else [part], start)
        elif isinstance(part, tuple) and len(part) == 2:
            shape = _shape_of(start)
            if len(shape) > 1 or isinstance(start, str):
                raise ValueError(
                    f"x0[{name!r}] is no number or vector. Flatten it, or give a space for each "
                    "name as bounds, such as og.Choice(['a', 'b'])."
                )
            parts[name] = Real(*part, n=shape[0] if shape else None)
    return Mixed(parts)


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
    is_two_lists = isinstance(bounds, tuple) and len(bounds) == 2 and type(bounds[0]) is not tuple
    if is_two_lists and lower[0] < lower[1] and upper[0] < upper[1]:
        warnings.warn(
            f"bounds is read as the (lower, upper) pairs {pairs}. If that is meant, give a list of "
            "them. If it is all lower and then all upper bounds, give og.Real(lower, upper).",
            stacklevel=6,
        )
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
