import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import cma_es

SPACE = {"x": og.Real(-5, 5, n=3), "k": og.Integer(-9, 9, n=3), "on": og.Binary(3)}


def cost(x):
    return ((x["x"] - 1) ** 2 + 1e-6 * (x["k"] - 7) ** 2 + 1e-6 * ~x["on"]).sum(axis=1)


@pytest.mark.parametrize("diagonal", [False, True])
def test_integers_that_matter_only_once_the_reals_have_converged_do_not_freeze(diagonal):
    start = {"x": [0, 0, 0], "k": [-9, 0, 9], "on": [False] * 3}
    problem = og.Problem(cost, SPACE, vectorized=True, initial=start)
    graph, stop = cma_es(sigma=0.01, diagonal=diagonal), og.Stop(evaluations=20_000, target=1e-9)
    assert og.Run(graph, problem, seed=1, stop=stop).execute().stop_reason == "target"


def test_integers_alone_reach_their_bounds_and_the_run_ends_by_itself():
    goal = np.array([0, 1000, 337, 5])
    problem = og.Problem(
        lambda x: np.abs(x - goal).sum(), og.Integer([0, 0, 0, 5], [1000] * 3 + [5])
    )
    assert og.Run(cma_es(), problem, seed=1).execute().best_solution.tolist() == goal.tolist()


def test_a_choice_is_refused_by_name():
    with pytest.raises(og.GraphError, match="'c' is Choice"):
        og.Run(cma_es(), og.Problem(None, {**SPACE, "c": og.Choice([1, 2, 3])}))


def test_a_covariance_matrix_must_fit_in_memory(monkeypatch):
    monkeypatch.setattr("opgraph.base.sizes._memory", lambda: 10**9)
    with pytest.raises(ValueError, match="create_distribution.*n=9,000.*GB"):
        og.Run(cma_es(), og.Problem(None, og.Real(0, 1, n=9000)))
