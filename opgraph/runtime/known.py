"""Results that cost no evaluation: those in the cache, and those given with a start."""

import pickle
from collections.abc import Hashable, Sequence
from typing import Any, cast

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.outcome import Values, part_of, stacked
from opgraph.model.problem import Problem, initial_values, shape_of
from opgraph.model.scope import Population

#: A population of this name holds solutions to start from. `evaluate` takes over their results.
GIVEN = "given_solutions"
Known = dict[Hashable, Values]


def keys_of(solutions: Array) -> Sequence[Hashable]:
    """Return for each row a key that equal solutions share."""
    if solutions.dtype.hasobject:
        return [_object_key(tuple(row)) for row in solutions]
    rows = solutions + 0.0 if solutions.dtype.kind == "f" else solutions  # -0.0 is 0.0.
    return [row.tobytes() for row in rows]


def rows_of(known: Known, dtype: Any) -> Array:
    """Undo `keys_of`, for solutions that are numbers."""
    return np.array([np.frombuffer(cast(bytes, key), dtype) for key in known])


def given_results(problem: Problem) -> Known:
    """Return the results that came with the problem's starting solutions."""
    given = initial_values(problem)
    return {} if given is None else _known(*given)


def results_in(population: Population, problem: Problem) -> Known:
    """Return the results that a population carries, if it has all that this problem returns."""
    columns, shape = population.vars, shape_of(problem)
    parts = [name for name in ("constraints", "equalities") if getattr(shape, name)]
    if not {"solution", "quality", *parts} <= columns.keys():
        return {}
    g = np.column_stack([columns[name] for name in parts]) if parts else None
    quality = columns.get("raw_quality", columns["quality"])
    return _known(columns["solution"], (quality, g, columns.get("extras")))


def flattened(known: Known, problem: Problem) -> dict[str, Any]:
    """Return a cache as a checkpoint stores it."""
    return {"keys": list(known), "values": stacked(shape_of(problem), list(known.values()))}


def restored(data: dict[str, Any]) -> Known:
    """Undo `flattened`."""
    return {key: part_of(data["values"], i) for i, key in enumerate(data["keys"])}


def _known(solutions: Array, values: Values) -> Known:
    return {key: part_of(values, i) for i, key in enumerate(keys_of(solutions))}


def _object_key(entries: tuple[object, ...]) -> Hashable:
    try:
        hash(entries)
    except TypeError:
        return pickle.dumps(entries)
    return entries
