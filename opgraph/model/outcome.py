"""What an objective returns, checked and turned into arrays."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array, as_array
from opgraph.base.errors import BadReturn
from opgraph.base.names import brief
from opgraph.base.validation import Checked
from opgraph.model.extras import Extras, checked_extras, extras_by_row, extras_column

#: Seven in eight whole numbers that have wrapped around land in this range of sizes.
_WRAPPED = (2.0**60, 2.0**63)
_FLAGS = frozenset((bool, np.bool_))


@attrs.frozen
class Outcome(Checked):
    """An objective's answer with all its parts.

    `g` are the constraints, which hold at or below 0, and `h` the equalities, which hold at 0.
    `extras` are numbers, arrays and text by name, which stay with the solution. A vectorised
    objective gives one entry per row in each of them.
    """

    quality: ArrayLike | None
    g: ArrayLike | None = None
    h: ArrayLike | None = None
    extras: Mapping[str, Any] | None = None


class Shape(NamedTuple):
    """How many values a problem's objective returns, and how closely its equalities must hold."""

    objectives: int
    constraints: int
    equalities: int
    tolerance: float

    def excess(self, g: Array) -> Array:
        """Return the values of `Values.g` turned so that all hold at or below 0."""
        if not self.equalities:
            return g
        split = self.constraints
        return np.concatenate((g[..., :split], np.abs(g[..., split:]) - self.tolerance), axis=-1)

    def names(self) -> list[str]:
        """Return a name for each of the values of `Values.g`."""
        counts = {"g": self.constraints, "h": self.equalities}
        return [f"{part}[{i}]" for part, count in counts.items() for i in range(count)]

    def violated(self, g: Array) -> dict[str, float]:
        """Return by how much one solution misses each constraint that it does not meet."""
        values = zip(self.names(), g.tolist(), self.excess(g), strict=True)
        return {name: abs(value) for name, value, excess in values if excess > 0}


#: The results of one solution or of several: the qualities; the constraints followed by the
#: equalities, if there are any; and the extras, if there are any.
Values = tuple[Any, Array | None, Any]


def blank(shape: Shape, count: int) -> tuple[Array, Array | None]:
    """Return the qualities and constraint values of `count` failed evaluations."""
    width = shape.constraints + shape.equalities
    quality = np.empty(count if shape.objectives == 1 else (count, shape.objectives))
    quality.fill(np.nan)
    return quality, np.full((count, width), np.nan) if width else None


def part_of(values: Values, rows: Array | slice | int) -> Values:
    """Return the results of some rows of a batch."""
    quality, g, extras = values
    return quality[rows], None if g is None else g[rows], None if extras is None else extras[rows]


def stacked(shape: Shape, results: Sequence[Values]) -> Values:
    """Return the results of single solutions as those of a batch."""
    quality, g = blank(shape, len(results))
    for i, (row_quality, row_g, _) in enumerate(results):
        quality[i] = row_quality
        if g is not None:
            g[i] = row_g
    return quality, g, extras_column([extras for _, _, extras in results])


def parse(shape: Shape, answer: Any, rows: tuple[int, ...]) -> Values:
    """Check an objective's answer for one solution (`rows` is empty) or for several."""
    constrained = shape.constraints or shape.equalities
    if isinstance(answer, float) and not (rows or constrained) and shape.objectives == 1:
        return answer, None, None
    if rows and isinstance(answer, list | tuple) and _is_by_row(answer, rows[0]):
        return stacked(shape, [parse(shape, one, ()) for one in answer])
    g = h = None
    extras: Extras | Array | None = None
    if isinstance(answer, Outcome):
        _check_parts(shape, answer)
        if answer.extras is not None:
            extras = extras_by_row(answer.extras, *rows) if rows else checked_extras(answer.extras)
        answer, g, h = answer.quality, answer.g, answer.h
    elif constrained and not _is_failure(answer):
        answer, g, h = _parts(shape, answer)
    try:
        quality = _numbers(answer, rows, shape.objectives, "objectives")
    except BadReturn as error:
        if isinstance(answer, tuple) and len(answer) == 2 and not constrained:
            error.args = (f"{error} If it is a pair (quality, g), give constraints=<size of g>.",)
        raise
    limits = None
    if shape.constraints:
        limits = _numbers(g, rows, shape.constraints, "constraints")
    if shape.equalities:
        h = _numbers(h, rows, shape.equalities, "equalities")
        limits = h if limits is None else np.concatenate((limits, h), axis=-1)
    return (quality[..., 0] if shape.objectives == 1 else quality), limits, extras


def parse_rows(shape: Shape, answer: Any, count: int) -> Values:
    """Check the values that a user gives for `count` rows. One row needs no list around it."""
    try:
        return parse(shape, answer, (count,))
    except BadReturn:
        if count == 1:
            with contextlib.suppress(BadReturn):
                return stacked(shape, [parse(shape, answer, ())])
        raise


def as_answer(shape: Shape, values: Values) -> Any:
    """Undo `parse` for a batch."""
    quality, g, extras = values
    if g is None and extras is None:
        return quality
    answers, split = [], shape.constraints
    for i in range(len(quality)):
        below, at = (None, None) if g is None else (g[i, :split], g[i, split:])
        answers.append(Outcome(quality[i], below, at, None if extras is None else extras[i]))
    return answers


def _is_by_row(answer: Sequence[object], count: int) -> bool:
    """Tell whether this is one `Outcome` or failure per row."""
    return len(answer) == count and (
        Outcome in map(type, answer) or all(entry is None for entry in answer)
    )


def _check_parts(shape: Shape, outcome: Outcome) -> None:
    for part, name in (("g", "constraints"), ("h", "equalities")):
        values, count = getattr(outcome, part), getattr(shape, name)
        if values is None and count and not _is_failure(outcome.quality):
            raise BadReturn(f"The problem has {name}={count}, so the Outcome needs {part}=[...].")
        if values is not None and not count and as_array(values).size:
            error = BadReturn(
                f"The Outcome has {part}, so the problem needs {name}=<their number>."
            )
            error.outcome = outcome
            raise error


def _parts(shape: Shape, answer: Any) -> tuple[Any, Any, Any]:
    size = len(answer) if isinstance(answer, tuple | list) else 0
    if size == 3 and shape.equalities:
        return answer[0], answer[1], answer[2]
    if size == 2 and not (shape.constraints and shape.equalities):
        return answer[0], answer[1], answer[1]
    wanted = (
        f"equalities={shape.equalities} the objective must return og.Outcome(quality, "
        f"{'g=[...], ' * bool(shape.constraints)}h=[...])"
        if shape.equalities
        else f"constraints={shape.constraints} the objective must return a pair (quality, g)"
    )
    raise BadReturn(f"With {wanted}, not {brief(answer)}.")


def _numbers(answer: Any, rows: tuple[int, ...], width: int, parameter: str) -> Array:
    shape = (*rows, width)
    if answer is None or (not rows and _is_failure(answer)):
        return np.full(shape, np.nan)
    if rows and isinstance(answer, list | tuple | np.ndarray) and _has_gaps(answer):
        answer = [_numbers(row, (), width, parameter) for row in answer]
    try:
        masked = type(answer).__module__.startswith("numpy.ma")
        values = as_array(answer.astype(float).filled(np.nan) if masked else answer)
        kind = values.dtype.kind
        text = kind == "O" and any(isinstance(v, str | bytes) for v in values.flat)
        if kind not in "biufO" or text:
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
    if kind in "iu" and type(answer) is not int and values.size:
        warn_if_wrapped(values.item(0) if values.size == 1 else np.abs(values).max())
    if parameter == "objectives" and kind == "b" and hasattr(answer, "dtype"):
        warnings.warn(
            "The objective gave NumPy's True or False, as a sum of booleans by + or @ does. To count "
            "bits, use og.Binary(n, dtype=int). If 1 or 0 is meant, multiply by 1.0.",
            stacklevel=1,
        )
    elif parameter != "objectives" and (kind == "b" or _holds_flags(answer)):
        warnings.warn(
            "A constraint is True or False, and True counts as 1, which means violated. Return by "
            "how much it is missed, as 1 - x for x >= 1, or else 0.0 where it holds and 1.0 where not.",
            stacklevel=1,
        )
    return values.reshape(shape)


def _holds_flags(answer: Any) -> bool:
    """Look among a list's numbers, or those of its first row, where NumPy would hide them."""
    if type(answer) not in (list, tuple) or not answer:
        return False
    return not _FLAGS.isdisjoint(map(type, answer)) or _holds_flags(answer[0])


def warn_if_wrapped(value: float) -> None:
    """Warn of a value that arithmetic on whole numbers gives when it overflows."""
    if _WRAPPED[0] <= abs(value) <= _WRAPPED[1] and value != _WRAPPED[1]:  # That is sys.maxsize.
        warnings.warn(
            "The objective gave a value near the limit of int64, where NumPy's whole numbers overflow "
            "and wrap around. Compute with x.astype(float), or with x.tolist() for exact ones.",
            stacklevel=1,
        )


def _is_failure(value: object) -> bool:
    return value is None or (isinstance(value, float) and value != value)


def _has_gaps(rows: Sequence[object] | Array) -> bool:
    """Tell whether a single None or NaN stands for all values of some row."""
    if isinstance(rows, np.ndarray) and (rows.dtype != object or not rows.ndim):
        return False
    return any(map(_is_failure, rows))
