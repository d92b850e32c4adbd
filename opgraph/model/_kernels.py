"""The check of every batch before it is evaluated, which NumPy would make slow for small ones."""

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.compilation import kernel


@kernel
def within(rows: Array, lower: Array, upper: Array) -> bool:
    """Tell whether all values lie within their bounds. NaN does not."""
    inside = 0
    for i in range(rows.shape[0]):
        row = rows[i]
        for j in range(len(row)):
            inside += (row[j] >= lower[j]) & (row[j] <= upper[j])
    return inside == rows.size


@kernel
def between(rows: Array, lower: float, upper: float) -> bool:
    """The same where all variables share their bounds, in a loop that the compiler vectorises."""
    values, inside = rows.ravel(), 0
    for i in range(len(values)):
        inside += (values[i] >= lower) & (values[i] <= upper)
    return inside == len(values)


@kernel
def clip(rows: Array, lower: Array, upper: Array) -> bool:
    """Move the values into their bounds, in place, and tell whether none is NaN."""
    numbers = 0
    for i in range(rows.shape[0]):
        row = rows[i]
        for j in range(len(row)):
            numbers += row[j] == row[j]
            row[j] = lower[j] if row[j] <= lower[j] else upper[j] if row[j] >= upper[j] else row[j]
    return numbers == rows.size


@kernel
def permutations(rows: Array) -> bool:
    """Tell whether each row holds each number from 0 to n - 1."""
    n = rows.shape[1]
    seen_in = np.full(n, -1)
    for i in range(rows.shape[0]):
        for value in rows[i]:
            if value < 0 or value >= n or seen_in[value] == i:
                return False
            seen_in[value] = i
    return True
