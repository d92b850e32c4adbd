"""`separable_search` and `basin_hopping`, against optima from a grid and from the literature."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import opgraph as og
from opgraph.algorithms import basin_hopping, quasi_newton, separable_search


def solve(graph, function, space, evaluations, seed=1, **options):
    problem = og.Problem(function, space, **options)
    return og.Run(graph, problem, seed=seed, stop=og.Stop(evaluations=evaluations)).execute()


@pytest.mark.parametrize("batch", [1, 3])
def test_each_axis_ends_at_the_best_place_of_a_fine_grid(batch):
    lower, upper = np.array([-3, 0, 2, 5]), np.array([9, 40, 2, 6])

    def terms(x):
        return np.where(x > 35, np.nan, np.sin(3 * x) * np.sqrt(abs(x)) - 0.02 * x * x)

    best = np.nanmax(terms(np.linspace(lower, upper, 100_001)), axis=0).sum()
    space, graph = og.Real(lower, upper), separable_search(batch=batch)
    result = solve(graph, lambda x: terms(x).sum(), space, 900, maximize=True, initial=[0, 9, 2, 5])
    assert result.fun >= best - 1e-9 and result.stop_reason == "converged"


def test_variables_that_interact_cost_one_sweep():
    result = solve(separable_search(), lambda x: x @ x + x[0] * x[1], og.Real(-1, 2, n=6), 500)
    assert (result.evaluations, result.stop_reason) == (8, "the variables interact")
    with pytest.raises(og.GraphError, match="constraints tie the variables"):
        solve(separable_search(), None, og.Real(0, 1, n=2), 9, constraints=1)


def test_hopping_finds_the_best_cluster_of_five_atoms():
    def energy(x):
        attraction = pdist(x.reshape(5, 3)) ** -6
        return attraction @ (attraction - 2)

    result = solve(basin_hopping(), energy, og.Real(0, 3, n=15), 2500)
    assert result.fun == pytest.approx(-9.103852, abs=1e-5)


def test_hopping_leaves_the_basin_that_holds_one_descent():
    def waves(x):
        return np.cos(3 * x).sum() + 0.1 * x.sum(), [1 - x.sum()]

    given = {"space": og.Real(0, 10, n=2), "constraints": 1, "initial": [9, 9], "evaluations": 500}
    assert solve(quasi_newton(), waves, **given).x.min() > 8
    assert solve(basin_hopping(), waves, **given).x == pytest.approx(1.0361, abs=1e-3)


def test_hopping_ends_where_slopes_mean_nothing():
    rng, space = np.random.default_rng(1), og.Real(-1, 2, n=3)
    assert solve(basin_hopping(), lambda x: 1.0, space, 500).stop_reason == "plateau"
    assert solve(basin_hopping(), lambda x: x @ x + rng.normal(), space, 500).stop_reason == "noise"
