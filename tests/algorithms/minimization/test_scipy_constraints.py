"""`minimize` with constraints, whole numbers, open bounds and outcomes, against SciPy."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import opgraph as og
from opgraph.algorithms import minimize, quasi_newton

BOUNDS, START = [(-5, 5)] * 3, [0.5, 0.2, 0.1]


def cost(x):
    return np.square(x - [1, 2, 3]).sum(axis=-1)


CONSTRAINTS = [
    {"type": "eq", "fun": lambda x, total: x.sum() - total, "args": (1,)},
    [{"type": "ineq", "fun": lambda x: 1 - x[1:]}, {"type": "EQ", "fun": lambda x: x[0] + x[1]}],
    LinearConstraint([[1, 1, 1], [1, -1, 0], [0, 0, 1]], [-np.inf, 0.5, -1], [2, 1, np.inf]),
    LinearConstraint(scipy.sparse.csr_array([[1.0, 2, 0]]), 1, 1),
    NonlinearConstraint(lambda x: x @ x, 1, 2),
    (NonlinearConstraint(lambda x: x[:2] ** 2, -np.inf, 0.25), LinearConstraint([0, 0, 1], 4)),
    NonlinearConstraint(lambda x: [x @ x, x[0]], [4, 1], [4, np.inf]),
    (),
]


@pytest.mark.filterwarnings("ignore:Equality and inequality")
@pytest.mark.parametrize("constraints", CONSTRAINTS)
def test_constraints_mean_what_they_do_in_scipy(constraints):
    peer = scipy.optimize.minimize(cost, START, bounds=BOUNDS, constraints=constraints, tol=1e-10)
    options = {"algorithm": quasi_newton(), "tolerance": 1e-7}
    result = minimize(cost, BOUNDS, x0=START, constraints=constraints, **options)
    assert result.feasible and result.x == pytest.approx(peer.x, abs=1e-3)


def test_the_default_solves_an_equality():
    for seed in range(5):
        result = minimize(
            lambda x: np.square(x - np.arange(5) / 5).sum(),
            [(-5, 5)] * 5,
            constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
            target=0.2001,
            seed=seed,
        )
        assert result.stop_reason == "target" and abs(result.x.sum() - 1) <= 1e-4


@pytest.mark.parametrize("x0", [None, START])
def test_no_call_is_lost_and_each_gets_its_own_x(x0):
    calls = {"cost": [], "limit": []}

    def spoiling(x, name):
        calls[name].append(x.tolist())
        x[:] = 99
        return 1.0

    limit = {"type": "ineq", "fun": spoiling, "args": ["limit"]}
    minimize(spoiling, BOUNDS, x0=x0, args="cost", constraints=limit, evaluations=20)
    assert calls["cost"] == calls["limit"] and len(calls["cost"]) == 20


def test_vectorised_constraints_and_bounds_as_one():
    limits = [NonlinearConstraint(lambda x: x[:, :2], -1, 0.5), Bounds(0, 2)]
    result = minimize(cost, BOUNDS, constraints=limits, vectorized=True, seed=1, evaluations=1500)
    assert result.feasible and result.x == pytest.approx([0.5, 0.5, 2], abs=1e-3)


def test_a_constraint_may_fail():
    limit = {"type": "ineq", "fun": lambda x: None if x[0] > 0.4 else [1 - x[1], 1 - x[2]]}
    result = minimize(cost, BOUNDS, x0=START, constraints=limit, seed=1, evaluations=200)
    assert result.failures and result.feasible and result.problem.constraints == 2


@pytest.mark.parametrize("counts", [{}, {"constraints": 1, "equalities": 1}])
def test_outcomes(counts):
    calls = []

    def model(x):
        calls.append(x)
        return og.Outcome(cost(x), [x[2] - 1], [x[0] - x[1]], {"sum": x.sum()})

    result = minimize(model, BOUNDS, seed=1, target=4.5001, **counts)
    assert result.best_extras["sum"] == pytest.approx(4, abs=0.05)
    assert len(calls) == result.evaluations + (not counts)


def test_integrality_and_cache():
    seen = []

    def whole(x):
        seen.append(tuple(x))
        return cost(x + 0.3)

    bounds = [(-5.5, 0.5), (None, 5), (-5, None)]
    result = minimize(whole, bounds, x0=START, integrality=[1, 0, 1], seed=1, evaluations=2000)
    assert result.x == pytest.approx([0, 1.7, 3], abs=1e-2)
    assert all(a == round(a) and c == round(c) for a, _, c in seen)
    seen.clear()
    result = minimize(whole, BOUNDS, integrality=True, cache=True, seed=1, evaluations=150)
    assert result.x.tolist() == [1, 2, 3] and len(set(seen)) == len(seen)


def test_no_bounds_and_named_parts():
    assert minimize(cost, x0=[1, 1, 1], seed=1, target=1e-8).stop_reason == "target"
    space = {"a": og.Real(0, 4), "kind": og.Choice(["low", "high"])}
    result = minimize(
        lambda x: x["a"] + (x["kind"] == "high"),
        space,
        constraints={"type": "ineq", "fun": lambda x: x["a"] - 1},
        seed=1,
        evaluations=1000,
    )
    assert result.x == {"a": pytest.approx(1, abs=0.02), "kind": "low"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": None}, "or a starting point"),
        ({"bounds": [(0, None)]}, "Give a guess as x0"),
        ({"bounds": START}, "goes by name"),
        ({"integrality": [1, 0]}, "each of the 3"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "No whole number"),
        ({"constraints": {"type": "leq", "fun": cost}}, "'eq' or 'ineq'"),
        ({"constraints": cost}, "NonlinearConstraint"),
        ({"constraints": LinearConstraint([1, 1], 0)}, "2 columns for 3"),
        ({"constraints": NonlinearConstraint(cost, 2, 1)}, "smaller first"),
        ({"constraints": {"type": "eq", "fun": lambda x: None}}, "size is unknown"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(cost, **{"bounds": BOUNDS, **options})
