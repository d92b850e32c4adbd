"""Algorithms as a user would write them, of other shapes than a GA."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op


@og.operator(writes="solution")
def difference(solution, rng):
    a, b, c = solution[rng.integers(len(solution), size=(3, len(solution)))]
    return a + 0.7 * (b - c)


@og.operator(writes="population", on=".")
def one_to_one(population, offspring, problem):
    wins = problem.costs(offspring["quality"]) <= problem.costs(population["quality"])
    return og.Population.merge([population, offspring]).take(
        np.arange(len(wins)) + len(wins) * wins
    )


@og.operator(writes=("velocity", "own_best", "own_cost"))
def stand_still(solution, quality, problem):
    return np.zeros(solution.shape), solution, problem.costs(quality)


@og.operator(writes=("solution", "velocity"))
def fly(solution, velocity, own_best, own_cost, rng):
    own, swarm = 1.5 * rng.random((2, *solution.shape))
    leader = own_best[own_cost.argmin()]
    velocity = 0.7 * velocity + own * (own_best - solution) + swarm * (leader - solution)
    return solution + velocity, velocity


@og.operator(writes=("own_best", "own_cost"), on="population")
def remember(solution, quality, own_best, own_cost, problem):
    wins = problem.costs(quality) < own_cost
    return np.where(wins[:, None], solution, own_best), np.fmin(problem.costs(quality), own_cost)


def graph(generation, start=None, **declared):
    nodes = {
        "parameters": op.Assign(values={"mu": 8}),
        "create": op.Create(count=og.Var("mu")),
        "evaluate_initial": op.Evaluate(),
        **(start or {}),
        "generations": og.Loop({**generation, "analyze": op.QualityAnalyzer(on="population")}),
    }
    return og.Graph(nodes, **declared)


TRIAL = {
    "select_parents": op.Copy(source="population", into="offspring"),
    "mutate": difference(),
    "evaluate": op.Evaluate(),
}
FLIGHT = {"mutate": fly(), "evaluate": op.Evaluate(), "remember": remember()}
SLOTS = og.Variation(references={"slot": og.Reference(compare=op.SlotComparator())})
HAND_WRITTEN = {
    "de": graph(
        {**TRIAL, "select_survivors": op.SlotSelector()},
        contract=og.Contract(slots=True, sizes=("mu",), steady={}),
        variation=SLOTS,
    ),
    "undeclared de": graph({**TRIAL, "select_survivors": one_to_one()}, variation=SLOTS),
    "pso": graph(
        FLIGHT,
        {"stand_still": stand_still()},
        contract=og.Contract(admit=op.SettleImmigrants(), admit_before="remember"),
    ),
    "undeclared pso": graph(FLIGHT, {"stand_still": stand_still()}),
}


@pytest.fixture
def hand_written():
    return HAND_WRITTEN
