import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms
from opgraph import operators as op
from opgraph.experiments.analysis.hypervolume import common_reference
from opgraph.problems import DTLZ2, Sphere
from opgraph.toolkit.penalties import least_penalty, penalties_to_infinity


@pytest.mark.parametrize("planted", [[1e10], [1e38] * 50, [1e308, 1e20], 1e38 * np.arange(1, 50)])
def test_planted_penalties_are_found(planted):
    rng = np.random.default_rng(0)
    for scale in (1e-30, 1, 1000):
        ordinary = rng.normal(size=9) * scale
        costs = rng.permutation([*ordinary, *planted, np.nan, np.inf, -np.inf])
        assert least_penalty(costs) == min(planted)
        cleared = penalties_to_infinity(costs[:, None])
        assert sorted(cleared[np.isfinite(cleared)]) == sorted(ordinary)


def test_ordinary_costs_are_no_penalties():
    front = np.array([0, 1e-17, *np.linspace(0.1, 1, 10)])
    wide = 10.0 ** np.arange(-300, 300, 3)
    for costs in (front, front * 1e30, -front * 1e30, wide, [1e-99, 1e-90, 5.0], [0, 0, 1e12], []):
        assert least_penalty(np.array(costs, float)) == np.inf


def penalised(base, value, objectives, sign):
    def function(x):
        quality = base.function(x)
        quality.reshape(len(x), -1)[np.sin(40 * x.sum(axis=1)) > 0.5, objectives] = value
        return sign * quality

    return og.Problem(
        function, base.space, objectives=base.objectives, maximize=sign < 0, vectorized=True
    )


@pytest.mark.parametrize("name", ["nsga2", "spea2", "ibea", "hype", "sms_emoa", "esp"])
@pytest.mark.parametrize(
    ("value", "objectives", "sign"),
    [(1e38, slice(None), 1), (1e308, 2, -1), (1e10, 0, 1), (np.inf, slice(None), 1)],
)
def test_survivors_are_those_that_failures_would_leave(apply, name, value, objectives, sign):
    graph = getattr(algorithms, name)(mu=8)
    names = ["assign_fitness"] * (name in ("nsga2", "spea2", "esp")) + ["select_survivors"]
    rows = np.random.default_rng(1).random((60, 3)) * [1, 1, 0] + [0, 0, 0.5]

    def survivors(mark):
        problem = penalised(DTLZ2(3), mark, objectives, sign)
        pool = og.Population({"solution": rows, "quality": problem.evaluate(rows)})
        few = {"population": pool.take(slice(0)), "offspring": pool, "mu": 8}
        nodes = [graph[node].replacing(op.Skip(on="offspring")) for node in names]
        kept = apply(*nodes, problem=problem, **few)["population/solution"]
        return sorted(kept[:, 0])

    assert survivors(value) == survivors(np.nan)


def test_proportional_selection_ignores_penalties():
    def draw(mark):
        costs = np.array([1, mark, 2, 4, mark])
        return op.ProportionalSelector().draw(costs, 200, np.random.default_rng(0)).tolist()

    assert draw(1e38) == draw(1e10) == draw(np.nan)


@pytest.mark.parametrize("penalty", [lambda x: 1e10, lambda x: 1e38, lambda x: 1e38 * (9 + x[0])])
@pytest.mark.parametrize("start", [0.0, 3.0])
def test_the_first_temperature_ignores_penalties(penalty, start):
    problem = og.Problem(
        lambda x: penalty(x) if x[0] > 0.01 else 1 + x @ x, Sphere(2).space, initial=[[start, 1]]
    )
    stop = og.Stop(evaluations=600)
    run = og.Run(algorithms.simulated_annealing(), problem, seed=1, stop=stop)
    run.execute()
    assert 0 < run.scope["temperature"] < 50


def test_paes_keeps_penalties_off_its_grid():
    def archive(*more):
        old = [[0, 9], [1, 8], [4, 5], [4.1, 4.9], [4.2, 4.8], [9, 0], *more]
        members, child = (og.Population({"quality": np.array(q, float)}) for q in (old, [[7, 2]]))
        accept = op.GridAcceptance(size=len(old), depth=2)
        problem = og.Problem(None, og.Real(0, 1), objectives=2)
        kept = accept.apply(child, child["quality"], members.take([0]), problem, members)[1]
        return kept["quality"].tolist()

    assert archive([-1, 1e38]) == archive([np.nan, np.nan])
    assert [4, 5] not in archive()


def test_default_reference_points_ignore_penalties():
    front = np.array([[0.0, 10], [10, 0], [-1, 1e38]])
    assert common_reference([front, np.full((1, 2), 1e308)], [False] * 2) == (11, 11)
    assert common_reference([-front], [True] * 2) == (-11, -11)
    problem = og.Problem(None, og.Real(0, 1), objectives=2)
    analyzer = op.IndicatorAnalyzer(reference_front=front).for_problem(problem)
    assert analyzer.reference_point == (11, 11)
