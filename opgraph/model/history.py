"""What the analysers record, as a table with one row per generation."""

from array import array
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.equality import identical
from opgraph.model.scope import Scope

_Names = tuple[str, ...]
#: Per set of names, flat rows of (generation, evaluations, *values): an `array` with 8 bytes a
#: number, or a list once a value is no number.
Records = dict[_Names, Any]
_NUMBERS = (float, int, np.integer, np.floating)
_PLAIN = frozenset({float, int})


class History(Mapping[str, Array]):
    """Columns by name, starting with `generation` and `evaluations`.

    A column is NaN in a generation in which it was not recorded, and holds the last value if it
    was recorded more than once. `pandas.DataFrame(dict(history))` gives a data frame.

    It has a row per generation, and takes 8 bytes per number. `Run(history_every=)` thins it.
    """

    def __init__(self) -> None:
        self._blocks: Records = {}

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


def add_row(records: Records, generation: int, evaluations: int, values: Mapping[str, Any]) -> None:
    """Record the values of one call of `record`."""
    names = tuple(values)
    block = records.get(names)
    if block is None:
        block = records[names] = array("d")
    row: list[Any] = [generation, evaluations, *values.values()]
    if type(block) is array and _PLAIN.issuperset(map(type, row)):
        block.fromlist(row)
        return
    if type(block) is array and not all(isinstance(v, _NUMBERS) for v in row):
        block = records[names] = block.tolist()
    row = [v.copy() if isinstance(v, np.ndarray | Scope) else v for v in row]
    block.extend(row)


def history_of(records: Records) -> History:
    """Return the table of a copy of the records."""
    history = History()
    history._blocks = {names: block[:] for names, block in records.items()}
    return history
