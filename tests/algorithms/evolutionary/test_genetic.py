"""The genetic algorithm: elitism, the virtual population, and every space."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import ga, os_ga, with_restarts
from opgraph.problems import Rastrigin


@pytest.mark.parametrize("elites", [0, 3])
@pytest.mark.parametrize("lam", [None, 35])
def test_the_next_population_is_the_elites_and_the_best_children(elites, lam):
    graph = ga(mu=10, lam=lam, elites=elites, selector=op.LinearRankSelector())
    run = og.Run(graph, Rastrigin(5), seed=1)
    run.execute(stop=og.Stop(generations=1))
    old = sorted(run.scope["population/quality"])
    run.execute(stop=og.Stop(generations=2))
    children = sorted(run.scope["offspring/quality"])
    assert len(children) == (lam or 10 - elites)
    assert sorted(run.scope["population/quality"]) == sorted(old[:elites] + children[: 10 - elites])


@pytest.mark.parametrize("algorithm", [ga, os_ga])
@pytest.mark.parametrize(
    ("space", "goal"),
    [
        (og.Real(-5, 5, n=3), [1, 2, 3]),
        (og.Integer(-50, 50, n=5), [7] * 5),
        (og.Binary(50), [1] * 50),
        (og.Permutation(8), range(8)),
    ],
)
def test_every_space_is_maximised(algorithm, space, goal):
    def closeness(rows):
        return -abs(rows - np.array(goal)).sum(axis=1)

    problem = og.Problem(closeness, space, vectorized=True, maximize=True)
    run = og.Run(algorithm(), problem, seed=1, stop=og.Stop(evaluations=20_000, target=-0.01))
    assert run.execute().stop_reason == "target"
    assert len(run.scope["population"]) == 100


@pytest.mark.parametrize(
    ("options", "message"), [({"elites": 100}, "no place"), ({"lam": 50}, "elites=50")]
)
def test_sizes_that_do_not_fit_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ga(**options)


def test_a_restart_grows_the_population():
    graph = with_restarts(os_ga(mu=10, max_pressure=1), max_restarts=1)
    run = og.Run(graph, Rastrigin(2), seed=1)
    run.execute()
    assert len(run.scope["population"]) == 20
