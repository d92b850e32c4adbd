"""Mutations and crossovers of permutations. A crossover uses the first two of its parents."""

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Permutation
from opgraph.operators.variation.breeding import Crossover, Mutation
from opgraph.operators.variation.discrete import _kernels as kernels
from opgraph.toolkit import Array, brief, draw_seed, integer

MOVES = ("inversion", "swap", "insertion")


def rearrange(rows: Array, rng: Generator, move: str | None = None, length: int = 1) -> Array:
    """Return the rows after one random move each: of one kind, or with None of any kind."""
    first, kinds = (0, len(MOVES)) if move is None else (MOVES.index(move), 1)
    if rows.dtype != np.int64:  # The entries of a space of one's own.
        places = np.tile(np.arange(rows.shape[1], dtype=np.int64), (len(rows), 1))
        return np.take_along_axis(rows, rearrange(places, rng, move, length), axis=1)
    return kernels.rearrange(draw_seed(rng), rows, first, kinds, length)


def _families(parents: Array, space: Permutation) -> Array:
    if parents.ndim != 3 or parents.dtype.kind != "i" or parents.shape[2] != space.n:
        raise ValueError(
            f"The parents must be families of rows of {space!r}, not {brief(parents)}."
        )
    return parents


@attrs.frozen(kw_only=True)
class InversionMutation(Mutation):
    """Reverses a random segment: a 2-opt move."""

    spaces = (Permutation,)
    _copies = True

    def mutate(self, solutions: Array, rng: Generator, space: Permutation) -> Array:
        return rearrange(solutions, rng, "inversion")


@attrs.frozen(kw_only=True)
class SwapMutation(Mutation):
    """Exchanges two items."""

    spaces = (Permutation,)
    _copies = True

    def mutate(self, solutions: Array, rng: Generator, space: Permutation) -> Array:
        return rearrange(solutions, rng, "swap")


@attrs.frozen(kw_only=True)
class InsertionMutation(Mutation):
    """Moves a run of up to `length` items to another place."""

    spaces = (Permutation,)
    _copies = True

    length: int = integer(1)

    def mutate(self, solutions: Array, rng: Generator, space: Permutation) -> Array:
        return rearrange(solutions, rng, "insertion", self.length)


@attrs.frozen(kw_only=True)
class RearrangeMutation(Mutation):
    """An inversion, a swap or an insertion of up to `length` items, drawn for each child."""

    spaces = (Permutation,)
    _copies = True

    length: int = integer(3)

    def mutate(self, solutions: Array, rng: Generator, space: Permutation) -> Array:
        return rearrange(solutions, rng, None, self.length)


@attrs.frozen(kw_only=True)
class OrderCrossover(Crossover):
    """OX: a segment of the first parent, followed by the other items in the second's order."""

    spaces = (Permutation,)

    def cross(self, parents: Array, rng: Generator, space: Permutation) -> Array:
        return kernels.order_crossover(draw_seed(rng), _families(parents, space))


@attrs.frozen(kw_only=True)
class PartiallyMatchedCrossover(Crossover):
    """PMX: the first parent, with items exchanged until a segment equals the second's."""

    spaces = (Permutation,)

    def cross(self, parents: Array, rng: Generator, space: Permutation) -> Array:
        return kernels.partially_matched(draw_seed(rng), _families(parents, space))


@attrs.frozen(kw_only=True)
class EdgeRecombinationCrossover(Crossover):
    """ERX: follows the edges of both parents' closed tours (Whitley et al. 1989).

    It goes to the neighbour with the fewest edges left, and from a dead end to a random item.
    Edges have no direction, so it does not suit an asymmetric TSP.
    """

    spaces = (Permutation,)

    def cross(self, parents: Array, rng: Generator, space: Permutation) -> Array:
        return kernels.edge_recombination(draw_seed(rng), _families(parents, space))
