"""A small move in any space."""

import contextlib
import functools
from typing import NamedTuple

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Problem, Space
from opgraph.operators.variation._mutation_sites import sites
from opgraph.operators.variation.breeding import Mutation, default_of
from opgraph.operators.variation.discrete.permutation import rearrange
from opgraph.toolkit import Array, Coordinates, flag

#: How often a move in a space of one's own is tried, before a fresh sample takes its place.
_TRIES = 4


@attrs.frozen(kw_only=True)
class NeighborMutation(Mutation):
    """Changes about one variable, and at least one, in the way that suits its kind.

    A number takes a step of any size, mostly a small one, and so does a choice among numbers that
    are listed by size. A bit or another choice gets a different value, and a permutation is
    rearranged. A space of one's own gets its `default_mutation()`. Without one, its entries are
    rearranged or come from a fresh sample, and only what the space contains or mends is kept. With
    `reals=False`, real variables stay as they are.
    """

    reals: bool = flag(True)

    def mutate(self, solutions: Array, rng: Generator, space: Space) -> Array:
        """Return the mutated rows."""
        return neighbors(solutions, rng, space, self.reals)


class _Layout(NamedTuple):
    """The columns that may change, which of all hold plain numbers, and the parts that do not."""

    movable: Array
    plain: Array
    wholes: list[tuple[Space, slice]]


@functools.lru_cache(maxsize=16)
def _layout(axes: Coordinates, reals: bool) -> _Layout:
    plain = ~np.isin(axes.kinds, ("permutation", "own"))
    movable = np.flatnonzero((axes.span > 0) & (reals | (axes.kinds != "real")))
    return _Layout(
        movable, plain, [(p, at) for p, at in axes.parts.values() if not plain[at.start]]
    )


def neighbors(rows: Array, rng: Generator, space: Space, reals: bool = True) -> Array:
    """Return a neighbour of each row."""
    axes = Coordinates.of(space)
    movable, plain, wholes = _layout(axes, reals)
    if not len(movable) or not len(rows):
        return rows.copy()
    if wholes and wholes[0][0] is space:
        return _move_whole(rows, rng, space)
    which, columns = sites((len(rows), len(movable)), None, rng).nonzero()
    columns = movable[columns]
    numbers = plain[columns]
    moved = _move_numbers(rows, which[numbers], columns[numbers], rng, axes)
    for part, at in wholes:
        if len(chosen := np.unique(which[(columns >= at.start) & (columns < at.stop)])):
            moved[chosen, at] = _move_whole(rows[chosen, at].astype(part.dtype), rng, part)
    return moved


def _move_numbers(
    rows: Array, which: Array, columns: Array, rng: Generator, axes: Coordinates
) -> Array:
    points = axes.encode(rows).copy()
    old, lower, upper = points[which, columns], axes.lower[columns], axes.upper[columns]
    spans = axes.spans_at(points)
    span = spans[columns] if spans.ndim == 1 else spans[which, columns]
    size, side = rng.random((2, len(old)))
    new = (old + 1 + np.floor(size * (span - 1))) % span
    if (ordered := axes.ordered[columns]).any():
        real = axes.kinds[columns] == "real"
        step = np.where(real, span / 2 * 1e-3**size, span**size**3 // 1) * np.sign(side - 0.5)
        on_bound = np.where(step > 0, upper - old, old - lower) <= np.where(real, 0.0, 0.5)
        new = np.where(ordered, np.where(on_bound, old - step, old + step), new)
    points[which, columns] = new
    return axes.decode(points, rows)


def _move_whole(rows: Array, rng: Generator, space: Space) -> Array:
    if Coordinates.of(space).kinds[0] == "permutation":
        return rearrange(rows, rng, None, 3)
    own = default_of(space, "mutation")
    if isinstance(own, Mutation) and not isinstance(own, NeighborMutation):
        problem = Problem(None, space)
        own = attrs.evolve(own, probability=1.0).for_problem(problem)
        return space.admit(np.asarray(own.apply(rows.copy(), rng, problem)))
    result, left = rows.copy(), np.arange(len(rows))
    for _ in range(_TRIES):
        old = rows[left]
        tried = _mended(_guess(old, rng, space), space)
        done = np.asarray(space.contains(tried), bool)
        if not rows.dtype.hasobject:
            done = done & (tried != old).any(axis=1)
        result[left[done]] = tried[done]
        if not len(left := left[~done]):
            return result
    result[left] = space.sample(len(left), rng)
    return result


def _guess(rows: Array, rng: Generator, space: Space) -> Array:
    """Return moves that suit one kind of space or another, and need not be legal."""
    fresh, kind = space.sample(len(rows), rng), rng.random((len(rows), 1))
    moved = np.where(sites(rows.shape, None, rng), fresh, rows)
    if rows.dtype.kind == "f":
        share = 1e-3 ** rng.random(kind.shape) * rng.choice([-0.5, 0.5], kind.shape)
        moved = np.where(kind > 0.5, rows + share * (fresh - rows), moved)
    if space.n > 1:
        moved = np.where(kind < 0.2, rearrange(rows, rng), moved)
    return moved


def _mended(rows: Array, space: Space) -> Array:
    if type(space).admit is not Space.admit:
        for i in np.flatnonzero(np.logical_not(space.contains(rows))):
            with contextlib.suppress(ValueError):
                rows[i] = space.admit(rows[i : i + 1])[0]
    return rows
