"""The recommendation under noise, a front's stagnation, and the progress bar."""

import sys
import types

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import cma_es, es, ga, minimize, nsga2, with_restarts
from opgraph.pareto import hypervolume
from opgraph.problems import ZDT1, Sphere


@pytest.mark.parametrize("graph", [cma_es(), with_restarts(cma_es()), es(rho=2), ga()])
def test_the_recommendation_beats_the_luckiest_draw(graph):
    problem = og.Problem(lambda x, rng: x @ x + 2 * rng.normal(), og.Real(-4, 6, n=4))
    stop = og.Stop(evaluations=2000)
    results = [og.Run(graph, problem, seed=seed, stop=stop).execute() for seed in range(5)]
    chosen, lucky = np.transpose([(r.recommended @ r.recommended, r.x @ r.x) for r in results])
    assert chosen.mean() < lucky.mean()


@pytest.mark.parametrize("space", [og.Real(1, 3, n=3), og.Permutation(6), og.Binary(6)], ids=repr)
def test_the_recommendation_lies_in_the_space(space):
    problem = og.Problem(lambda x, rng: x[0] + rng.normal(), space)
    for budget in (1, 500):
        result = og.Run(ga(mu=20), problem, seed=1, stop=og.Stop(evaluations=budget)).execute()
        assert space.contains(result.recommended[None]).all()


def test_without_noise_the_best_is_recommended():
    result = og.Run(es(), Sphere(3), seed=1, stop=og.Stop(generations=3)).execute()
    assert np.array_equal(result.recommended, result.x)


@pytest.mark.parametrize("before", [0, 30])
def test_a_front_stagnates_once_it_has_converged(before):
    run = og.Run(nsga2(), ZDT1(), seed=1, stop=og.Stop(generations=before))
    run.execute()
    result = run.execute(stop=og.Stop(stagnation=15, generations=2000))
    assert result.stop_reason == "stagnation"
    assert hypervolume(result.front, [1.1, 1.1]) > 0.865  # The true front has 0.8767.


def test_a_bar_changes_no_result_and_ends_with_the_totals(capsys):
    options = {"bounds": [(-1, 1)] * 2, "evaluations": 100, "seed": 1}
    assert minimize(sum, progress=True, **options).fun == minimize(sum, **options).fun
    out, err = capsys.readouterr()
    assert not out and err.startswith("100%  100 evaluations")


def test_a_notebook_gets_a_bar_that_updates(monkeypatch):
    shown = []
    handle = types.SimpleNamespace(update=lambda bundle, raw: shown.append(bundle))
    ipython = types.SimpleNamespace(
        get_ipython=lambda: types.SimpleNamespace(kernel=None),
        display=types.SimpleNamespace(display=lambda bundle, raw, display_id: handle),
    )
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    og.Run(es(), Sphere(2), stop=og.Stop(generations=2)).execute(progress=True)
    assert shown[-1]["text/html"].startswith('<progress value="1.000">')
