"""Which variables a mutation changes."""

import numpy as np

from opgraph.toolkit import Array


def sites(shape: tuple[int, ...], rate: float | None, rng: np.random.Generator) -> Array:
    """Choose each variable at `rate`. None means 1 / n, and one variable where that picks none."""
    draws = rng.random(shape)
    if rate is not None:
        return draws < rate
    return np.asarray(draws <= np.maximum(np.minimum.reduce(draws, 1, keepdims=True), 1 / shape[1]))
