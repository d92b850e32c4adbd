"""Random generators whose whole state is `bit_generator.state`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from opgraph.base.arrays import Array


class _Seeds(ISpawnableSeedSequence):
    """Spawns from the generator's own stream.

    NumPy's own seed sequence counts its children apart from that state, so `rng.spawn`, which
    SciPy's samplers call, would give other streams after a load or a rollback.
    """

    owner: np.random.BitGenerator

    def __init__(self, entropy: int | Sequence[int] | Array) -> None:
        self.entropy = entropy

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        return np.random.SeedSequence(self.entropy).generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return np.random.SeedSequence(self.owner.random_raw(2).tolist()).spawn(n_children)


def new_generator(entropy: int | Sequence[int] | Array) -> np.random.Generator:
    """Return a generator with the stream of `np.random.default_rng(entropy)`."""
    seeds: Any = _Seeds(entropy)
    seeds.owner = np.random.PCG64(seeds)
    return np.random.Generator(seeds.owner)


def branch_generators(rng: np.random.Generator, count: int) -> list[np.random.Generator]:
    """Return generators for two words of the stream and each position.

    The words are split here as a seed sequence would split them, which takes it three times as long.
    """
    pairs = [divmod(word, 2**32) for word in rng.bit_generator.random_raw(2).tolist()]
    halves = [half for high, low in pairs for half in ((low, high) if high else (low,))]
    return [new_generator(np.array([*halves, position], np.uint32)) for position in range(count)]


def step_back(rng: np.random.Generator, words: int) -> None:
    """Take back draws of whole 64-bit words."""
    bits: Any = rng.bit_generator
    state = bits.state  # `advance` forgets the half word that a 32-bit draw has left over.
    bits.state = state | {"state": bits.advance(-words).state["state"]}
