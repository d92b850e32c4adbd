"""The way to the shared kernels, without importing numba: their modules and their seeds."""

from typing import TYPE_CHECKING

import numpy as np

from opgraph.base.lazy import LazyModule

if TYPE_CHECKING:
    from opgraph.operators import _kernels as kernels
    from opgraph.operators import _streams as streams
else:
    kernels = LazyModule("opgraph.operators._kernels")
    streams = LazyModule("opgraph.operators._streams")

__all__ = ["draw_seed", "kernels", "streams"]


def draw_seed(rng: np.random.Generator) -> int:
    """Draw the seed of a kernel's stream. 63 bits, so that numba always sees one integer type."""
    return int(rng.bit_generator.random_raw()) >> 1
