"""What `minimize` makes of likely slips. Each remedy is followed."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import opgraph as og
from opgraph.algorithms import de, minimize, quasi_newton

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
START = {"width": 3.0, "height": 1.0}


def square(x):
    return x @ x


def first_call(bounds, x0):
    seen = []
    minimize(lambda x: seen.append(x) or 0.0, bounds, x0=x0, evaluations=1, seed=1)
    return seen[0]


def test_a_matrix_as_x0():
    matrix = np.arange(12.0).reshape(3, 4)
    for bounds in (None, [(0, 20)]):
        with pytest.warns(UserWarning, match=r"np.ravel\(x0\).*og.Real\(None, None, n=4\)"):
            first_call(bounds, matrix)
    for bounds, x0 in (([(0, 20)] * 12, matrix), (None, matrix.reshape(2, 2, 3))):
        with pytest.raises(ValueError, match="np.ravel"):
            first_call(bounds, x0)
    assert first_call(None, np.ravel(matrix)).shape == (12,)
    assert first_call(og.Real(None, None, n=4), matrix).shape == (4,)


def test_bounds_that_may_be_all_lower_and_all_upper():
    with pytest.warns(UserWarning, match="og.Real.lower, upper."):
        first_call(([0, 0], [1, 1]), None)
    assert first_call([[0, 0], [1, 1]], None).tolist() == [0, 1]
    assert first_call(og.Real([0, 0], [1, 1]), [0.5, 0.5]).tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    "bounds",
    [
        None,
        [(0, 5)],
        [(2, 5), (0, 2)],
        pd.Series({"height": (0, 2), "width": (2, 5)}),
        {"height": (0, 2), "width": og.Real(2, 5)},
    ],
)
def test_a_start_with_names(bounds):
    assert first_call(bounds, START) == START
    found = first_call(bounds, pd.Series(START))
    assert found == START if isinstance(bounds, dict) else found.tolist() == [3, 1]


def test_vectors_and_dicts_within_a_named_start():
    np.testing.assert_equal(first_call(None, x0 := {"w": [1, 2], "in": {"b": 3}}), x0)


def test_a_series_says_how_to_keep_its_names():
    def cost(x):
        return (x["width"] - 2) ** 2

    with pytest.raises(og.EvaluationError, match=r"pass x0.to_dict\(\)"):
        minimize(cost, x0=pd.Series(START))
    result = minimize(cost, x0=pd.Series(START).to_dict(), evaluations=60, seed=1)
    assert result.x["width"] == pytest.approx(2, abs=1e-3)


def test_a_constraint_that_is_true_or_false():
    def allowed(x):
        return x[0] >= 1

    def solve(constraint):
        return minimize(square, [(-5, 5)], constraints=constraint, evaluations=20, seed=1)

    for slip in ({"type": "ineq", "fun": allowed}, NonlinearConstraint(allowed, -np.inf, 0)):
        with pytest.warns(UserWarning, match="False counts as 0"):
            solve(slip)
    assert allowed(solve(NonlinearConstraint(allowed, 1, np.inf)).x)
    assert allowed(solve({"type": "ineq", "fun": lambda x: x[0] - 1}).x)


def test_keep_feasible_and_derivatives_are_warned_of():
    def root(x):
        return None if x.sum() > 1 else np.sqrt(1 - x.sum())

    limit = LinearConstraint([1, 1], ub=1, keep_feasible=True)
    with pytest.warns(UserWarning, match="keep_feasible is not kept.*return None"):
        result = minimize(root, [(0, 1)] * 2, constraints=limit, evaluations=60, seed=1)
    assert result.success and result.fun < 0.3
    with pytest.warns(UserWarning, match="jac and hess are not used"):
        minimize(sum, [(0, 1)], constraints={"type": "ineq", "fun": sum, "jac": abs}, evaluations=1)


def test_async_functions_beside_scipys_constraints():
    async def cost(x):
        return x[0]

    limit = NonlinearConstraint(cost, 1, np.inf)
    assert 1 <= minimize(cost, [(0, 2)], constraints=limit, evaluations=40, seed=1).fun < 1.1


@pytest.mark.parametrize("use", [lambda x: x[0], lambda x: x.copy(), square, np.linalg.norm])
def test_a_callback_that_takes_the_run_for_the_point(use):
    options = {"bounds": [(0, 1)] * 2, "evaluations": 60, "seed": 1}
    with pytest.raises(og.NodeError, match="name its parameter xk"):
        minimize(square, callback=lambda p: use(p), **options)
    assert minimize(square, callback=lambda xk: use(xk), **options).success


def test_a_callback_that_would_collect_runs_for_points():
    seen = []
    for callback in (seen.append, lambda x: seen.append(x)):
        with pytest.warns(UserWarning, match="name its parameter xk"):
            minimize(square, [(0, 1)], callback=callback, evaluations=60, seed=1)
    assert isinstance(seen[0], og.Run)


def test_scipys_names_for_the_result():
    result = minimize(square, [(0, 1)], evaluations=60, seed=1)
    assert (result.success, result.nfev, result.nit) == (True, 60, result.generations)
    assert result.message == "Stopped: evaluations."
    assert not minimize(square, [(0, 1)], callback=lambda run: True).success
    hopeless = minimize(lambda x: (0.0, 1.0), [(0, 1)], constraints=1, evaluations=3)
    assert not hopeless.success and "no feasible solution" in hopeless.message


@pytest.mark.parametrize("space", [og.Integer(0, 20, n=4), og.Binary(16)])
def test_no_discrete_point_is_paid_for_twice(space):
    def calls(**options):
        seen = []
        cost = lambda x: seen.append(tuple(x)) or float(square(x - 3))  # noqa: E731
        minimize(cost, space, evaluations=2000, seed=1, **options)
        return len(seen), len(set(seen))

    assert calls() == (2000, 2000) != calls(cache=False)
    assert minimize(lambda x, rng: rng.random(), space, evaluations=3).evaluations == 3


@pytest.mark.parametrize(
    ("slip", "remedy", "value"),
    [
        ("initial", "x0", [0.5]),
        ("method", "algorithm", quasi_newton()),
        ("maxiter", "target", 0.1),
        ("stop", "evaluations", 5),
        ("rng", "seed", 1),
    ],
)
def test_the_keywords_of_other_functions(slip, remedy, value):
    with pytest.raises(TypeError, match=f"no parameter '{slip}'.*{remedy}"):
        minimize(square, [(0, 1)], **{slip: value})
    assert minimize(square, [(0, 1)], **{"evaluations": 5, remedy: value}).success


def test_errors_about_the_start_call_it_x0(tmp_path):
    for x0 in ([2, 2], [0, 0, 0]):
        with pytest.raises(ValueError, match="^(Row 0 of )?x0 "):
            first_call([(0, 1)] * 2, x0)
    (path := tmp_path / "start.csv").write_text("x0;x1\n1,234;2\n")
    with pytest.raises(ValueError, match="as in x0=") as caught:
        first_call(space := og.Real(0, 9, n=2), path)
    remedy = str(caught.value).partition("as in x0=")[2].partition(", or")[0]
    x0 = eval(remedy, {"og": og, "path": path, "space": space})
    assert first_call(space, x0).tolist() == [1.234, 2]


def test_a_journal_of_another_algorithm_is_built_on_as_x0(tmp_path):
    options = {"bounds": [(0, 1)] * 2, "evaluations": 6, "seed": 1}
    first = minimize(square, journal=(path := tmp_path / "run.journal"), **options)
    with pytest.warns(UserWarning, match="x0= in minimize"):
        minimize(square, journal=path, algorithm=de(), **options)
    assert minimize(square, x0=og.read_journal(path), **options).fun <= first.fun
