"""The gate before the objective, which sees nothing but solutions of its space."""

from collections.abc import Callable

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.names import brief, is_builtin
from opgraph.model.problem import Problem
from opgraph.model.spaces import Space
from opgraph.model.spaces.mixed import leaves


def changes_solutions(problem: Problem) -> bool:
    """Tell whether a user's `repair` or space has a say in what is evaluated and kept."""
    return type(problem).repair is not Problem.repair or not is_builtin_space(problem.space)


def gate(problem: Problem) -> Callable[[Array], Array]:
    """Return the function from proposed rows to those to evaluate, which raises for strays."""
    space, width = problem.space, problem.space.n
    dtype, (fits, bounds) = np.dtype(space.dtype), space._quick_test()

    def checked(rows: Array) -> Array:
        if (
            rows.ndim != 2
            or rows.shape[1] != width
            or rows.dtype != dtype
            or not fits(rows, *bounds)
        ):
            _refuse_strays(space, rows, "An operator made")
            return rows.astype(dtype)
        return rows

    def admitted(rows: Array) -> Array:
        return _admitted(space, rows, "An operator made")

    before = checked if is_builtin_space(space) else admitted

    def repaired(proposed: Array) -> Array:
        rows = np.asarray(problem.repair(before(proposed).copy()))
        if rows.shape != proposed.shape:
            raise ValueError(
                f"repair() got rows of shape {proposed.shape} and returned {brief(rows)}. Return "
                "one solution for each."
            )
        return _admitted(space, rows, "repair() returned")

    return before if type(problem).repair is Problem.repair else repaired


def is_builtin_space(space: Space) -> bool:
    """Tell whether a space and all its parts are opgraph's own."""
    return is_builtin(type(space)) and all(is_builtin(type(part)) for _, part, _ in leaves(space))


def _admitted(space: Space, rows: Array, origin: str) -> Array:
    try:
        admitted = np.ascontiguousarray(space.admit(rows.copy()))
    except ValueError:
        _refuse_strays(space, rows, origin)
        raise
    _refuse_strays(space, admitted, f"{type(space).__name__}.admit() returned")
    return admitted


def _refuse_strays(space: Space, rows: Array, origin: str) -> None:
    if rows.ndim != 2 or rows.shape[1] != space.n:
        raise ValueError(f"{origin} {brief(rows)}, but a solution is a row of {space.n} values.")
    for i in np.flatnonzero(~space.contains(rows))[:1]:
        raise ValueError(
            f"{origin} the solution {brief(rows[i])}, which does not belong to {space!r}. Nothing "
            "of its batch was evaluated. Correct that code, or the values that it reads."
        )
