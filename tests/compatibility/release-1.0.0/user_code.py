"""What a user of 1.0.0 may have written. Stored runs hold it by value, or name this module."""

import attrs
import numpy as np

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, ga
from opgraph.problems import Sphere
from opgraph.validation import choice, flag, integer, number


@og.operator(writes="solution")
def snap(solution, *, grid=0.25):
    return np.round(solution / grid) * grid


@og.operator(writes="solution", per_individual=True)
def ascending(solution):
    return og.UNCHANGED if solution[0] > 0 else np.sort(solution)


@attrs.frozen(kw_only=True)
class Damped(op.NormalMutation):
    factor: float = number(0.5, 0.0, 1.0)
    times: int = integer(1)
    sign: str = choice("plus", "minus")
    active: bool = flag(True)

    def draw(self, shape, rng):
        return super().draw(shape, rng) * self.factor**self.times


class Shifted(op.BestSelector):
    """A subclass without fields of its own."""


@attrs.frozen(kw_only=True)
class Halve(og.Operator):
    writes = ("solution",)
    on_population = True

    by: float = number(0.5, 0.0)

    def apply(self, solution):
        return solution * self.by


class Bowl(og.Problem):
    def __init__(self, n=3, depth=2.0):
        super().__init__(self.height, og.Real(-3, 3, n))
        self.n, self.depth = n, depth

    def height(self, x):
        return float(x @ x - self.depth)

    def repair(self, rows):
        return np.maximum(rows, -2.0)


class Lifted(Sphere):
    def repair(self, rows):
        return np.abs(rows)


class Signs(og.Space):
    dtype = np.int64

    def __init__(self, n):
        self.n = n

    def sample(self, count, rng):
        return rng.choice([-1, 1], (count, self.n))

    def contains(self, rows):
        return (np.abs(rows) == 1).all(axis=-1)


@attrs.frozen(kw_only=True)
class Flip(op.Mutation):
    def mutate(self, solutions, rng, space):
        return np.where(rng.random(solutions.shape) < 0.2, -solutions, solutions)


def frustration(x):
    return float(x[1:] @ x[:-1])


def two_wells(x):
    return float(x @ x), float((x - 1) @ (x - 1))


def cases():
    """Return a graph and a problem for each kind of code."""
    small = es(mu=3, lam=7)
    return {
        "decorated": (
            small.insert_after("mutate", snap(grid=0.125)).insert_after("snap", ascending()),
            Sphere(3),
        ),
        "operator_subclass": (
            ga(mu=6, mutation=Damped(factor=0.7, times=2), selector=Shifted()).insert_after(
                "mutate", Halve(by=0.9)
            ),
            Sphere(3),
        ),
        "problem_subclass": (small, Bowl(depth=1.5)),
        "built_in_problem_subclass": (small, Lifted(3)),
        "space_subclass": (es(mu=3, lam=7, mutation=Flip()), og.Problem(frustration, Signs(20))),
        "lambda": (
            small.insert_after(
                "mutate",
                og.operator(writes="solution")(lambda solution: -solution)(),
                name="mirror",
            ),
            og.Problem(lambda x, rng: float(abs(x).sum() + rng.random()), og.Real(-1, 1, 3)),
        ),
    }
