"""The check of what a problem's `function` is given, since kernels trust the shapes of arrays."""

import numpy as np
from numpy.typing import ArrayLike

from opgraph import Problem
from opgraph.toolkit import Array, brief


def checked_rows(problem: Problem, rows: ArrayLike, n: int, dtype: type[np.generic]) -> Array:
    """Return rows of `n` values of a type, to which others are converted if they keep their value."""
    if type(rows) is np.ndarray and rows.dtype.type is dtype and rows.shape[1:] == (n,):
        return rows
    given = np.asarray(rows)
    if given.shape[1:] != (n,):
        unit = "bits" if dtype is np.bool_ else "values"
        raise ValueError(
            f"{problem.name} takes rows of {n} {unit}, not shape {given.shape}. For a single "
            "solution, call problem.evaluate(solution)."
        )
    if given.dtype.kind in "biuf":
        with np.errstate(invalid="ignore"):
            converted = given.astype(dtype, order="C")
        if dtype is np.float64 or (converted == given).all():
            return converted
    raise ValueError(f"{problem.name} takes solutions of {problem.space!r}, not {brief(given)}.")
