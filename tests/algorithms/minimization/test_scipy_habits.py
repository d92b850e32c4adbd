import numpy as np
import pytest
import scipy.optimize

import opgraph as og
from opgraph.algorithms import minimize

BOUNDS = [(-5, 5)] * 3


def cost(x, centre=1.0):
    return ((x - centre) ** 2).sum()


@pytest.mark.parametrize(
    ("bounds", "x0"),
    [
        (scipy.optimize.Bounds(-5, 5), [0, 0, 0, 0]),
        (scipy.optimize.Bounds([-5, -4], 5), (0, 0)),
        ([(-5, 5)], np.zeros(3)),
        ([(-5, 5)], 2),
        (np.array([[-5, 5], [0, 0.5]]), [5, 0.5]),
        ([(np.array([-5.0]), np.float32(5))] * 2, [0, 0]),
    ],
)
def test_bounds_and_starts_as_in_scipy(bounds, x0):
    expected = scipy.optimize.minimize(cost, x0, bounds=bounds).x
    assert minimize(cost, bounds, x0=x0, seed=1).x == pytest.approx(expected, abs=1e-4)


def test_a_start_is_clipped_only_for_rounding():
    result = minimize(cost, zip([0, 0], [0.3, 0.1], strict=True), x0=[0.1 + 0.2, np.float32(0.1)])
    assert result.problem.initial.tolist() == [[0.3, 0.1]]
    with pytest.raises(ValueError, match="variable 1 is 0.1001"):
        minimize(cost, [(0, 0.3), (0, 0.1)], x0=[0, 0.1001])


def test_args_hide_nothing():
    def noisy(x, centre, rng):
        return cost(x, centre) + rng.random()

    problem = minimize(noisy, BOUNDS, args=2.0, evaluations=20).problem
    assert (problem.name, problem.noisy) == ("noisy", True)
    own = (2.0, np.random.default_rng(0))
    assert not minimize(noisy, BOUNDS, args=own, evaluations=20).problem.noisy


def stop_iteration(intermediate_result):
    assert intermediate_result.fun == cost(intermediate_result.x)
    raise StopIteration


@pytest.mark.parametrize(
    "callback",
    [
        stop_iteration,
        lambda xk: xk.shape == (3,),
        lambda x, convergence: x.shape == (3,),
        lambda x, f, context: f == cost(x),
        lambda run: run.generations == 1,
    ],
)
def test_callbacks_stop_as_in_scipy(callback):
    result = minimize(cost, BOUNDS, callback=callback, seed=1)
    assert (result.stop_reason, result.generations) == ("callback", 1)


def test_the_advice_on_a_failure_works(tmp_path):
    def simulate(x):
        return 1 / 0 if x[0] > 3 else cost(x)

    options, policy = {"seed": 1, "evaluations": 500}, og.OnFailure(then="worst")
    with pytest.raises(og.EvaluationError, match="on_failure=") as caught:
        minimize(simulate, BOUNDS, checkpoint=tmp_path / "run.ckpt", **options)
    expected = minimize(simulate, BOUNDS, on_failure=policy, **options).fun
    for run in (caught.value.run, og.load(tmp_path / "run.ckpt")):
        run.on_failure = policy
        assert run.execute().fun == expected
