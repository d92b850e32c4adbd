"""What the analysers record, as a table with one row per generation."""

import warnings
from array import array
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.change import Change
from opgraph.model.equality import identical
from opgraph.model.scope import Scope

_Names = tuple[str, ...]
#: Per set of names, flat rows of (generation, evaluations, *values): an `array` with 8 bytes a
#: number, or a list once a value is no number.
Records = dict[_Names, Any]
_NUMBERS = (float, int, np.integer, np.floating)
_PLAIN = frozenset({float, int})
#: What is recorded with one of these in its name is no column. `History.feasible` and
#: `History.with_setup` show it under the rest of the name.
FEASIBLE, SETUP = "feasible:", "setup:"


class History(Mapping[str, Array]):
    """Columns by name, starting with `generation` and `evaluations`.

    A column is NaN in a generation in which it was not recorded, and holds the last value if it
    was recorded more than once. Reading such a column warns, and `records` has all its values.
    Under constraints, a quality may be that of an infeasible solution: see `feasible`.

    It has a row per generation, and takes 8 bytes per number. `Run(history_every=)` thins it.
    """

    #: What was changed on the way. Histories with the same columns are equal all the same.
    changes: tuple[Change, ...] = ()
    _marks: tuple[str, ...] = ()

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
        column = self._column(name)
        stamps = [self._field(names, 0) for names in self._blocks if name in names]
        if any((np.diff(its) == 0).any() for its in stamps):
            warnings.warn(
                f"{name!r} was recorded more than once in a generation, and its column holds only "
                f"the last value. history.records({name!r}) has them all.",
                stacklevel=2,
            )
        return column

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def records(self, name: str) -> dict[str, Array]:
        """Return `generation`, `evaluations` and `name` with a row each time that it was recorded.

        This keeps what an inner loop records, such as that of offspring selection.
        """
        if not (blocks := [names for names in self._blocks if name in names]):
            raise KeyError(f"Nothing recorded {name!r}. The history has: {', '.join(self)}.")
        parts = ([self._field(n, i) for i in (0, 1, n.index(name) + 2)] for n in blocks)
        generation, evaluations, values = map(np.concatenate, zip(*parts, strict=True))
        rows = np.lexsort((evaluations, generation))
        return {
            "generation": generation[rows].astype(np.int64),
            "evaluations": evaluations[rows].astype(np.int64),
            name: values[rows],
        }

    def feasible(self) -> "History":
        """Return the history of the feasible solutions alone, which is what plots show.

        `best`, `average` and `worst` are those of the population's feasible members. They and
        `best_so_far` are NaN while there is none. An analyser of your own takes part by recording
        `feasible:NAME` after `NAME`. Generations from release 1.1 or earlier stay as they are.
        """
        return self._revealing(FEASIBLE)

    def with_setup(self) -> "History":
        """Return the history with a row for generation 0, the set-up, if that has evaluated.

        Under one objective the row has the qualities. For any other value, insert its analyser
        after `evaluate_initial`: what that records is in the history itself.
        """
        return self._revealing(SETUP)

    def to_pandas(self) -> Any:
        """Return a data frame with a row per generation. An array stays whole in its cell.

        If there are `changes`, a column of that name tells of each in the first row that it affects.
        """
        import pandas

        columns = {k: v if v.ndim == 1 else list(v) for k, v in self.items()}
        if self.changes and "changes" not in columns:
            spent = self["evaluations"]
            texts: list[list[str]] = [[] for _ in range(len(spent) + 1)]
            for change in self.changes:
                texts[spent.searchsorted(change.evaluations, "right")].append(change.text)
            columns["changes"] = ["; ".join(its) for its in texts[:-1]]
        return pandas.DataFrame(columns)

    def _revealing(self, mark: str) -> "History":
        """Return a history in which the values with this mark replace those without."""
        history = History()
        history._blocks, history._marks = self._blocks, (*self._marks, mark)
        history.changes = self.changes
        return history

    def _named(self, names: _Names) -> _Names:
        """Return the columns that a block fills: none, if it has a mark that is not revealed."""
        for mark in self._marks:
            names = tuple(name.replace(mark, "") for name in names)
        return () if any(FEASIBLE in name or SETUP in name for name in names) else names

    def _shown(self) -> dict[_Names, _Names]:
        """Return each block's columns. Blocks with more marks come later, and so prevail."""
        ordered = sorted(self._blocks, key=lambda n: sum(m in "".join(n) for m in self._marks))
        return {names: named for names in ordered if (named := self._named(names)) or not names}

    def _column(self, name: str) -> Array:
        shown = self._shown()
        stamps = {names: self._field(names, 0) for names in shown}
        generations = np.unique(np.concatenate([np.zeros(0), *stamps.values()]))
        if name == "generation":
            return generations.astype(np.int64)
        if name == "evaluations":
            counts = np.zeros(len(generations))
            for names, stamp in stamps.items():
                np.maximum.at(counts, generations.searchsorted(stamp), self._field(names, 1))
            return counts.astype(np.int64)
        parts = {n: self._field(n, its.index(name) + 2) for n, its in shown.items() if name in its}
        if not parts:
            raise KeyError(f"Nothing recorded {name!r}. The history has: {', '.join(self)}.")
        shape = next(iter(parts.values())).shape[1:]
        column = np.full((len(generations), *shape), np.nan, np.result_type(*parts.values()))
        for names, values in parts.items():
            column[generations.searchsorted(stamps[names])] = values
        return column

    def __iter__(self) -> Iterator[str]:
        recorded = (name for names in self._shown().values() for name in names)
        return iter(dict.fromkeys(("generation", "evaluations", *recorded)))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, History)
            and list(self) == list(other)
            and all(identical(self._column(name), other._column(name)) for name in self)
        )

    def __repr__(self) -> str:
        return f"History({len(self['generation']):,} generations of {', '.join(self)})"


def columns_of(history: History) -> dict[str, Array]:
    """Return all columns, without a warning for those that were recorded more often."""
    return {name: history._column(name) for name in history}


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


def history_of(records: Records, changes: tuple[Change, ...] = ()) -> History:
    """Return the table of a copy of the records."""
    history = History()
    history._blocks = {names: block[:] for names, block in records.items()}
    history.changes = changes
    return history
