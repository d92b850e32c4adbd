"""The (1+1)-ES and MSC-ES."""

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es, msc_es, one_plus_one_es, with_offspring_selection
from opgraph.problems import Sphere


def solve(graph, problem, seed=1, **limits):
    return og.Run(graph, problem, seed=seed, stop=og.Stop(**limits)).execute()


@pytest.mark.parametrize("sigma", [None, 1e-6, 100.0])
def test_a_fifth_of_the_mutations_succeed_from_any_first_sigma(sigma):
    best = solve(one_plus_one_es(sigma=sigma), Sphere(10), evaluations=2500).history["best"]
    assert best[-1] < 1e-15 and (np.diff(best) <= 0).all()
    assert 0.14 < (np.diff(best[500:]) < 0).mean() < 0.2  # Sigma has to keep falling.


def test_the_one_plus_one_es_leaves_a_bound_and_ends_by_itself():
    problem = og.Problem(lambda x: 1 + abs(x[0] - 0.9999), og.Real(0, 1), initial=[1.0])
    result = solve(one_plus_one_es(), problem)
    assert result.stop_reason == "quality no longer changes"
    assert result.x == pytest.approx(0.9999, abs=1e-10)


def test_angles_pay_off_in_an_oblique_valley():
    def valley(x):
        return (x[:, 0] + x[:, 1]) ** 2 + 1000 * (x[:, 0] - x[:, 1]) ** 2

    problem = og.Problem(valley, og.Real(-5, 5, n=2), vectorized=True)
    msc, plain = (
        np.median([solve(graph, problem, seed, generations=100).fun for seed in range(5)])
        for graph in (msc_es(), es(mu=15))
    )
    assert msc < 1e-10 * plain


@pytest.mark.parametrize("upper", [[1.0], [0.0, 0.0], [1e-9, 0.0, 1e9]])
@pytest.mark.parametrize(
    "graph", [one_plus_one_es(), msc_es(rho=2), with_offspring_selection(msc_es())]
)
def test_one_variable_fixed_ones_and_different_scales(graph, upper):
    upper = np.array(upper)
    unit = np.where(upper > 0, upper, 1)
    problem = og.Problem(
        lambda x: np.square((x - upper / 3) / unit).sum(axis=1), og.Real(0, upper), vectorized=True
    )
    assert solve(graph, problem, evaluations=20_000, target=1e-8).stop_reason == "target"


def test_msc_es_refuses_too_many_variables():
    with pytest.raises(og.GraphError, match="angles"):
        og.Run(msc_es(), Sphere(1000))
