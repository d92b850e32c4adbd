"""The analyser that records an indicator."""

import numpy as np
import pytest

import opgraph as og
from opgraph import pareto, testing
from opgraph.algorithms import nsga2
from opgraph.operators import IndicatorAnalyzer
from opgraph.problems import BNH, ZDT1, MultiKnapsack, Sphere, WeldedBeam

DISTANCES = [pareto.convergence, pareto.igd, pareto.igd_plus, pareto.epsilon]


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
