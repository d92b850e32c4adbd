"""What the survivor selectors for several objectives share."""

from typing import Any

import attrs
import numpy as np

from opgraph import GraphError, Problem, Var
from opgraph.operators.selection.selectors import Selector
from opgraph.toolkit import Array, brief, parameter

#: One number for all objectives, one number for each, or several such points.
ReferencePoint = Any

_MOVING = np.zeros(0)
#: So an early outlier cannot flatten an objective for good.
_NARROWEST = 1 / 3


@attrs.frozen(kw_only=True, slots=False)
class Survival(Selector):
    """A selector that keeps at most `count` individuals, none of them twice."""

    needs_objectives = "several"


def _check_reference(name: str, value: Any, dimensions: int) -> Any:
    try:
        numbers = np.array(value)
    except ValueError:
        numbers = np.array(None)
    if numbers.dtype.kind not in "iuf" or numbers.ndim > dimensions or not numbers.size:
        forms = "a number, or a number per objective"
        several = ", or a list of such points" if dimensions > 1 else ""
        raise TypeError(f"{name} must be {forms}{several}, not {brief(value)}.")
    if not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be finite, not {brief(value)}.")
    plain = numbers.astype(float).tolist()
    return (
        tuple(map(tuple, plain)) if numbers.ndim == 2 else tuple(plain) if numbers.ndim else plain
    )


def reference_field(*, sets: bool = False) -> Any:
    """A field for an optional reference point; with `sets`, also for several."""
    return parameter(lambda name, value: _check_reference(name, value, 1 + sets), None)


def check_reference(point: ReferencePoint, problem: Problem) -> None:
    """Refuse a reference point that does not fit the problem."""
    if isinstance(point, tuple) and np.shape(point)[-1] != problem.objectives:
        raise GraphError(
            f"reference_point has {np.shape(point)[-1]} values, but the problem has "
            f"{problem.objectives} objectives. Give one value for each, or one number for all."
        )


def reference_costs(point: ReferencePoint, problem: Problem) -> Array:
    """Return a reference point or set as costs, or an empty array for one that moves."""
    if point is None:
        return _MOVING
    check_reference(point, problem)
    return problem.costs(np.asarray(point) + np.zeros(problem.objectives))


def proportions(costs: Array, worst: Array | None) -> tuple[Array, float, Array]:
    """Compare each objective's finite range with what it would be up to the `worst` costs so far.

    Return those shares relative to the widest, the widest itself, and the worst costs from now on.
    """
    finite = np.isfinite(costs)
    low = costs.min(axis=0, where=finite, initial=np.inf) / 2  # Halves cannot overflow.
    high = costs.max(axis=0, where=finite, initial=-np.inf)
    worst = high if worst is None else np.maximum(worst, high)
    extents, varies = np.ones(len(low)), high / 2 > low
    np.divide(high / 2 - low, worst / 2 - low, out=extents, where=varies)
    widest = extents.max(where=varies, initial=1e-300) if varies.any() else 1.0
    return np.clip(extents / widest, _NARROWEST, 1.0), widest, worst


def known_count(count: int | Var | None) -> int:
    """Return a count as far as it is known before the run: a variable's default, or else 1."""
    return int((count.default if isinstance(count, Var) else count) or 1)


def check_effort(seconds: float, limit: float, n: int, objectives: int) -> None:
    """Refuse an exact step of more than `limit` seconds, since a run has hundreds or more."""
    if seconds > limit:
        raise GraphError(
            f"exact hypervolumes of {n:,} points in {objectives} objectives would make a run take "
            'hours or longer. Pass method="sampled", or force=True to insist.'
        )
