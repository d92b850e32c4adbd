"""Spending no evaluation on a solution that has had one."""

import functools
import itertools
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import UNCHANGED, Operator, Population, Problem
from opgraph.operators._shared.columns import ColumnNames, Known
from opgraph.operators.variation.mixed.neighbor import neighbors
from opgraph.toolkit import Array, Coordinates, integer

#: So many solutions are remembered, and a space of at most so many can be exhausted.
MEMORY = 2**16


@attrs.frozen(kw_only=True)
class AvoidRepeats(Operator):
    """Moves each solution that it has `seen` before to a neighbour, up to `tries` times.

    It goes before an evaluation. In a space of up to 65,536 solutions, one that is still a repeat
    gives way to any that is new. When none is left, the surplus rows go and it writes the
    `stop_reason` "space exhausted". In a larger space it forgets all after that many. It does
    nothing if the objective is noisy, or the rows hold objects.
    """

    tries: int = integer(3, 0)

    def outputs(self) -> tuple[str, ...]:
        """The population, what has been seen, and the end."""
        return f"../{self.on or 'offspring'}", "../seen", "../stop_reason"

    def apply(
        self, scope: Population, rng: Generator, problem: Problem, seen: Array | None = None
    ) -> tuple[Any, Any, Any]:
        """Return the population with new solutions."""
        rows, space = scope.vars["solution"].copy(), problem.space
        if problem.noisy or rows.dtype.hasobject:
            return UNCHANGED, UNCHANGED, UNCHANGED
        size = Coordinates.of(space).solution_count
        if seen is None or len(seen) >= min(size, MEMORY):
            seen = np.zeros(0, np.uint64)
        keys = keys_of(rows)
        again = repeated(keys, seen)
        for _ in range(self.tries):
            if not again.any():
                break
            rows[again] = moved = neighbors(rows[again], rng, space)
            keys[again] = keys_of(moved)
            again = repeated(keys, seen)
        seen = _with(seen, keys[~again])
        children = Population.of({**scope.vars, "solution": rows})
        if size > MEMORY:
            return children, seen, UNCHANGED
        if len(places := np.flatnonzero(again)):
            every, every_key = _listing(Coordinates.of(space))
            unseen = np.delete(np.arange(len(every)), every_key.searchsorted(seen))
            new = rng.choice(unseen, min(len(unseen), len(places)), replace=False)
            rows[places[: len(new)]], seen = every[new], _with(seen, every_key[new])
            children = children.take(np.delete(np.arange(len(rows)), places[len(new) :]))
        return children, seen, "space exhausted" if len(seen) >= size else UNCHANGED

    def columns(self, known: Known) -> ColumnNames:
        return {self.on or "offspring": known(".")}


def keys_of(rows: Array) -> Array:
    """Return a hash of 64 bits for each row of numbers."""
    bits = np.add(rows, 0.0, dtype=float, order="C").view(np.uint64)
    bits += np.arange(1, rows.shape[1] + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits ^= bits >> np.uint64(31)
        bits *= np.uint64(factor)
    return np.asarray((bits ^ bits >> np.uint64(31)).sum(axis=1))


def repeated(keys: Array, seen: Array) -> Array:
    """Tell which keys equal an earlier one, or are among the sorted `seen`."""
    by_key = keys.argsort(kind="stable")
    again = seen.searchsorted(keys) != seen.searchsorted(keys, "right")
    again[by_key[1:]] |= keys[by_key[1:]] == keys[by_key[:-1]]
    return np.asarray(again)


def _with(seen: Array, keys: Array) -> Array:
    joined = np.concatenate((seen, np.sort(keys)))
    joined.sort(kind="stable")  # This merges two sorted runs in linear time.
    return joined


@functools.lru_cache(maxsize=2)
def _listing(axes: Coordinates) -> tuple[Array, Array]:
    """Return all solutions and their keys, sorted by those."""
    blocks: list[Array] = []
    for part, at in axes.parts.values():
        if axes.kinds[at.start] == "permutation":
            blocks.append(np.array(list(itertools.permutations(range(part.n)))))
            continue
        for lower, upper in zip(axes.lower[at], axes.upper[at], strict=True):
            values = np.arange(lower + 0.5, upper) if lower < upper else np.array([lower])
            blocks.append(values[:, None])
    places, columns = np.arange(int(axes.solution_count)), []
    for block in blocks:
        places, digits = np.divmod(places, len(block))
        columns.append(block[digits])
    rows = axes.decode(np.hstack(columns, dtype=float))
    by_key = keys_of(rows).argsort()
    return rows[by_key], keys_of(rows)[by_key]
