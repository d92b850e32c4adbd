"""What a user of 1.1.0 may have written. Stored runs hold it by value, or name this module."""

import attrs
import numpy as np

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph import problems, toolkit
from opgraph.toolkit.streams import start, uniform

SPACE = {
    "rate": og.Real(1e-3, 1, log=True),
    "ribs": og.Integer(1, 12),
    "steel": og.Choice(["S235", "S355", "S460"]),
    "holes": og.Binary(3),
    "order": og.Permutation(4),
}
CITIES = [[0, 0], [1, 5], [4, 2], [7, 7], [3, 9], [8, 1], [5, 5], [9, 4], [2, 2], [6, 0]]


def design(x):
    cost = x["ribs"] * x["rate"] + int(x["steel"][1]) + x["holes"].sum() + x["order"][0]
    return og.Outcome(float(cost), g=[3 - x["ribs"]], extras={"steel": x["steel"]})


def mixed(**options):
    return og.Problem(design, SPACE, constraints=1, **options)


def tilted(x, tilt=0.5):
    return float(x @ x + tilt * x[0])


@og.operator(writes="solution")
def snap(solution, *, grid=0.25):
    return np.round(solution / grid) * grid


@attrs.frozen(kw_only=True)
class PullToBest(og.Operator):
    writes = ("solution",)
    spaces = (og.Real,)
    needs_objectives = "one"

    share: float = toolkit.number(0.1, 0.0, 1.0)

    def apply(self, solution, quality, problem, violation=None):
        best = solution[toolkit.order(problem.costs(quality), violation)[0]]
        return solution + self.share * (best - solution)


@toolkit.lean
def halved(number):
    return number / 2


@toolkit.kernel
def shift(rows, seed):
    state, moved = start(seed), rows.copy()
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            state, u = uniform(state)
            moved[i, j] += halved(u - 0.5)
    return moved


@attrs.frozen(kw_only=True)
class Shift(op.Mutation):
    spaces = (og.Real,)

    def mutate(self, solutions, rng, space):
        return shift(solutions, toolkit.draw_seed(rng))


class Patient(op.StopOnConvergence):
    """A subclass of one of a method's insides."""


class Words(og.Space):
    n, dtype = 5, np.dtype(object)

    def sample(self, count, rng):
        return rng.choice(list("aeghoprst"), size=(count, self.n)).astype(object)

    def contains(self, rows):
        return np.isin(rows, list("aeghoprst")).all(axis=-1)


class Signs(og.Space):
    n, dtype = 12, np.int64

    def sample(self, count, rng):
        return rng.choice([-1, 1], (count, self.n))

    def contains(self, rows):
        return (np.abs(rows) == 1).all(axis=-1)


def frustration(x):
    return float(x[1:] @ x[:-1])


def cases():
    """Return a graph and a problem for each kind of code."""
    bowl = og.Problem(tilted, og.Real(-2, 2, 3))
    copying = al.ga(mu=6, crossover=op.DiscreteCrossover(), mutation=op.RandomResetMutation())
    own = al.es(mu=3, lam=7).insert_after("select_parents", PullToBest(share=0.2))
    return {
        "operators": (own.insert_after("mutate", snap(grid=0.125)), bowl),
        "kernel": (al.es(mu=3, lam=7, mutation=Shift()), bowl),
        "inside": (
            al.quasi_newton().replace("stop_on_convergence", Patient()),
            problems.Rosenbrock(6),
        ),
        "space": (copying, og.Problem(frustration, Signs())),
        "mixed": (al.ga(mu=6), mixed(cache=True)),
        "mixed_auto": (al.auto(), mixed()),
        "sequence": (al.in_sequence((own, 0.1), (al.de(mu=6), 0.1), al.auto()), bowl),
        "islands": (al.with_islands([own, al.pso(mu=6)], interval=1), bowl),
        "asynchronous": (al.with_async(al.ga(mu=6), in_flight=4), mixed()),
    }


def built_ins():
    """The same for what only 1.1.0 has, with no code of the user's."""
    smooth, several = problems.Rosenbrock(4), problems.ZDT1(3)
    routes = problems.CVRP(CITIES, demands=[0] + [1] * 9, capacity=4)
    ga, cma = al.ga(mu=6), al.cma_es()
    return {
        "auto": (al.auto(), smooth),
        "auto_batch": (al.auto(batch=4), problems.Rastrigin(3)),
        "auto_fronts": (al.auto(), several),
        "auto_constraints": (al.auto(), problems.BNH()),
        "auto_knapsack": (al.auto(), problems.MultiKnapsack(20, objectives=2)),
        "auto_tour": (al.auto(), problems.TSP(CITIES)),
        "auto_routes": (al.auto(), routes),
        "sequence": (al.in_sequence((ga, og.Stop(generations=3)), (cma, 0.2), al.auto()), smooth),
        "portfolio": (al.in_portfolio(ga, al.auto(), turn=10), smooth),
        "islands": (al.with_islands(al.with_restarts(cma), islands=2, interval=2), smooth),
        "asynchronous": (al.with_async(al.de(mu=6), in_flight=4), smooth),
        "asynchronous_fronts": (al.with_async(al.nsga2(mu=6), in_flight=3), several),
        "surrogate": (al.with_surrogate(cma), smooth),
        "local_search": (al.with_local_search(ga, al.quasi_newton(), steps=2), smooth),
        "lagrangian": (al.with_augmented_lagrangian(al.nsga2(mu=6)), problems.BNH()),
        "epsilon_level": (al.with_epsilon_level(al.spea2(mu=6)), problems.BNH()),
        "offspring_selection": (al.with_offspring_selection(al.de(mu=6)), smooth),
        "difference": (al.ga(mu=6, crossover=op.DifferenceCrossover()), smooth),
    }
