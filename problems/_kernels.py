"""Compiled loops of the test functions."""

import numpy as np

from opgraph.compiled import kernel
from opgraph.scope import Array


@kernel
def rotate(x: Array, transposed: Array) -> Array:
    """Return `x @ transposed`, summed in a fixed order. BLAS would let it depend on the batch."""
    out = np.zeros(x.shape)
    for i in range(x.shape[0]):
        for k in range(x.shape[1]):
            factor = x[i, k]
            for j in range(x.shape[1]):
                out[i, j] += factor * transposed[k, j]
    return out
