"""Cooling that is fitted to the budget."""

import pytest

import opgraph as og
from opgraph.algorithms import simulated_annealing, threshold_accepting
from opgraph.problems import Sphere


@pytest.mark.parametrize("budget", [50, 1000])
@pytest.mark.parametrize(
    "graph",
    [
        simulated_annealing(temperature=3, cooling="horizon"),
        threshold_accepting(threshold=3, cooling="horizon"),
    ],
)
def test_it_falls_to_a_hundredth_at_the_horizon(graph, budget):
    run = og.Run(graph, Sphere(2), seed=1, horizon=budget)
    for share, left in [(0.5, 0.1), (1, 0.01)]:
        run.execute(stop=og.Stop(evaluations=int(share * budget)))
        assert run.scope["temperature"] == pytest.approx(3 * left)


def test_the_default_does_not_plan_by_the_budget():
    run = og.Run(simulated_annealing(), Sphere(2), seed=1, stop=og.Stop(evaluations=9))
    run.execute()
    assert "horizon" not in run.scope


def test_only_the_geometric_schedule_is_fitted():
    with pytest.raises(ValueError, match="leave out schedule"):
        simulated_annealing(schedule="power", cooling="horizon")
