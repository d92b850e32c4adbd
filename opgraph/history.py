"""What the analysers record, as a table with one row per generation."""

from array import array
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from opgraph.scope import Array, Scope

_Names = tuple[str, ...]
_NUMBERS = (float, int, np.integer, np.floating)
_PLAIN = frozenset({float, int})


class History(Mapping[str, Array]):
    """Columns by name, starting with `generation` and `evaluations`.

    A column is NaN in a generation in which it was not recorded, and holds the last value if it
    was recorded more than once. `pandas.DataFrame(dict(history))` gives a data frame.
    """

    def __init__(self) -> None:
        # Per set of names, flat rows of (generation, evaluations, *values): 8 bytes a number,
        # or a list once a value is no number.
        self._blocks: dict[_Names, Any] = {}

    def _add(self, generation: int, evaluations: int, values: Mapping[str, Any]) -> None:
        names = tuple(values)
        block = self._blocks.get(names)
        if block is None:
            block = self._blocks[names] = array("d")
        row: list[Any] = [generation, evaluations, *values.values()]
        if type(block) is array and _PLAIN.issuperset(map(type, row)):
            block.fromlist(row)
            return
        if type(block) is array and not all(isinstance(v, _NUMBERS) for v in row):
            block = self._blocks[names] = block.tolist()
        row = [v.copy() if isinstance(v, np.ndarray | Scope) else v for v in row]
        block.extend(row)

    def _copy(self) -> "History":
        twin = History()
        twin._blocks = {names: block[:] for names, block in self._blocks.items()}
        return twin

    def _field(self, names: _Names, index: int) -> Array:
        values = self._blocks[names][index :: len(names) + 2]
        try:
            if type(values) is array or not any(isinstance(v, str | Scope) for v in values):
                return np.array(values, dtype=float)
        except (TypeError, ValueError):
            pass
        return np.fromiter(values, dtype=object, count=len(values))

    def __getitem__(self, name: str) -> Array:
        stamps = {names: self._field(names, 0) for names in self._blocks}
        generations = np.unique(np.concatenate([np.zeros(0), *stamps.values()]))
        if name == "generation":
            return generations.astype(np.int64)
        if name == "evaluations":
            counts = np.zeros(len(generations))
            for names, stamp in stamps.items():
                np.maximum.at(counts, generations.searchsorted(stamp), self._field(names, 1))
            return counts.astype(np.int64)
        parts = {n: self._field(n, n.index(name) + 2) for n in self._blocks if name in n}
        if not parts:
            raise KeyError(f"Nothing recorded {name!r}. The history has: {', '.join(self)}.")
        shape = next(iter(parts.values())).shape[1:]
        column = np.full((len(generations), *shape), np.nan, np.result_type(*parts.values()))
        for names, values in parts.items():
            column[generations.searchsorted(stamps[names])] = values
        return column

    def __iter__(self) -> Iterator[str]:
        recorded = (name for names in self._blocks for name in names)
        return iter(dict.fromkeys(("generation", "evaluations", *recorded)))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, History)
            and list(self) == list(other)
            and all(identical(self[name], other[name]) for name in self)
        )

    def __repr__(self) -> str:
        return f"History({len(self['generation']):,} generations of {', '.join(self)})"


def identical(a: Any, b: Any) -> bool:
    """Tell whether two values have the same bits, so that NaN equals NaN."""
    if isinstance(a, Scope) and isinstance(b, Scope):
        return list(a) == list(b) and all(identical(a.vars[name], b.vars[name]) for name in a)
    if isinstance(a, np.ndarray | float) and isinstance(b, np.ndarray | float):
        x, y = np.asarray(a), np.asarray(b)
        if x.shape != y.shape or x.dtype != y.dtype:
            return False
        return (
            all(map(identical, x.flat, y.flat)) if x.dtype == object else x.tobytes() == y.tobytes()
        )
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(identical, a, b))
    if isinstance(a, dict) and isinstance(b, dict):
        return identical(list(a.items()), list(b.items()))
    return not isinstance(a, np.ndarray) and not isinstance(b, np.ndarray) and bool(a == b)
