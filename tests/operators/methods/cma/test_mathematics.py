"""The kernels and one generation of CMA-ES, against their definitions in NumPy."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import cma_es
from opgraph.operators.methods.cma import _kernels as kernels
from opgraph.operators.methods.cma import _matrix as matrix
from opgraph.operators.methods.cma.parameters import constants
from opgraph.problems import Ellipsoid


@pytest.mark.parametrize("n", [1, 3, 4, 9, 37])
def test_linear_algebra_agrees_with_numpy(n):
    rng = np.random.default_rng(n)
    root, noise, step = rng.normal(size=(n, n + 2)), rng.normal(size=n), np.empty(n)
    covariance = root @ root.T
    factor, independence = matrix.cholesky(covariance)
    assert factor == pytest.approx(np.linalg.cholesky(covariance).T)
    assert independence == pytest.approx((factor.diagonal() ** 2 / covariance.diagonal()).min())
    matrix.colour(noise, factor, step)
    assert step == pytest.approx(noise @ factor)
    assert matrix.whiten(step, factor) == pytest.approx(noise)


def test_singular_covariance_is_repaired_and_nonsense_refused():
    factor, independence, repaired = op.DecomposeCovariance(every=1).apply(np.ones((3, 3)), 1, 0, 0)
    assert 0 < independence < 1e-13
    assert factor.T @ factor == pytest.approx(repaired)
    assert repaired == pytest.approx(np.ones((3, 3)))
    with pytest.raises(ValueError, match="positive definite"):
        op.DecomposeCovariance(every=1).apply(-np.eye(3), 1, 0, 0)


def test_fold_is_continuous_onto_the_bounds_and_unfold_inverts_it():
    points = np.linspace(-30, 30, 6001)
    folded = kernels.fold(points, *(np.full(6001, value) for value in (-1.0, 3.0, 0.2)))
    assert (folded.min(), folded.max()) == pytest.approx((-1, 3))
    assert np.abs(np.diff(folded)).max() <= 0.01 + 1e-9
    assert np.abs(np.diff(folded, 2)).max() < 1e-3
    middle = (points > -0.8) & (points < 2.8)
    assert np.array_equal(folded[middle], points[middle])
    back = [kernels.unfold(x, near, -1.0, 3.0, 0.2) for x, near in zip(folded, points, strict=True)]
    assert back == pytest.approx(points, abs=1e-6)


def test_log_weights_are_those_of_pycma():
    cma = pytest.importorskip("cma")
    theirs = cma.CMAEvolutionStrategy(np.zeros(10), 1, {"verbose": -9}).sp
    ours = constants(10, theirs.popsize)
    assert ours.weights == pytest.approx(np.array(theirs.weights), rel=0.01)
    assert (ours.c_1, ours.c_mu, ours.c_c) == pytest.approx((theirs.c1, theirs.cmu, theirs.cc))


def test_linear_and_equal_weights():
    assert constants(5, 7, "linear", False).weights * 6 == pytest.approx([3, 2, 1, 0, 0, 0, 0])
    assert constants(5, 4, "equal", False).weights == pytest.approx([0.5, 0.5, 0, 0])


@pytest.mark.parametrize("diagonal", [False, True])
def test_a_generation_follows_the_tutorial(diagonal):
    n, function = 6, Ellipsoid(6, rotation=True).function
    problem = og.Problem(function, og.Real(-1e3, 1e3, n=n), vectorized=True, initial=np.ones(n))
    run = og.Run(cma_es(sigma=1.0, diagonal=diagonal), problem, seed=1)
    run.execute(stop=og.Stop(generations=30))
    old = run.scope.copy()
    run.execute(stop=og.Stop(generations=31))
    names = "weights mu_eff c_sigma d_sigma c_c c_1 c_mu sigma"
    w, mu_eff, cs, ds, cc, c1, cmu, sigma = (old[name] for name in names.split())
    C = np.diag(old["covariance"]) if diagonal else old["covariance"]

    y = (old["population/solution"] - old["mean"]) / sigma
    z, best = np.linalg.solve(np.linalg.cholesky(C), y.T).T, np.maximum(w, 0)
    ps = (1 - cs) * old["path_sigma"] + np.sqrt(cs * (2 - cs) * mu_eff) * best @ z
    pc = (1 - cc) * old["path_c"] + np.sqrt(cc * (2 - cc) * mu_eff) * best @ y
    scaled = np.where(w < 0, w * n / (z * z).sum(axis=1), w)
    C = (1 - c1 - cmu * w.sum()) * C + c1 * np.outer(pc, pc) + cmu * (y.T * scaled) @ y
    chi = 15 * np.sqrt(2 * np.pi) / 16  # The mean length of six standard normal numbers.

    new = run.scope
    assert not new["stalled"]
    assert new["mean"] == pytest.approx(old["mean"] + sigma * best @ y)
    assert new["path_sigma"] == pytest.approx(ps)
    assert new["path_c"] == pytest.approx(pc)
    assert new["covariance"] == pytest.approx(C.diagonal() if diagonal else C)
    assert np.array_equal(new["covariance"], new["covariance"].T)
    assert new["sigma"] == pytest.approx(
        sigma * np.exp(cs / ds * (np.hypot.reduce(ps) / chi - 1)), 1e-3
    )


def test_samples_have_the_stated_distribution():
    covariance, scales = np.array([[4.0, -1.5], [-1.5, 1.0]]), np.array([1.0, 0.1])
    problem = og.Problem(None, og.Real([-99, 7, -99], [99, 7, 99]))
    state = np.array([1.0, 7, -2]), 0.5, scales, matrix.cholesky(covariance)[0], np.array([0, 2])
    rng = np.random.default_rng(0)
    rows = op.SampleDistribution(count=40_000).apply(*state, np.zeros(3), rng, problem)["solution"]
    assert rows.mean(axis=0) == pytest.approx([1, 7, -2], abs=0.02)
    assert np.cov(rows[:, ::2].T) == pytest.approx(
        0.25 * covariance * np.outer(scales, scales), 0.03
    )
