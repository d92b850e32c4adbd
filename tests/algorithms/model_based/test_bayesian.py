import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import opgraph as og
from opgraph import testing
from opgraph.algorithms import turbo
from opgraph.operators.methods.bayesian import process, proposal
from opgraph.problems import Rastrigin
from opgraph.toolkit import Coordinates

SPACE = {"rate": og.Real(1e-5, 1, log=True), "k": og.Integer(0, 20), "c": og.Choice([*"abcd"])}


def tuning(x):
    shift = "abcd".index(x["c"])
    return (np.log10(x["rate"]) + 1 + shift / 2) ** 2 + (x["k"] - 7) ** 2 / 20 + (shift != 2)


def solve(problem, evaluations, **options):
    stop = og.Stop(evaluations=evaluations)
    return og.Run(turbo(**options), problem, seed=1, stop=stop).execute()


def likelihood(x, y, logs):
    """The textbook's, with the mean and the variance at their best."""
    r = np.sqrt(5) * np.linalg.norm((x[:, None] - x) / np.exp(logs[:-1]), axis=-1)
    kernel = (1 + r + r * r / 3) * np.exp(-r) + np.exp(logs[-1]) * np.eye(len(x))
    inverse = np.linalg.inv(kernel)
    rest = y - (inverse @ y).sum() / inverse.sum()
    return -len(x) / 2 * np.log(rest @ inverse @ rest) - np.linalg.slogdet(kernel)[1] / 2


def test_the_slopes_are_those_of_the_likelihood():
    x, logs = np.random.default_rng(1).random((15, 3)), np.array([0.1, -0.5, 0.4, -4])
    y = np.sin(4 * x[:, 0]) + x[:, 1]
    _, gradient, noise = process._solve(x, y[:, None], np.exp(logs[:-1]), np.exp(logs[-1]))
    steps = 1e-5 * np.eye(4)
    expected = [(likelihood(x, y, logs + h) - likelihood(x, y, logs - h)) / 2e-5 for h in steps]
    np.testing.assert_allclose([*gradient, noise], expected, rtol=1e-5)


def test_a_process_predicts_and_finds_the_variable_that_matters():
    x = np.random.default_rng(2).random((60, 3))
    y = np.sin(5 * x[:, :1])
    fitted = process.fit(x[:30], y[:30], Coordinates.of(og.Real(0, 1, n=3)), None, 20)
    assert np.abs(process.predict(fitted, x)[0] - y).mean() < 0.01
    assert fitted["lengths"][1:].min() > 5 * fitted["lengths"][0]


def test_the_expected_improvement_is_its_integral():
    draws, gains = np.linspace(-12, 12, 20_001), np.array([-5.0, -1, 0, 2, 30])
    density = np.exp(-(draws**2) / 2) / np.sqrt(2 * np.pi)
    expected = np.trapezoid(np.maximum(gains[:, None] - 2 * draws, 0) * density, draws)
    found = np.exp(proposal._log_improvement(gains, np.full(5, 2.0)))
    np.testing.assert_allclose(found, expected, rtol=1e-3)


@pytest.mark.parametrize("lam", [1, 4])
def test_it_tunes_a_mixed_problem_that_crashes_in_part(lam):
    problem = og.Problem(lambda x: None if x["rate"] > 0.03 else tuning(x), SPACE)
    result = solve(problem, 60, lam=lam)
    assert result.best_quality < 1e-3 and result.failures < 15


def test_it_finds_a_small_feasible_region_and_its_best_edge():
    def cost(x):
        return x.sum(), [((x - 0.7) ** 2).sum() - 0.01]

    result = solve(og.Problem(cost, og.Real(0, 1, n=3), constraints=1), 60, lam=2)
    assert result.feasible and result.best_quality < 2.1 - 0.1 * np.sqrt(3) + 0.01


@pytest.mark.parametrize("value", [None, 0.0, np.inf, -np.inf, 1e308])
def test_an_objective_without_information_is_survived(value):
    problem = og.Problem(lambda x: value if x["k"] else -1e308, SPACE)
    assert solve(problem, 24, lam=4).evaluations == 24


def test_its_memory_is_bounded_and_keeps_the_best():
    run = og.Run(turbo(lam=5, memory=12), og.Problem(tuning, SPACE), seed=1)
    result, kept = run.execute(stop=og.Stop(evaluations=50)), run.scope["population"]
    assert len(kept) == 12 and kept["quality"].min() == result.best_quality


def test_the_bits_do_not_depend_on_blas_threads():
    graph = turbo(mu=200, memory=300, lam=8)
    runs = [og.Run(graph, Rastrigin(20), seed=1, stop=og.Stop(generations=2)) for _ in range(2)]
    for threads, run in enumerate(runs, 1):
        with threadpool_limits(threads):
            run.execute()
    testing.assert_same(*runs)
