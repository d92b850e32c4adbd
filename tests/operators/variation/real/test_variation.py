import numpy as np
import pytest
from scipy import stats

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es
from opgraph.problems import Sphere

WIDE = og.Real(-1e3, 1e3, n=4)
ZERO_AND_ONE = np.tile(np.array([[0.0], [1.0]]), (5000, 1, 4))


def children(crossover):
    return crossover.cross(ZERO_AND_ONE, np.random.default_rng(0), WIDE)


@pytest.mark.parametrize(
    ("crossover", "low", "high", "on_a_line"),
    [
        (op.BlendCrossover(), -0.5, 1.5, False),
        (op.BlendAlphaBetaCrossover(), -0.75, 1.25, False),
        (op.HeuristicCrossover(), -1, 0, True),
        (op.LocalCrossover(), 0, 1, False),
        (op.RandomConvexCrossover(), 0, 1, True),
    ],
)
def test_uniform_crossovers(crossover, low, high, on_a_line):
    x = children(crossover)
    assert stats.kstest(x[:, 0], stats.uniform(low, high - low).cdf).pvalue > 0.001
    assert (x[:, 0] == x[:, 1]).all() == on_a_line


def test_plain_crossovers():
    assert (children(op.AverageCrossover()) == 0.5).all()
    assert (children(op.ArithmeticCrossover(alpha=0.25)) == 0.75).all()
    assert len(np.unique(children(op.DiscreteCrossover()), axis=0)) == 16
    cuts = np.unique(children(op.SinglePointCrossover()), axis=0)
    assert cuts.tolist() == [[0, 0, 0, 1], [0, 0, 1, 1], [0, 1, 1, 1]]


def test_sbx_follows_its_density():
    x = children(op.SimulatedBinaryCrossover(eta=2)).ravel()
    crossed = x[x != 0]
    assert (len(crossed) / len(x), (crossed > 0.5).mean()) == pytest.approx((0.5, 0.5), abs=0.02)
    spread = np.abs(2 * crossed - 1)
    assert stats.kstest(spread, lambda b: np.where(b < 1, b**3 / 2, 1 - b**-3 / 2)).pvalue > 0.001


def test_fixed_mutations_follow_their_densities():
    rng, zeros = np.random.default_rng(0), np.zeros((5000, 4))
    assert (
        stats.kstest(
            op.NormalMutation(sigma=0.01).mutate(zeros, rng, WIDE).ravel() / 20, "norm"
        ).pvalue
        > 0.001
    )
    steps = op.PolynomialMutation().mutate(zeros, rng, WIDE).ravel() / 2e3
    assert (steps != 0).mean() == pytest.approx(0.25, abs=0.02)
    assert stats.kstest(np.abs(steps[steps != 0]), stats.beta(1, 21).cdf).pvalue > 0.001


def test_self_adaptation_has_the_thesis_rates():
    space, rng = og.Real(-1e3, 1e3, n=16), np.random.default_rng(0)
    x, sigma = op.SelfAdaptiveMutation().mutate(
        np.zeros((20_000, 16)), np.ones((20_000, 16)), rng, space
    )
    expected = np.full((16, 16), 1 / 32) + np.eye(16) / 8
    np.testing.assert_allclose(np.cov(np.log(sigma).T), expected, atol=0.006)
    assert stats.kstest((x / sigma).ravel(), "norm").pvalue > 0.001
    x, sigma = op.SelfAdaptiveMutation().mutate(x + 900, sigma * 1e3, rng, space)
    assert (sigma.max(), x.max()) == (200, 1e3)


@pytest.mark.parametrize("rho", [2, 3, 7])
@pytest.mark.parametrize("n", [1, 5])
@pytest.mark.parametrize(
    "crossover", [*op.MultiCrossover().for_problem(Sphere(2)).operators, op.MultiCrossover()]
)
def test_any_rho_stays_in_bounds_and_averages_step_sizes(crossover, rho, n):
    problem = og.Problem(lambda x: -x.sum(), og.Real(0.1, 0.7, n=n))
    graph = es(mu=7, rho=rho, lam=30, crossover=crossover).remove("mutate")
    run = og.Run(graph, problem, seed=rho, stop=og.Stop(generations=3))
    run.execute()
    assert problem.space.contains(run.scope["offspring/solution"]).all()
    parents = run.scope["parents/sigma"].reshape(30, rho, n)
    np.testing.assert_allclose(run.scope["offspring/sigma"], parents.mean(axis=1))


def test_multi_crossover_draws_per_child_and_ranks_parents(apply):
    parents = og.Population(
        {
            "solution": [[1.0, 1], [0, 0]] * 3000,
            "quality": [2, 0] * 3000,
            "family": np.arange(6000) // 2,
        }
    )
    multi = op.MultiCrossover(
        operators=[op.AverageCrossover(), op.HeuristicCrossover()], on="parents"
    )
    x = apply(multi, parents=parents)["offspring/solution"][:, 0]
    assert ((x == 0.5).mean(), (x <= 0).mean()) == pytest.approx((0.5, 0.5), abs=0.03)
    assert ((x == 0.5) | (x <= 0)).all()
