"""The bounded forms of SBX and polynomial mutation against pymoo's."""

import numpy as np
import pytest
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm
from scipy import stats

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import nsga2

ROWS = 4000
SPACE = og.Real([0, -3, 5], [1, 1, 50])
PAIR = np.array([[0.02, 0.9, 20.0], [0.4, -1.0, 21.0]])


def assert_alike(ours, theirs):
    assert ((ours > SPACE.lower) & (ours < SPACE.upper)).all()
    assert stats.ks_2samp(ours, theirs).pvalue.min() > 0.001


@pytest.mark.parametrize("eta", [0.5, 15])
def test_sbx(eta):
    parents, rng, ones = np.tile(PAIR, (ROWS, 1, 1)), np.random.default_rng(1), np.ones((ROWS, 1))
    ours = op.SimulatedBinaryCrossover(eta=eta, rate=1, bounded=True).cross(parents, rng, SPACE)
    box = SPACE.lower, SPACE.upper
    theirs = cross_sbx(parents.swapaxes(0, 1), *box, eta * ones, ones, ones / 2, random_state=rng)
    assert_alike(ours, theirs[0])


@pytest.mark.parametrize("eta", [0.5, 20])
def test_polynomial_mutation(eta):
    rows, rng, ones = np.tile(PAIR[0], (ROWS, 1)), np.random.default_rng(1), np.ones(ROWS)
    ours = op.PolynomialMutation(eta=eta, rate=1, bounded=True).mutate(rows, rng, SPACE)
    theirs = mut_pm(rows, SPACE.lower, SPACE.upper, eta * ones, ones, False, random_state=rng)
    assert_alike(ours, theirs)
    assert (op.PolynomialMutation(eta=eta, rate=1).mutate(rows, rng, SPACE)[:, 0] == 0).any()


@pytest.mark.parametrize(
    "space",
    [og.Real([0, 2], [1, 2]), og.Real(0, np.inf, n=2), og.Real(1e-9, 1, n=2, log=True)],
    ids=["fixed", "open", "log"],
)
def test_they_approach_a_bound_on_any_scale(space):
    graph = nsga2(
        mu=10,
        crossover=op.SimulatedBinaryCrossover(bounded=True),
        mutation=op.PolynomialMutation(bounded=True),
    )
    problem = og.Problem(
        lambda x: (x[0], x[0] + x[1]), space, objectives=2, initial=[space.upper.clip(max=2)]
    )
    result = og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=150)).execute()
    assert space.lower[0] < result.front[0, 0] < 0.05
