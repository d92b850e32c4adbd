"""The distance indicators against their definitions, and the analyser."""

import numpy as np
import pytest

import opgraph as og
from opgraph import pareto, testing
from opgraph.algorithms import nsga2
from opgraph.operators import IndicatorAnalyzer
from opgraph.problems import BNH, ZDT1, MultiKnapsack, Sphere, WeldedBeam

DISTANCES = [pareto.convergence, pareto.igd, pareto.igd_plus, pareto.epsilon]


@pytest.mark.parametrize("objectives", [1, 2, 3, 40])
def test_against_the_definitions(objectives):
    rng = np.random.default_rng(objectives)
    points, front = rng.uniform(1, 2, (2, 30, objectives)) * np.logspace(0, 9, objectives)
    points[1] = points[0]
    maximize = rng.random(objectives) < 0.5
    gaps = np.where(maximize, -1, 1) * (points[:, None] - front)
    ratios = np.where(maximize, front / points[:, None], points[:, None] / front)
    lengths = np.linalg.norm(gaps, axis=2)
    expected = [
        lengths.min(axis=1).mean(),
        lengths.min(axis=0).mean(),
        np.linalg.norm(np.maximum(gaps, 0), axis=2).min(axis=0).mean(),
        gaps.max(axis=2).min(axis=0).max(),
    ]
    given = np.vstack([points, np.full(objectives, np.nan)])
    assert [f(given, front, maximize=maximize) for f in DISTANCES] == pytest.approx(expected)
    factor = pareto.epsilon(given, front, maximize=maximize, multiplicative=True)
    assert factor == pytest.approx(ratios.max(axis=2).min(axis=0).max())


def test_infinite_values_and_no_points():
    def values(points):
        return [f(points, [[0, 0]]) for f in DISTANCES]

    assert values([[3, 4], [np.inf, 0]]) == [np.inf, 5, 5, 4]
    assert values([[3, 4], [-np.inf, 1]]) == [np.inf, 5, 1, 1]
    assert values([]) == values([[np.nan, 0]]) == values([[np.inf, -np.inf]]) == [np.inf] * 4


def test_bad_fronts():
    with pytest.raises(ValueError, match="has 3 objectives, but the points have 2"):
        pareto.igd([[1, 2]], [[1, 2, 3]])
    with pytest.raises(ValueError, match="finite"):
        pareto.igd([[1, 2]], [])
    with pytest.raises(ValueError, match="positive"):
        pareto.epsilon([[0, 2]], [[1, 2]], multiplicative=True)


def analysed(**options):
    return nsga2(mu=12).insert_after("analyze", IndicatorAnalyzer(**options))


def finish(graph, problem):
    return og.Run(graph, problem, seed=1, stop=og.Stop(generations=6)).execute()


@pytest.mark.parametrize("function", DISTANCES)
def test_the_analyser_records_a_distance_to_the_known_front(function):
    result = finish(analysed(indicator=function.__name__), BNH())
    expected = function(result.front, BNH().reference_front())
    assert result.history[function.__name__][-1] == pytest.approx(expected)


def test_the_analyser_records_hypervolumes_and_leaves_the_run_alone():
    problem = MultiKnapsack(30)
    graph = analysed(reference_point=0, every=3, method="hso").insert_after(
        "analyze", IndicatorAnalyzer(indicator="sampled_hypervolume", reference_point=0, label="s")
    )
    result = finish(graph, problem)
    exact, history = pareto.hypervolume(result.front, 0, maximize=True), result.history
    assert history["hypervolume"][-1] == pytest.approx(exact)
    assert history["generation"][~np.isnan(history["hypervolume"])].tolist() == [3, 6]
    assert abs(history["s"][-1] - exact) <= 4 * history["s_error"][-1] < exact / 100
    assert np.array_equal(result.front, finish(nsga2(mu=12), problem).front)


def test_the_default_reference_point_and_infeasible_points():
    assert IndicatorAnalyzer().for_problem(ZDT1()).reference_point == (1.1, 1.1)
    problem = og.Problem(lambda x: (x, 1.0), og.Real(0, 1, n=2), objectives=2, constraints=1)
    assert not finish(analysed(reference_point=2), problem).history["hypervolume"].any()


@pytest.mark.parametrize(
    ("options", "problem", "message"),
    [
        ({}, WeldedBeam(), "needs a reference_point"),
        ({"indicator": "igd"}, WeldedBeam(), "needs a reference_front"),
        ({"reference_point": [1, 1, 1]}, ZDT1(), "3 values, but the points have 2"),
        ({"indicator": "igd", "reference_front": [[1, 1, 1]]}, ZDT1(), "3 objectives"),
        ({"reference_point": 1}, Sphere(), "several objectives"),
    ],
)
def test_the_analyser_is_checked_before_the_run(options, problem, message):
    with pytest.raises(og.GraphError, match=message):
        og.Run(analysed(**options), problem)


def test_a_run_with_the_analyser_can_be_saved():
    testing.check_saving(analysed(indicator="igd"), ZDT1(4))
