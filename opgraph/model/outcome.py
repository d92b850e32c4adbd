"""What an objective returns, checked and turned into arrays."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import BadReturn
from opgraph.base.names import brief


class Shape(Protocol):
    """How many values a problem's objective returns."""

    objectives: int
    constraints: int


def blank(problem: Shape, count: int) -> tuple[Array, Array | None]:
    """Return the values of `count` failed evaluations."""
    shape = (count,) if problem.objectives == 1 else (count, problem.objectives)
    g = np.full((count, problem.constraints), np.nan) if problem.constraints else None
    return np.full(shape, np.nan), g


def parse(problem: Shape, answer: Any, rows: tuple[int, ...]) -> tuple[Any, Array | None]:
    """Check an objective's answer for one solution (`rows` is empty) or for several."""
    g = None
    if problem.constraints:
        if _is_failure(answer):
            answer = (None, None)
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise BadReturn(
                f"With constraints={problem.constraints} the objective must return a pair "
                f"(quality, g), not {brief(answer)}."
            )
        answer, g = answer[0], _numbers(answer[1], rows, problem.constraints, "constraints")
    elif isinstance(answer, float) and not rows and problem.objectives == 1:
        return answer, None
    quality = _numbers(answer, rows, problem.objectives, "objectives")
    return (quality[..., 0] if problem.objectives == 1 else quality), g


def _numbers(answer: Any, rows: tuple[int, ...], width: int, parameter: str) -> Array:
    shape = (*rows, width)
    if answer is None or (not rows and _is_failure(answer)):
        return np.full(shape, np.nan)
    if rows and isinstance(answer, list | tuple | np.ndarray) and _has_gaps(answer):
        answer = [_numbers(row, (), width, parameter) for row in answer]
    try:
        masked = type(answer).__module__.startswith("numpy.ma")
        values = np.asarray(answer.astype(float).filled(np.nan) if masked else answer)
        text = values.dtype.kind == "O" and any(isinstance(v, str | bytes) for v in values.flat)
        if values.dtype.kind not in "biufO" or text:
            raise TypeError
        values = values.astype(float, order="C")
    except (TypeError, ValueError):
        raise BadReturn(
            f"The objective must return real numbers, not {type(answer).__name__} {brief(answer)}."
        ) from None
    if values.shape != shape and not (width == 1 and values.shape in (rows, rows or (1, 1))):
        wanted = rows if width == 1 else shape
        raise BadReturn(
            f"The objective returned shape {values.shape}, but {parameter}={width} and "
            f"vectorized={bool(rows)} call for {f'shape {wanted}' if wanted else 'one number'}."
        )
    return values.reshape(shape)


def _is_failure(value: object) -> bool:
    return value is None or (isinstance(value, float) and value != value)


def _has_gaps(rows: Sequence[object] | Array) -> bool:
    """Tell whether a single None or NaN stands for all values of some row."""
    if isinstance(rows, np.ndarray) and (rows.dtype != object or not rows.ndim):
        return False
    return any(map(_is_failure, rows))
