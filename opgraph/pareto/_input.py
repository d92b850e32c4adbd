"""Checks on users' points, and their form for the algorithms."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.lazy import LazyModule
from opgraph.base.validation import check_flag

if TYPE_CHECKING:
    from opgraph.pareto import _kernels as kernels
else:
    kernels = LazyModule("opgraph.pareto._kernels")
moocore = LazyModule("moocore")

__all__ = ["Box", "Flags", "box", "finite", "kernels", "moocore", "numbers", "rows", "signs"]

Flags: TypeAlias = bool | Sequence[bool]


def numbers(name: str, values: Any) -> Array:
    """Return `values` as an array of floats."""
    try:
        if values is None or np.iscomplexobj(values):
            raise TypeError
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold real numbers, as many in every row.") from None


def finite(name: str, values: Any) -> Array:
    """Return `values` as an array of finite floats."""
    array = numbers(name, values)
    if not array.size or not np.isfinite(array).all():
        raise ValueError(f"{name} is empty or holds NaN or infinity. Give finite numbers.")
    return array


def rows(points: ArrayLike, objectives: int = 1, name: str = "points") -> Array:
    """Return one point per row. A vector is one point; `[]` is no point of `objectives` values."""
    array = numbers(name, points)
    if array.shape == (0,):
        return np.zeros((0, objectives))
    if array.ndim not in (1, 2) or not array.shape[-1]:
        raise ValueError(
            f"{name} needs a row per point and a column per objective, not shape {array.shape}."
        )
    return np.atleast_2d(array)


def signs(maximize: Flags, objectives: int) -> Array:
    """Return the factors that turn qualities into costs."""
    if np.ndim(maximize) == 0:
        return np.full(objectives, -1.0 if check_flag("maximize", maximize) else 1.0)
    flags = [check_flag("maximize", flag) for flag in np.asarray(maximize, dtype=object)]
    if len(flags) != objectives:
        raise ValueError(f"maximize has {len(flags)} flags for {objectives} objectives.")
    return np.where(flags, -1.0, 1.0)


class Box(NamedTuple):
    """The points that are better than the reference point in every objective, as finite costs.

    Each objective is scaled by a power of two, which loses no bit, to a range of about 1.
    """

    costs: Array
    reference: Array
    #: Which of the given points these are.
    inside: Array
    #: Which of these had an infinitely good value, for which a finite one stands.
    unbounded: Array
    exponent: int

    def unscale(self, volume: Any) -> Any:
        """Return a volume in the units of the given points."""
        with np.errstate(over="ignore", under="ignore"):
            return np.ldexp(volume, self.exponent)


def box(points: ArrayLike, reference_point: ArrayLike, maximize: Flags) -> Box:
    """Check and prepare the arguments of a hypervolume."""
    reference = finite("reference_point", reference_point)
    qualities = rows(points, reference.size)
    objectives = qualities.shape[1]
    if reference.shape not in ((), (objectives,)):
        given = f"{reference.size} values" if reference.ndim == 1 else f"shape {reference.shape}"
        raise ValueError(
            f"reference_point has {given}, but the points have {objectives} objectives. "
            "Give one value per objective, or a single number for all."
        )
    turn = signs(maximize, objectives)
    costs, reference = qualities * turn, reference * turn
    inside = np.asarray((costs < reference).all(axis=1))
    costs = costs[inside]
    endless = np.isinf(costs)
    best = np.vstack([np.where(endless, reference, costs), reference]).min(axis=0)
    exponents = np.frexp(reference / 2 - best / 2)[1] + 1
    best = np.ldexp(best, -exponents)
    costs = np.where(endless, best - 1 - np.abs(best), np.ldexp(costs, -exponents))
    reference = np.ldexp(reference, -exponents)
    return Box(costs, reference, inside, endless.any(axis=1), int(exponents.sum()))
