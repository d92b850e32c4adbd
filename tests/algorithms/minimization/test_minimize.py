"""`minimize`, the short way."""

import numpy as np
import pytest

from opgraph.algorithms import minimize


def test_minimize_restarts_and_honours_x0():
    seen = []

    def objective(x):
        seen.append(x)
        return float(np.square(x - 1).sum())

    result = minimize(objective, [(-5, 5)] * 2, x0=[4.9, -5], seed=1)
    assert seen[0].tolist() == [4.9, -5] and len(seen) == 4000
    assert result.x == pytest.approx(1, abs=1e-7) and result.history["stage"][-1] > 2


def test_minimize_is_diagonal_for_many_variables():
    shapes = []

    def look(run):
        shapes.append(run.scope["covariance"].shape)

    minimize(np.linalg.norm, [(-1, 1)] * 3000, evaluations=60, callback=look)
    assert shapes == [(3000,)]


def sphere(x):
    return float(x @ x)


def test_minimize():
    result = minimize(
        lambda x, c: sphere(x - c), [(-5, 5)] * 4, args=(2,), evaluations=5000, seed=1
    )
    np.testing.assert_allclose(result.x, 2, atol=1e-4)
    assert result.fun < 1e-8
