"""The tree of scopes that holds all of an algorithm's state.

Values are never changed in place: a write replaces them. That lets scopes share arrays, and
makes a snapshot of the tree as cheap as a copy of its dictionaries.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self, overload

import numpy as np

from opgraph.base.arrays import Array, protected
from opgraph.base.errors import MissingVariable, suggest
from opgraph.base.names import brief
from opgraph.base.text import Tree, tree_html, tree_text
from opgraph.model.spaces import Real, Space

ABSENT: Any = object()
Watcher = Callable[["Scope", str, Any, Any, Any], None]
_SHOWN = 12
_NUMERIC = frozenset({np.ndarray, np.float64, np.int64, np.bool_, float, int, bool})


class Scope:
    """Named variables and an ordered list of sub-scopes.

    A sub-scope is a variable whose value is a scope. `scope["name"]` looks here and then in the
    ancestors; `"a/b"`, `"../a"` and `"/a"` are paths. Arrays come back read-only: assign a new one.
    `vars` is the scope's own dictionary, without that protection.

    A write is always local. A `solution` that you assign is clipped to the bounds, and refused if
    it does not belong to the space. In a run, it is evaluated again before its quality is used, and
    a write that cannot take effect is warned of.
    """

    __slots__ = ("_space", "_watcher", "name", "parent", "vars")
    #: Set on a run's root, to check the solutions that are assigned anywhere below it.
    _space: Space
    #: Set there too, to hear of each assignment: the scope, the name, the old value, the given
    #: one and the one that was kept.
    _watcher: "Watcher | None"

    def __init__(self, variables: Mapping[str, Any] | None = None) -> None:
        self.name = ""
        self.parent: Scope | None = None
        self.vars: dict[str, Any] = {}
        for name, value in (variables or {}).items():
            put(self, name, value)

    @property
    def children(self) -> Sequence["Scope"]:
        """The sub-scopes, in the order in which they were added."""
        return [value for value in self.vars.values() if isinstance(value, Scope)]

    @property
    def path(self) -> str:
        """Where this scope lies below the root."""
        return "" if self.parent is None else f"{self.parent.path}/{self.name}".lstrip("/")

    def get(self, name: str, default: Any = None) -> Any:
        """Return a variable, or `default` if there is none."""
        value = find(self, name)
        return default if value is ABSENT else protected(value)

    def copy(self) -> Self:
        """Return a detached copy. Writes to either side leave the other as it is."""
        twin = object.__new__(type(self))
        Scope.__init__(twin, self.vars)
        return twin

    def __getitem__(self, name: str) -> Any:
        return protected(require(self, name))

    def __setitem__(self, name: str, value: object) -> None:
        scope, leaf = locate(self, name)
        home = scope.population if type(scope) is _Row else scope
        old, root = home.vars.get(leaf, ABSENT), home
        put(scope, leaf, accept(scope, leaf, value))
        while root.parent is not None:
            root = root.parent
        if (watcher := getattr(root, "_watcher", None)) is not None:
            watcher(home, leaf, old, value, scope.vars[leaf])

    def __delitem__(self, name: str) -> None:
        scope, leaf = locate(self, name)
        if leaf not in scope.vars:
            raise missing(scope, leaf)
        del scope.vars[leaf]

    def __contains__(self, name: str) -> bool:
        return find(self, name) is not ABSENT

    def __iter__(self) -> Iterator[str]:
        return iter(self.vars)

    def __repr__(self) -> str:
        return tree_text(self._tree())

    def _repr_html_(self) -> str:
        return tree_html(self._tree())

    def _tree(self) -> Tree:
        lines = [
            value._tree() if isinstance(value, Scope) else Tree(name, brief(value), [])
            for name, value in self.vars.items()
        ]
        scopes = [name for name, value in self.vars.items() if isinstance(value, Scope)]
        hidden = set(scopes[_SHOWN:])
        lines = [line for line in lines if line.name not in hidden]
        if hidden:
            lines.append(Tree(f"... {len(hidden):,} more sub-scopes", "", []))
        return Tree(self.name or "scope", "", lines)


class Population(Scope):
    """A scope whose sub-scopes are individuals, stored as one NumPy column per variable."""

    __slots__ = ()

    def __init__(self, columns: Mapping[str, Any] | None = None) -> None:
        super().__init__()
        for name, column in (columns or {}).items():
            self[name] = column

    @staticmethod
    def of(columns: dict[str, Array]) -> "Population":
        """Wrap arrays of equal length without checking or copying them."""
        population = object.__new__(Population)
        population.name, population.parent, population.vars = "", None, columns
        return population

    @staticmethod
    def merge(parts: Sequence["Population"]) -> "Population":
        """Join populations in order. A column that a part lacks is filled with NaN or zero."""
        first = parts[0].vars
        if len(parts) == 2 and first.keys() == (second := parts[1].vars).keys():  # The hot case.
            return Population.of({k: np.concatenate((v, second[k])) for k, v in first.items()})
        models = {name: column for part in parts for name, column in part.vars.items()}
        return Population.of(
            {
                name: np.concatenate(
                    [p.vars[name] if name in p.vars else _blank(model, len(p)) for p in parts]
                )
                for name, model in models.items()
            }
        )

    def take(self, rows: Array | Sequence[int] | slice) -> "Population":
        """Return a new population of these rows: indices, a mask or a slice."""
        if isinstance(rows, slice):
            return Population.of({name: column[rows] for name, column in self.vars.items()})
        index = np.asarray(rows)
        if index.dtype.kind != "i":
            index = np.flatnonzero(index) if index.dtype.kind == "b" else index.astype(np.intp)
        return Population.of({name: column.take(index, 0) for name, column in self.vars.items()})

    @property
    def children(self) -> Sequence["Scope"]:
        """Live views of the rows."""
        return _Rows(self)

    def copy(self) -> Self:
        """Return a detached copy. Writes to either side leave the other as it is."""
        return Population.of(dict(self.vars))  # type: ignore[return-value]

    def __len__(self) -> int:
        for column in self.vars.values():
            return len(column)
        return 0

    def _tree(self) -> Tree:
        lines = [Tree(name, summary(column), []) for name, column in self.vars.items()]
        return Tree(self.name or "population", f"{len(self):,} individuals", lines)


class _Row(Scope):
    """One individual. Reads and writes go to the population's columns."""

    __slots__ = ("index", "population")

    def __init__(self, population: Population, index: int) -> None:
        self.population, self.index = population, index
        self.name, self.parent = str(index), population

    @property
    def vars(self) -> dict[str, Any]:  # type: ignore[override]
        index = self.index
        return {name: column[index] for name, column in self.population.vars.items()}

    def copy(self) -> Any:
        return Scope(self.vars)

    def __delitem__(self, name: str) -> None:
        raise TypeError(f"Individuals share their variables: use `del population[{name!r}]`.")

    def write(self, name: str, value: object) -> None:
        """Replace a column by a copy with another entry in this row."""
        entry = np.asarray(value)
        old = self.population.vars.get(name)
        if old is None:
            old = _blank(entry[None], len(self.population))
        if entry.shape != old.shape[1:]:
            raise ValueError(f"{name!r} must have shape {old.shape[1:]}, not {entry.shape}.")
        if old.dtype.kind in "biuf" and entry.dtype.kind not in "biuf":
            raise TypeError(f"{name!r} holds numbers, so it cannot take {value!r}.")
        fits = old.dtype.kind == "b" and np.isin(entry, (0, 1)).all()
        column = old.astype(old.dtype if fits else np.result_type(old, entry))
        column[self.index] = entry
        self.population.vars[name] = column


class _Rows(Sequence[Scope]):
    def __init__(self, population: Population) -> None:
        self.population = population

    def __len__(self) -> int:
        return len(self.population)

    @overload
    def __getitem__(self, index: int) -> Scope: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Scope]: ...
    def __getitem__(self, index: int | slice) -> Scope | Sequence[Scope]:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        if not -len(self) <= index < len(self):
            raise IndexError(f"There is no individual {index}: the population has {len(self)}.")
        return _Row(self.population, index % len(self))

    def __repr__(self) -> str:
        return f"<{len(self):,} individuals>"


def _blank(model: Array, rows: int) -> Array:
    blank = np.zeros((rows, *model.shape[1:]), model.dtype)
    if model.dtype.kind == "f":
        blank.fill(np.nan)
    elif model.size and isinstance(model.flat[0], dict):
        blank.fill({})
    return blank


def summary(column: Array) -> str:
    """Show a column by its shape and range."""
    if column.dtype.kind not in "iuf" or not column.size or (column.ndim == 1 and len(column) <= 6):
        return brief(column)
    low, high = np.fmin.reduce(column, axis=None), np.fmax.reduce(column, axis=None)
    return f"{brief(column)} from {brief(low)} to {brief(high)}"


# The runtime's access to scopes. Unlike `scope[name]`, these neither protect nor copy a value.


def find(scope: Scope, name: str) -> Any:
    """Return the value of a name or path, or `ABSENT`."""
    if "/" in name:
        return _follow(scope, name)
    at: Scope | None = scope
    while at is not None:
        if name in at.vars:
            return at.vars[name]
        at = at.parent
    return ABSENT


def _follow(scope: Scope, path: str) -> Any:
    head, *steps = path.split("/")
    value: Any = scope
    if not head:
        while value.parent is not None:
            value = value.parent
    elif head == "..":
        rest = "/".join(steps)
        return ABSENT if scope.parent is None else find(scope.parent, rest)
    elif head != ".":
        value = find(scope, head)
    for step in filter(None, steps):
        value = member(value, step) if isinstance(value, Scope) else ABSENT
    return value


def require(scope: Scope, name: str) -> Any:
    """Return the value of a name or path, which must exist."""
    value = find(scope, name)
    if value is ABSENT:
        raise missing(scope, name)
    return value


def missing(scope: Scope, name: str) -> MissingVariable:
    """Return the error for a name that the scope cannot find."""
    known: list[str] = []
    at: Scope | None = scope
    while at is not None:
        known += at.vars
        at = at.parent
    return MissingVariable(f"There is no variable {name!r}. {suggest(name, known)}")


def locate(scope: Scope, path: str) -> tuple[Scope, str]:
    """Return the scope that a write to `path` lands in, and the name within it."""
    if "/" not in path:
        return scope, path
    folder, _, leaf = path.rpartition("/")
    home = scope.parent if folder == ".." else _follow(scope, folder + "/")
    if not isinstance(home, Scope):
        raise MissingVariable(f"Cannot write {path!r}: there is no scope {folder!r}.")
    return home, leaf


def member(scope: Scope, name: str) -> Any:
    """Return a variable of this very scope, or a population's row by its number, or `ABSENT`."""
    if isinstance(scope, Population) and name.isdecimal() and (row := int(name)) < len(scope):
        return _Row(scope, row)
    return scope.vars.get(name, ABSENT)


def put(scope: Scope, name: str, value: object) -> None:
    """Write a value into this very scope, without a check."""
    if type(scope) is _Row:
        return scope.write(name, value)
    if isinstance(value, Scope):
        if value.parent is not None and scope.vars.get(name) is not value:
            value = value.copy()
        value.parent, value.name = scope, name
    scope.vars[name] = value


def restrict(root: Scope, space: Space) -> None:
    """Let `accept` check the solutions that are assigned anywhere below a run's root."""
    root._space = space


def accept(scope: Scope, name: str, value: Any) -> Any:
    """Turn a value from outside into one that the tree may keep."""
    if isinstance(scope, Population):
        return _column(scope, name, value)
    if name == "solution":
        return _solutions(scope, value, 1)
    if isinstance(value, Population) and "solution" in value.vars:
        return Population.of(
            {**value.vars, "solution": _solutions(scope, value.vars["solution"], 2)}
        )
    old = scope.vars.get(name)
    if isinstance(value, list | tuple) and isinstance(old, np.ndarray):
        return np.array(value)
    return value.copy() if isinstance(value, np.ndarray) else protected(value)


def _solutions(scope: Scope, value: object, dimensions: int) -> Array:
    """Return a copy that compiled operators can trust, since they check no index."""
    while scope.parent is not None:
        scope = scope.parent
    space = getattr(scope, "_space", None)
    rows = np.array(value, order="C", copy=type(space) is not Real or None)  # Real copies them.
    if space is None:
        return rows
    if rows.ndim != dimensions or rows.shape[-1] != space.n:
        raise ValueError(
            f"A solution has {space.n} values, so the shape {rows.shape} does not fit."
        )
    return np.asarray(space.admit(rows))


def replace_columns(
    population: Scope, names: Sequence[str], values: Any, entries: Mapping[int, Array] | None = None
) -> bool:
    """Accept and put values that are just like the columns they replace, or else do nothing.

    This is only a short cut. With `entries`, each value is the entry of a population of one. They
    map the `id` of each entry that was handed out to its column, which needs no copy.
    """
    if type(population) is not Population or type(values) is not tuple or len(values) != len(names):
        return False
    columns, new = population.vars, {}
    for name, value in zip(names, values):  # noqa: B905
        if (old := columns.get(name)) is None or type(value) not in _NUMERIC:
            return False
        if entries is None or (column := entries.get(id(value))) is None:
            column = np.asarray(value) if entries is None else np.asarray(value)[None]
            column = column if name == "solution" else column.copy()
        elif column is old:
            continue
        if column.shape != old.shape or column.dtype != old.dtype:
            return False
        new[name] = _solutions(population, column, 2) if name == "solution" else column
    columns.update(new)
    return True


def _column(scope: Population, name: str, value: object) -> Array:
    column = _solutions(scope, value, 2) if name == "solution" else np.array(value, order="C")
    if not column.ndim:
        return np.full(len(scope), column)
    if scope.vars and len(column) != len(scope):
        raise ValueError(
            f"{name!r} has {len(column)} rows, but the population has {len(scope)} individuals."
        )
    return column
