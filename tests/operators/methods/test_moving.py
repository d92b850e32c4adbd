"""Differential evolution and the swarm, against their definitions."""

import itertools

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import de, pso
from opgraph.problems import Rastrigin, Sphere

WIDE = og.Problem(np.sum, og.Real(-100, 100, n=6))


def members(count=6, **columns):
    solution = np.random.default_rng(0).normal(size=(count, 6))
    return og.Population({"solution": solution, "quality": solution.sum(axis=1), **columns})


@pytest.mark.parametrize("strategy", ["rand/1", "best/1", "current-to-pbest"])
@pytest.mark.parametrize("seed", range(3))
def test_each_mutant_follows_the_formula_with_distinct_members(apply, strategy, seed):
    population = members(f=np.full(6, 0.7))
    x, ranked = population["solution"], np.argsort(population["quality"])
    mutate = op.DifferentialMutation(strategy=strategy, on="population")
    mutants = apply(mutate, problem=WIDE, seed=seed, population=population)["population/solution"]
    for i, mutant in enumerate(mutants):
        candidates = []
        for a, b, c in itertools.permutations(set(range(6)) - {i}, 3):
            bases = {
                "rand/1": [x[c]],
                "best/1": [x[ranked[0]]],
                "current-to-pbest": x[i] + 0.7 * (x[ranked[:2]] - x[i]),
            }[strategy]
            candidates += [base + 0.7 * (x[a] - x[b]) for base in bases]
        assert np.isclose(candidates, mutant).all(axis=1).any()


@pytest.mark.parametrize(
    ("kind", "expected"), [("binomial", 1 + 5 * 0.6), ("exponential", (1 - 0.6**6) / 0.4)]
)
def test_the_crossovers_take_as_many_entries_as_they_should(apply, kind, expected):
    zeros = og.Population({"solution": np.zeros((4000, 6))})
    ones = og.Population({"solution": np.ones((4000, 6)), "cr": 0.6})
    cross = op.DifferentialCrossover(kind=kind, on="offspring")
    taken = apply(cross, problem=WIDE, population=zeros, offspring=ones)["offspring/solution"]
    assert taken.any(axis=1).all()
    assert taken.mean(axis=0) == pytest.approx(expected / 6, abs=0.03)
    segments = (taken > np.roll(taken, 1, axis=1)).sum(axis=1)
    assert (segments.max() == 1) == (kind == "exponential")


def test_the_history_takes_the_weighted_lehmer_means(apply):
    population = members(4, quality=[5.0, 5.0, 5.0, np.nan])
    f, cr = np.array([0.2, 0.9, 0.6, 0.4]), np.array([0.1, 0.3, 0.8, 0.5])
    offspring = members(4, quality=[4.0, 6.0, 2.0, 9.0], f=f, cr=cr)
    history = np.array([[0.1, 0.2], [0.3, 0.4]])
    given = {"population": population, "offspring": offspring, "success_history": history}
    scope = apply(op.UpdateSuccessHistory(on="offspring"), problem=WIDE, **given)
    weights = np.array([1, 0, 3, 1])
    means = [weights @ rate**2 / (weights @ rate) for rate in (f, cr)]
    np.testing.assert_allclose(scope["success_history"], [means, history[0]])
    assert np.array_equal(scope["replaced_solutions"], population["solution"][[0, 2, 3]])


def test_the_population_shrinks_evenly_and_fills_up_beyond_the_horizon():
    sizes = {}
    run = og.Run(de(mu=44), Rastrigin(8), seed=1, horizon=2000, stop=og.Stop(evaluations=3000))
    run.execute(callback=lambda r: sizes.update({r.evaluations: len(r.scope["population"])}))
    within = {spent: size for spent, size in sizes.items() if spent <= 2000}
    assert list(within.values()) == pytest.approx([44 - 0.02 * spent for spent in within], abs=2.5)
    assert max(size for spent, size in sizes.items() if spent > 2000) == 44


def test_a_particle_moves_by_its_inertia_and_two_random_pulls(apply):
    count, own, lead = 3000, np.ones(6), np.full(6, 3.0)
    solution = np.vstack((lead, np.tile(own, (count, 1))))
    columns = {"position": 0 * solution, "velocity": 2 + 0 * solution, "leader": 0}
    move = op.MoveParticles(inertia=0.5, cognitive=1, social=2, on="population")
    scope = apply(move, problem=WIDE, population=og.Population({"solution": solution, **columns}))
    moved = scope["population/solution"][1:]
    assert np.array_equal(moved, scope["population/velocity"][1:])
    assert (moved.mean(), moved.var()) == pytest.approx((1 + 0.5 + 3, (1 + 36) / 12), rel=0.03)


def test_a_ring_leader_is_the_best_of_three(apply):
    population = members(quality=[3.0, 1.0, np.nan, 5.0, 4.0, 2.0])
    choose = op.ChooseLeaders(neighborhood="ring", on="population")
    assert list(apply(choose, problem=WIDE, population=population)["population/leader"]) == [
        1,
        1,
        1,
        4,
        5,
        5,
    ]


CLASSIC = de(mu=30, strategy="rand/1", crossover="exponential", f=0.5, cr=0.9, shrink=False)


@pytest.mark.parametrize("graph", [de(), CLASSIC, pso(), pso(neighborhood="ring", scouts=0)])
def test_they_solve_a_mixed_constrained_problem_and_a_sphere(graph):
    def cost(x):
        size = (np.log10(x["rate"]) + 2) ** 2 + abs(x["layers"] - 13) + (x["kind"] != "c")
        return size + x["on"].sum() + x["wall"], [0.5 - x["wall"]]

    space = {
        "rate": og.Real(1e-6, 1, log=True),
        "layers": og.Integer(1, 50),
        "kind": og.Choice(list("abcde")),
        "on": og.Binary(4),
        "wall": og.Real(0, 2),
    }
    stop = og.Stop(evaluations=6000)
    result = og.Run(graph, og.Problem(cost, space, constraints=1), seed=1, stop=stop).execute()
    assert result.feasible and result.fun < 0.51
    assert og.Run(graph, Sphere(4), seed=1, stop=stop).execute().fun < 1e-6


@pytest.mark.parametrize("make", [de, pso])
def test_permutations_are_refused_with_a_way_out(make):
    with pytest.raises(og.GraphError, match="Use ga"):
        og.Run(make(), og.Problem(np.sum, og.Permutation(4)))
