"""Holding variables on their bounds, against conditioning in NumPy and optima that are known."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import cma_es, os_cma_es

BOX = og.Real(-5, 5, n=6)


def valley(on_bounds, condition=1e4, n=6):
    """Return a rotated quadratic that is 0 at its optimum and falls on beyond the bounds there."""
    rng = np.random.default_rng(on_bounds)
    turn, steep = np.linalg.qr(rng.normal(size=(n, n)))[0], np.geomspace(1, condition, n)
    goal, slope = rng.uniform(-4, 4, n), np.zeros(n)
    goal[:on_bounds] = 5 * np.sign(goal[:on_bounds])
    slope[:on_bounds] = -goal[:on_bounds]
    return lambda x: np.square((x - goal) @ turn) @ steep + (x - goal) @ slope, goal


def solve(graph, function, space=BOX, evaluations=3000, **options):
    problem = og.Problem(function, space, vectorized=True, **options)
    return og.Run(graph, problem, seed=1).execute(
        stop=og.Stop(evaluations=evaluations, target=1e-8)
    )


def draw(mean, covariance, count):
    n, factor = len(mean), np.linalg.cholesky(covariance).T
    state = mean, 1.0, np.ones(n), factor, np.arange(n), np.zeros(n), np.random.default_rng(0)
    sampler = op.SampleDistribution(count=count, hold=True)
    return sampler.apply(*state, og.Problem(None, BOX), covariance=covariance, updates=1)


def test_samples_are_conditioned_on_the_bounds_that_they_lie_on():
    root = np.random.default_rng(1).normal(size=(6, 8))
    covariance, mean = root @ root.T / 4, np.array([5.0, -5, 5, 4, -4, 0])
    samples = draw(mean, covariance, 100)
    leaving = (samples["held_step"][:, :3] != 0).sum(axis=1)
    assert (leaving.max(), leaving.sum()) == (1, 20)
    assert (samples["held_step"][:, :3] * mean[:3] <= 0).all()
    assert samples["step"] == pytest.approx(samples["noise"] @ np.linalg.cholesky(covariance).T)
    assert 10 < np.count_nonzero(samples["overshoot"]) < 90
    for x, step in zip(samples["solution"], samples["step"], strict=True):
        fixed = (np.abs(x) == 5) | (np.arange(6) < 3)
        multipliers = np.linalg.solve(covariance[fixed][:, fixed], (x - mean - step)[fixed])
        assert x == pytest.approx(mean + step + covariance[:, fixed] @ multipliers)


@pytest.mark.parametrize("on_bounds", [1, 3, 6])
def test_a_rotated_valley_is_followed_exactly_onto_its_bounds(on_bounds):
    function, goal = valley(on_bounds)
    result = solve(cma_es(), function, evaluations=2500)
    assert result.stop_reason == "target"
    assert np.array_equal(result.x[:on_bounds], goal[:on_bounds])


@pytest.mark.parametrize("diagonal", [False, True])
def test_bounds_are_left_again_for_an_optimum_just_inside(diagonal):
    starts = np.full((2, 6), 5.0)
    result = solve(cma_es(diagonal=diagonal), lambda x: np.square(x - 4.999).sum(1), initial=starts)
    assert result.stop_reason == "target"


def test_a_start_in_a_corner_is_not_evaluated_again():
    first = og.Run(cma_es(), og.Problem(None, BOX, initial=[5] * 6), seed=1).ask()
    assert len(np.unique(first, axis=0)) >= len(first) - 1


def test_bounds_on_a_log_scale_beside_integers():
    space = {"rate": og.Real(1e-3, 10, n=3, log=True), "k": og.Integer(0, 50, n=2)}

    def cost(x):
        return np.square(np.log10(x["rate"]) - [-4, 2, 0]).sum(1) - 2 + x["k"].sum(1)

    assert solve(cma_es(), cost, space).x["rate"][:2].tolist() == [1e-3, 10]


def test_batches_that_met_a_bound_mix_with_others():
    graph = os_cma_es(reference="median", batch_size=2)
    assert solve(graph, valley(1, condition=1)[0]).stop_reason == "target"
