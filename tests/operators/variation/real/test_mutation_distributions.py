"""The mutation distributions against SciPy's."""

import numpy as np
import pytest
from scipy import stats

import opgraph as og
from opgraph import operators as op

N = 4
UNIT = {"sigma": 1.0, "relative": False}


def steps(mutation):
    space = og.Real(-1e12, 1e12, n=N)
    return mutation.mutate(np.zeros((4000, N)), np.random.default_rng(1), space)


def follows(sample, distribution):
    return stats.kstest(sample, distribution.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("mutation", "distribution"),
    [
        (op.UniformMutation(sigma=2, relative=False), stats.uniform(-2, 4)),
        (op.BetaMutation(p=3, **UNIT), stats.beta(3, 3, -1, 2)),
        (op.NormalMutation(sigma=1e-12), stats.norm(0, 2)),
        (op.CauchyMutation(**UNIT), stats.cauchy()),
        (op.CauchyMutation(spherical=True, **UNIT), stats.cauchy()),
    ],
)
def test_each_variable(mutation, distribution):
    assert follows(steps(mutation)[:, 1], distribution)


@pytest.mark.parametrize(
    ("mutation", "squared_length"),
    [
        (op.UniformMutation(spherical=True, **UNIT), stats.powerlaw(N / 2)),
        (op.BetaMutation(p=3, spherical=True, **UNIT), stats.beta(N / 2, 3)),
        (op.NormalMutation(**UNIT), stats.chi2(N)),
        (op.CauchyMutation(spherical=True, **UNIT), stats.f(N, 1, scale=N)),
    ],
)
def test_rotation_symmetric_forms(mutation, squared_length):
    x = steps(mutation)
    squares = (x**2).sum(axis=1)
    assert follows(squares, squared_length)
    for along in (x[:, 0], x.sum(axis=1) / N**0.5):
        assert follows(along**2 / squares, stats.beta(0.5, (N - 1) / 2))


def test_independent_cauchy_steps_prefer_the_axes():
    x = steps(op.CauchyMutation(**UNIT))
    assert not follows(x[:, 0] ** 2 / (x**2).sum(axis=1), stats.beta(0.5, (N - 1) / 2))


def test_decades_spread_the_step_size():
    two_points = op.BetaMutation(p=1e-6, decades=3, **UNIT)
    assert follows(np.log10(abs(steps(two_points)[:, 0])), stats.uniform(-3, 3))


def test_the_open_rate_changes_at_least_one_variable():
    changed = (steps(op.NormalMutation(rate=None)) != 0).sum(axis=1)
    assert changed.min() == 1
    assert changed.mean() == pytest.approx(1 + (1 - 1 / N) ** N, abs=0.04)


@pytest.mark.parametrize("relative", [False, True])
def test_a_step_size_for_each_variable(relative):
    sigma = np.array([0.5, 0, 3, 40])
    x = steps(op.NormalMutation(sigma=sigma / 2e12 if relative else sigma, relative=relative))
    assert not x[:, 1].any()
    assert all(follows(x[:, i], stats.norm(0, sigma[i])) for i in (0, 2, 3))


def test_step_sizes_count_within_each_part_of_a_mixed_space():
    space = {"a": og.Real(0, 1, n=2), "b": og.Real(0, 1, n=2)}
    problem = og.Problem(lambda x: 0.0, space)
    mutation = op.DefaultMutation(real=op.NormalMutation(sigma=[0, 0.1])).for_problem(problem)
    x = mutation.apply(np.full((50, 4), 0.5), np.random.default_rng(1), problem)
    assert (x != 0.5).any(axis=0).tolist() == [False, True, False, True]


def test_step_sizes_must_fit():
    with pytest.raises(ValueError, match="sigma must lie in"):
        op.NormalMutation(sigma=[1, -1])
    with pytest.raises(og.GraphError, match="sigma has 2 values for 3 variables"):
        op.NormalMutation(sigma=[1, 2]).for_problem(og.Problem(sum, og.Real(0, 1, n=3)))
