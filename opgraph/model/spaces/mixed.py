"""A space of named parts."""

import copy
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self, TypeAlias

import numpy as np

from opgraph.base.arrays import Array, as_array
from opgraph.base.errors import suggest
from opgraph.base.names import brief
from opgraph.base.validation import check_integer
from opgraph.model.spaces.base import Space, as_part, is_scalar
from opgraph.model.spaces.discrete import Choice

SpaceLike: TypeAlias = "Space | Mapping[str, SpaceLike]"


class Mixed(Space):
    """Named `parts`, each a space. The objective gets a dict with a value for each.

    A part that was made without a length, such as `Real(0, 1)`, gives a plain number. A solution
    is one row of floats, in which each part has the columns `slices[name]`.

    The objective, results, `initial`, `ask` and `tell` use dicts. A vectorised objective gets one
    dict with an array per part. `initial` takes a dict, a list of dicts, a dict of columns, a
    series, or a data frame with a column per part. Operators and `repair` see the rows, which hold
    each part's true values, or for a choice the option's position. A part may itself be a dict; its
    parts are then named "outer.inner".

    An algorithm varies each part with its operator for that kind of space:

    - All parts are crossed. Real parts with the same operator are varied as one vector, and count
      as one part.
    - A mutation changes about one part, and at least one. Half of that chance is shared equally,
      and half by size.
    - In `es` and `esp` the reals always mutate, by self-adaptive step sizes. Each other part's
      chance adapts too, within a factor of 4.

    `DefaultMutation` and `DefaultCrossover` choose other operators by kind or by name. A part's
    operator is a `Mutation` or a `Crossover` without a `Var`, and sees only that part's space and
    values.
    """

    dtype = np.float64

    def __init__(self, parts: Mapping[str, SpaceLike]) -> None:
        if not isinstance(parts, Mapping) or not parts:
            raise TypeError(
                f"parts must be a dict such as {{'x': og.Real(0, 1)}}, not {brief(parts)}."
            )
        self.parts = {name: _part(name, part) for name, part in parts.items()}
        ends = [0, *itertools.accumulate(part.n for part in self.parts.values())]
        self.n = check_integer("n", ends[-1])
        self.slices = dict(zip(self.parts, map(slice, ends, ends[1:]), strict=False))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions, each part in its own way."""
        return np.hstack([part.sample(count, rng) for part in self.parts.values()], dtype=float)

    def contains(self, rows: Array) -> Array:
        """Tell for each row whether it lies in the space."""
        inside = [part.contains(rows[..., self.slices[name]]) for name, part in self.parts.items()]
        return np.asarray(np.logical_and.reduce(inside))

    def admit(self, rows: Array) -> Array:
        """Return a user's rows as solutions: clipped where there are bounds, else checked."""
        admitted = np.empty(rows.shape)
        for name, part in self.parts.items():
            try:
                admitted[..., self.slices[name]] = part.admit(rows[..., self.slices[name]])
            except ValueError as error:
                raise ValueError(f"In the part {name!r}: {error}") from None
        return admitted

    def to_value(self, row: Array) -> Any:
        """Return a dict with each part's value."""
        return {
            name: own.item() if is_scalar(part) else part.to_value(own)
            for name, part, own in self._split(row)
        }

    def to_values(self, rows: Array) -> Any:
        """Return a list of such dicts."""
        columns = [
            own[:, 0].tolist() if is_scalar(part) else part.to_values(own)
            for _, part, own in self._split(rows)
        ]
        return [dict(zip(self.parts, values, strict=True)) for values in zip(*columns, strict=True)]

    def to_batch(self, rows: Array) -> Any:
        """Return a dict with an array for each part, whose first axis counts the solutions."""
        return {
            name: own[:, 0] if is_scalar(part) else part.to_batch(own)
            for name, part, own in self._split(rows)
        }

    def to_rows(self, values: Any) -> Array:
        """Return the rows of a dict, a list of dicts, or a dict of columns. Rows stay as they are."""
        if isinstance(values, np.ndarray) and values.dtype.kind == "f":
            return super().to_rows(values)
        if hasattr(values, "columns") and hasattr(values, "to_dict"):
            values = values.to_dict("records")
        elif hasattr(values, "index") and hasattr(values, "to_dict"):
            values = values.to_dict()
        if isinstance(values, Mapping):
            return self._rows_of(values)
        if isinstance(values, Sequence | np.ndarray) and all(
            isinstance(v, Mapping) for v in values
        ):
            rows = np.vstack([np.empty((0, self.n)), *map(self._rows_of, values)])
            if len(rows) == len(values):
                return rows
        raise ValueError(
            f"needs a dict per solution, with one value for each of {', '.join(self.parts)}; not "
            f"{brief(values)}."
        )

    def to_columns(self, rows: Array) -> dict[str, Array]:
        """Return a column per variable: `name` for a plain value, `name[0]` and so on for vectors."""
        table = {}
        for name, part, own in self._split(rows):
            columns = part.to_columns(own)
            if is_scalar(part) or (isinstance(part, Choice) and part.to_batch(own[:0]).ndim == 1):
                table[name] = columns["x0"]
                continue
            for j, (key, column) in enumerate(columns.items()):
                table[f"{name}[{j}]" if key == f"x{j}" else f"{name}.{key}"] = column
        return table

    def distance(self, a: Array, b: Array) -> Array:
        """Return the mean of the parts' distances, as Gower (1971) does."""
        pairs = zip(self._split(a), self._split(b), strict=True)
        return np.asarray(np.mean([part.distance(x, y) for (_, part, x), (*_, y) in pairs], axis=0))

    def _starting_near(self, rows: Array) -> Self:
        parts = {k: part._starting_near(rows[:, self.slices[k]]) for k, part in self.parts.items()}
        if all(part is self.parts[name] for name, part in parts.items()):
            return self
        twin = copy.copy(self)
        twin.parts = parts
        return twin

    def _split(self, rows: Array) -> Iterator[tuple[str, Space, Array]]:
        for name, part in self.parts.items():
            yield name, part, rows[..., self.slices[name]].astype(part.dtype)

    def _rows_of(self, values: Mapping[str, Any]) -> Array:
        for name in values:
            if name not in self.parts:
                raise ValueError(f"has the unknown name {name!r}. {suggest(name, self.parts)}")
        blocks = []
        for name, part in self.parts.items():
            if name not in values:
                raise ValueError(f"lacks {name!r}. Give a value for every part.")
            value = values[name]
            try:
                blocks.append(
                    part.to_rows(as_array(value).reshape(-1, 1) if is_scalar(part) else value)
                )
            except ValueError as error:
                raise ValueError(f"has a wrong {name!r}: it {error}") from None
            if len(blocks[-1]) != len(blocks[0]):
                raise ValueError(
                    f"has {len(blocks[0])} values for {next(iter(self.parts))!r}, but "
                    f"{len(blocks[-1])} for {name!r}. Give one of each per solution."
                )
        return np.hstack(blocks, dtype=float)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.parts!r})"


def as_space(space: object) -> Space:
    """Return a space as it is, and a dict as a mixed space."""
    if isinstance(space, Mapping):
        return Mixed(space)
    if not isinstance(space, Space):
        raise TypeError(
            f"space must be a space such as og.Real(lower, upper), or a dict of them, not {space!r}."
        )
    for name, example in {"n": "5", "dtype": "np.int64"}.items():
        if not hasattr(space, name):
            raise TypeError(
                f"{type(space).__name__} has no {name}. Set it, as in {name} = {example}."
            )
    for name in ("default_mutation", "default_crossover"):
        if not callable(getattr(space, name)):
            raise TypeError(
                f"{type(space).__name__}.{name} must be a method that returns an operator."
            )
    return space


def leaves(space: Space, name: str = "", first: int = 0) -> Iterator[tuple[str, Space, slice]]:
    """Yield the name, space and columns of each part that has no parts itself."""
    if not isinstance(space, Mixed):
        yield name, space, slice(first, first + space.n)
        return
    for key, part in space.parts.items():
        yield from leaves(part, f"{name}.{key}" if name else key, first + space.slices[key].start)


def _part(name: object, part: object) -> Space:
    if not isinstance(name, str) or not name:
        raise TypeError(f"The name of a part must be text, not {name!r}.")
    if not isinstance(part, Space | Mapping):
        raise TypeError(
            f"The part {name!r} must be a space such as og.Real(0, 1), og.Integer(1, 8) or "
            f"og.Choice(['a', 'b']), not {brief(part)}."
        )
    space = as_space(part)
    if np.dtype(space.dtype).kind not in "biuf":
        raise TypeError(
            f"The part {name!r} holds objects, but a mixed solution is a row of numbers. Use "
            "og.Choice, or write one space for the whole solution."
        )
    return as_part(space)
