"""Open bounds, log scales and lost step sizes."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import cma_es, es, ga, msc_es, one_plus_one_ea, one_plus_one_es

GRAPHS = [cma_es, es, ga, msc_es, one_plus_one_ea, one_plus_one_es]


def best(graph, problem, target):
    stop = og.Stop(evaluations=20_000, target=target)
    return og.Run(graph, problem, seed=1, stop=stop).execute().best_quality


@pytest.mark.parametrize("algorithm", GRAPHS)
def test_a_search_takes_each_scale_from_the_start_and_travels_beyond_it(algorithm):
    goal, space = np.array([3e4, -2e-6]), og.Real([0, None], None)
    problem = og.Problem(
        lambda x: ((x / goal - 1) ** 2).sum(axis=1), space, vectorized=True, initial=[500, -1e-6]
    )
    assert best(algorithm(), problem, 1e-3) <= 1e-3


@pytest.mark.parametrize("algorithm", GRAPHS)
def test_a_search_steps_by_factors_on_a_log_scale(algorithm):
    space = og.Real(1e-12, 1e3, n=2, log=True)
    problem = og.Problem(lambda x: (np.log(x / 1e-9) ** 2).sum(axis=1), space, vectorized=True)
    assert best(algorithm(), problem, 1e-3) <= 1e-3


def test_solutions_stay_finite_when_the_objective_has_no_floor():
    problem = og.Problem(lambda x: x[0], og.Real(None, None), initial=[-1e290])
    assert -1e300 <= best(cma_es(), problem, -np.inf) < -1e299


@pytest.mark.parametrize("lost", [np.nan, np.inf, -np.inf])
def test_lost_step_sizes_and_angles_start_again(lost):
    problem, rng = og.Problem(None, og.Real([0, 0, 1], 1)), np.random.default_rng(0)
    rows, sigma = problem.space.sample(9, rng), np.full((9, 3), lost)
    for moved, *settings in (
        op.SelfAdaptiveMutation().apply(rows, sigma, rng, problem),
        op.CorrelatedMutation().apply(rows, sigma, sigma[:, :1], rng, problem),
    ):
        assert problem.space.contains(moved).all()
        assert (moved != rows).any()
        assert all(np.isfinite(column).all() for column in settings)
