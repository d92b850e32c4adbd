"""The linear algebra of CMA-ES, compiled. A matrix of one dimension stands for a diagonal one.

Nothing here calls BLAS, whose bits depend on its number of threads. Every product is a sum of
scaled rows, which the compiler can vectorise without changing the order of the additions.
"""

import math
from typing import Any

import numpy as np

from opgraph.toolkit import Array, inline, kernel

#: A plain 0 would make numba compile `add_rows` once more, for that literal.
ALL_COLUMNS: Any = np.int64(0)


@inline
def _add_four(out: Array, c: Array, rows: Array, k: int, first: int) -> None:
    c0, c1, c2, c3 = c[k], c[k + 1], c[k + 2], c[k + 3]
    # Unsigned indices need no test for a negative value, which would keep the loop scalar.
    for j in range(np.uint64(first), np.uint64(len(out))):
        out[j] += c0 * rows[k, j] + c1 * rows[k + 1, j] + c2 * rows[k + 2, j] + c3 * rows[k + 3, j]


@inline
def _add_one(out: Array, c: float, rows: Array, k: int, first: int) -> None:
    for j in range(np.uint64(first), np.uint64(len(out))):
        out[j] += c * rows[k, j]


@kernel
def add_rows(out: Array, c: Array, rows: Array, first: int) -> None:
    """Add `c @ rows` to `out`, from column `first` on. Rows beyond `len(c)` are left out."""
    whole = len(c) - len(c) % 4
    for k in range(0, whole, 4):
        _add_four(out, c, rows, k, first)
    for k in range(whole, len(c)):
        _add_one(out, c[k], rows, k, first)


@kernel
def colour(noise: Array, factor: Array, step: Array) -> None:
    """Set `step` to `noise @ factor`."""
    if factor.ndim == 1:
        for j in range(len(step)):
            step[j] = noise[j] * factor[j]
    else:
        whole = len(step) - len(step) % 4
        for j in range(len(step)):
            step[j] = 0.0
        for k in range(0, whole, 4):
            _add_four(step, noise, factor, k, k)
        for k in range(whole, len(step)):
            _add_one(step, noise[k], factor, k, k)


@kernel
def whiten(step: Array, factor: Array) -> Array:
    """Return the noise that `colour` turns into `step`."""
    noise = step.copy()
    for k in range(len(noise)):
        if factor.ndim == 1:
            noise[k] /= factor[k]
        else:
            noise[k] /= factor[k, k]
            _add_one(noise, -noise[k], factor, k, k + 1)
    return noise


@kernel
def add_outer_products(old: Array, decay: float, rows: Array, signs: Array) -> Array:
    """Return `decay * old` plus each row's outer product with its sign, exactly symmetric."""
    out, c = np.empty(old.shape), np.empty(len(rows))
    for i in range(len(old)):
        if old.ndim == 1:
            out[i] = decay * old[i]
            for k in range(len(rows)):
                out[i] += signs[k] * rows[k, i] * rows[k, i]
        else:
            for j in range(len(old)):
                out[i, j] = decay * old[i, j]
            for k in range(len(rows)):
                c[k] = signs[k] * rows[k, i]
            add_rows(out[i], c, rows, ALL_COLUMNS)
    return out


@kernel
def cholesky(matrix: Array) -> tuple[Array, float]:
    """Return the upper triangular factor, and the least ratio of a pivot to its diagonal entry.

    That ratio is the share of a variable's variance that the earlier ones leave unexplained. It
    is 0, and the factor useless, if the matrix is not positive definite.
    """
    n = len(matrix)
    factor, c, least = np.zeros((n, n)), np.empty(n), 1.0
    for i in range(n):
        row = factor[i]
        for j in range(i, n):
            row[j] = matrix[i, j]
        for k in range(i):
            c[k] = -factor[k, i]
        add_rows(row, c[:i], factor, i)
        if not 0 < row[i] < math.inf:
            return factor, 0.0
        least, scale = min(least, row[i] / matrix[i, i]), 1 / math.sqrt(row[i])
        for j in range(i, n):
            row[j] *= scale
    return factor, least


@kernel
def deviation(covariance: Array, i: int) -> float:
    """Return the root of a diagonal entry."""
    if covariance.ndim == 1:
        return math.sqrt(covariance[i])
    return math.sqrt(covariance[i, i])


@kernel
def squared_length(vector: Array) -> float:
    """Return the sum of squares."""
    total = 0.0
    for value in vector:
        total += value * value
    return total
