"""The parts of `quasi_newton`. They work on a `population` of one point, in the space's coordinates.

A point's values are its cost, its constraints and its equalities, in one row. No product here goes
through BLAS, whose bits depend on its number of threads. Symbols and the numbers of equations are
those of Nocedal and Wright 2006, "Numerical Optimization", second edition.
"""

import functools

import attrs
import numpy as np

from opgraph import GraphError, Operator, Population, Problem
from opgraph.toolkit import Array, Coordinates


@attrs.frozen(kw_only=True)
class OnSmooth(Operator):
    """An operator that needs one objective, and real variables to move."""

    on_population = False
    needs_objectives = "one"

    def for_problem(self, problem: Problem) -> Operator:
        """Refuse a space without real variables."""
        space = problem.space
        if np.dtype(space.dtype).hasobject or "real" not in Coordinates.of(space).kinds:
            raise GraphError(
                f"it follows the gradient in real variables, but {space!r} has none. Choose an "
                "algorithm for any space, such as es() or ga()."
            )
        return super().for_problem(problem)


def point_of(population: Population, problem: Problem) -> Array:
    """Return the coordinates of the first individual."""
    return np.asarray(Coordinates.of(problem.space).encode(population.vars["solution"][:1])[0])


def population_at(points: Array, origin: Population, problem: Problem) -> Population:
    """Return the solutions nearest to these points, which were reached from `origin`."""
    rows = Coordinates.of(problem.space).decode(points, origin.vars["solution"][:1])
    return Population.of({"solution": rows})


@functools.lru_cache(maxsize=16)
def _constants(coordinates: Coordinates) -> tuple[Array, Array]:
    """Return which variables are real, and the least magnitude of each."""
    return coordinates.kinds == "real", np.clip(coordinates.span, 1e-300, 1.0)


def spans_at(point: Array, problem: Problem) -> Array:
    """Return the longest sensible step in each variable, which is 0 unless that is real."""
    coordinates = Coordinates.of(problem.space)
    return np.asarray(coordinates.spans_at(point) * _constants(coordinates)[0])


def sizes_at(point: Array, problem: Problem) -> Array:
    """Return each variable's magnitude, of which rounding errors are a share."""
    return np.asarray(np.maximum(np.abs(point), _constants(Coordinates.of(problem.space))[1]))


def dot(a: Array, b: Array) -> Array:
    """Return `a @ b` for a vector `b`."""
    product: Array = np.add.reduce(a * b, -1)
    return product
