"""The built-in problems."""

from opgraph.problems.functions import (
    Ackley,
    Ellipsoid,
    Griewank,
    Rastrigin,
    Rosenbrock,
    Schwefel,
    Sphere,
)

__all__ = [
    "Ackley",
    "Ellipsoid",
    "Griewank",
    "Rastrigin",
    "Rosenbrock",
    "Schwefel",
    "Sphere",
]
