"""A page of a population or an array, sorted, with the entries that the last step has changed."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.display import are_extras, value_text
from opgraph.model.extras import ExtrasTable
from opgraph.model.spaces import Space
from opgraph.ui.debugger import Debugger
from opgraph.ui.snapshot import joined
from opgraph.ui.views.scopes import last_step
from opgraph.ui.views.view_state import View, ViewState

#: How many reals of each variable a page holds. Whole numbers are narrower.
_ENTRIES = 8
_FIRST = ("quality", "violation", "success", "solution", "extras")


class _Column(NamedTuple):
    path: str
    entry: int
    name: str
    values: Array
    old: Array | None


def of(debugger: Debugger, view_state: ViewState) -> View | None:
    """Return the table that is wanted; by default of the population that was last worked on."""
    snapshot, step, space = debugger.snapshot, last_step(debugger), debugger.run.problem.space
    path = view_state.table if _arrays(debugger, view_state.table) else _default(debugger)
    arrays = _arrays(debugger, path)
    if not arrays:
        return None
    size = len(next(iter(arrays.values())))
    split = {its: flat(its, array, space) for its, array in arrays.items()}
    widest = max(map(len, split.values()))
    has_reals = any(a.dtype.kind == "f" and a.ndim > 1 for a in arrays.values())
    width = _ENTRIES if has_reals else 2 * _ENTRIES
    first = min(view_state.entry, max(0, widest - 1)) // width * width
    columns = []
    for its, entries in split.items():
        old = step.previous.get(its) if step else None
        was = (
            flat(its, old, space) if old is not None and np.shape(old) == arrays[its].shape else {}
        )
        start = first if first < len(entries) else 0
        for j, name in list(enumerate(entries))[start : start + width]:
            columns.append(_Column(its, j, name, entries[name], was.get(name)))

    variable, _, name = view_state.sort.partition("\n")
    key = split.get(joined(path, variable) if path in snapshot.scopes else path, {}).get(name)
    height = min(max(view_state.rows, 5), 100)
    start = min(view_state.row, max(0, size - height))
    rows = (np.arange(size) if key is None else _order(key, view_state.descending))[
        start : start + height
    ]
    return {
        "path": path,
        "size": size,
        "row": start,
        "pageRows": height,
        "entry": first,
        "pageEntries": width,
        "widest": widest,
        "rows": rows.tolist(),
        "columns": [
            {
                "path": column.path,
                "entry": column.entry,
                "name": column.name,
                "added": bool(step and column.path in step.added),
                "editable": not are_extras(arrays[column.path], column.path),
                "cells": list(_cells(column, rows)),
            }
            for column in columns
        ],
    }


def flat(path: str, array: Array, space: Space) -> Mapping[str, Array]:
    """Return an array as plain columns, those of solutions under the variables' names."""
    name = path.rpartition("/")[2]
    if name == "solution" and array.shape[1:] == (space.n,):
        with contextlib.suppress(IndexError, ValueError):  # A faulty operator's rows have no names.
            if len(named := space.to_columns(array)) == space.n:
                return named
    if are_extras(array, path):
        extras = ExtrasTable(array)
        return {key: extras[key] for key in extras.keys()}  # noqa: SIM118
    if array.ndim == 1:
        return {name: array}
    entries = array.reshape(len(array), int(np.prod(array.shape[1:]))).T
    labels = (f"f{j + 1}" if name == "quality" else f"[{j}]" for j in range(len(entries)))
    return dict(zip(labels, entries, strict=True))


def _arrays(debugger: Debugger, path: str) -> dict[str, Array]:
    """Return the columns of the population at a path, or the array there, by their paths."""
    held, value = debugger.snapshot.scopes.get(path), debugger.snapshot.get(path)
    if held is not None and held.size is not None:
        ranks = {name: (i - len(_FIRST)) for i, name in enumerate(_FIRST)}
        names = sorted(held.variables, key=lambda name: ranks.get(name, 0))
        return {joined(path, name): held.variables[name] for name in names}
    return {path: value} if isinstance(value, np.ndarray) and value.ndim else {}


def _default(debugger: Debugger) -> str:
    snapshot, step = debugger.snapshot, last_step(debugger)
    touched = [path.rpartition("/")[0] for path in ((*step.wrote, *step.added) if step else ())]
    usual = [snapshot.find(name, snapshot.branch) or "" for name in ("population", "offspring")]
    paths = (*touched, snapshot.branch, *usual, *snapshot.scopes)
    return next((p for p in paths if p in snapshot.scopes and snapshot.scopes[p].size), "")


def _order(key: Array, descending: bool) -> Array:
    """Ties keep their order, and NaN comes last either way."""
    if key.dtype.kind not in "biuf" or key.ndim > 1:
        key = np.unique([str(value) for value in key], return_inverse=True)[1]
    return np.argsort(-key.astype(float) if descending else key, kind="stable")


def _cells(column: _Column, rows: Array) -> Iterator[list[str]]:
    """Yield each entry as it is shown and in full, and then its old value if that differs."""
    olds = None if column.old is None else column.old[rows].tolist()
    for i, value in enumerate(column.values[rows].tolist()):
        cell = [_text(value), str(value)[:300]]
        yield [*cell, _text(olds[i])] if olds and str(olds[i])[:300] != cell[1] else cell


def _text(value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else value_text(value, 4)
    return text if len(text) <= 80 else f"{text[:79]}…"
