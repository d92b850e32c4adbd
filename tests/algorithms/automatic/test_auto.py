"""`auto()` as a slot: when it is filled, and that the choice then stays."""

import pickle

import attrs
import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph.algorithms.automatic import reals
from opgraph.problems import Sphere
from opgraph.testing import assert_same


@attrs.frozen(kw_only=True)
class ByBudget(og.GraphPlaceholder):
    def choose(self, problem, horizon):
        return al.de(mu=(horizon or 40) // 10, shrink=False)


SLOT = og.Graph({"slot": ByBudget()})


def size(run):
    return run.bound_graph["parameters"].values["mu"]


def test_the_choice_follows_the_horizon_until_the_run_starts():
    run = og.Run(SLOT, Sphere(2), seed=1)
    assert (run.graph, size(run)) == (SLOT, 4)
    run.stop = og.Stop(evaluations=90)
    assert size(run) == 9
    run = pickle.loads(pickle.dumps(run))
    run.execute(stop=og.Stop(evaluations=60))
    run.execute(stop=og.Stop(evaluations=200))
    assert size(run) == len(run.scope["population"]) == 6

    whole = og.Run(SLOT, Sphere(2), seed=1, stop=og.Stop(evaluations=200), horizon=60)
    whole.execute()
    assert_same(run, whole)


def test_a_run_that_starts_without_a_horizon_keeps_that_choice():
    run = og.Run(SLOT, Sphere(2), seed=1, stop=og.Stop(generations=1))
    run.execute()
    run.execute(stop=og.Stop(evaluations=100))
    assert size(run) == 4


def test_a_journal_is_replayed_under_its_own_choice(tmp_path):
    calls = []
    problem = og.Problem(lambda x: calls.append(x) or float(x @ x), og.Real(-1, 1, n=2))
    for budget in (60, 150):
        run = og.Run(SLOT, problem, stop=og.Stop(evaluations=budget), journal=tmp_path / "j")
        run.execute()
    assert (size(run), len(calls)) == (6, 150)


def test_a_checkpoint_goes_on_unchanged_under_other_rules(tmp_path, monkeypatch):
    whole, part = (og.Run(al.auto(), Sphere(3), seed=1, horizon=300) for _ in range(2))
    whole.execute(stop=og.Stop(evaluations=300))
    part.execute(stop=og.Stop(evaluations=41), checkpoint=tmp_path / "run")
    monkeypatch.setattr(reals, "choose", lambda situation: al.pso())
    resumed = og.load(tmp_path / "run")
    resumed.execute(stop=og.Stop(evaluations=300))
    assert (resumed.graph, resumed.bound_graph) == (al.auto(), whole.bound_graph)
    assert_same(whole, resumed)
    assert og.Run(al.auto(), Sphere(3)).bound_graph == og.Run(al.pso(), Sphere(3)).bound_graph


@pytest.mark.parametrize(
    "combine",
    [
        lambda graph: al.in_sequence((al.pso(), 0.3), graph),
        lambda graph: al.in_portfolio(al.in_sequence((graph, 0.3), al.pso()), al.es(), turn=20),
    ],
)
def test_as_a_member_it_is_what_it_chooses(combine):
    chosen = og.GraphPlaceholder.fill(al.auto(), Sphere(3), 400)
    graphs = pickle.loads(pickle.dumps(combine(al.auto()))), combine(chosen)
    runs = [og.Run(graph, Sphere(3), seed=1, stop=og.Stop(evaluations=400)) for graph in graphs]
    assert np.array_equal(*(run.execute().x for run in runs))


@pytest.mark.parametrize("name", [name for name in al.__all__ if name.startswith("with_")])
def test_a_splice_says_what_to_do_instead(name):
    with pytest.raises(og.GraphError, match=r"auto\(\) is chosen when the run starts"):
        getattr(al, name)(al.auto())


def test_minimize_takes_a_batch_and_points_workers_to_it(caplog, monkeypatch):
    monkeypatch.setattr("opgraph.algorithms.minimization.ParallelEngine", lambda workers: None)
    graphs = []
    options = {"evaluations": 90, "workers": 4, "callback": lambda run: graphs.append(run.graph)}
    al.minimize(np.linalg.norm, [(-1, 2)] * 2, batch=4, **options)
    assert (graphs[-1], caplog.text) == (al.auto(batch=4), "")
    al.minimize(np.linalg.norm, [(-1, 2)] * 2, **options)
    assert graphs[-1] == al.auto()
    assert "batch=4" in caplog.text
    with pytest.raises(TypeError, match="either algorithm or batch"):
        al.minimize(np.linalg.norm, [(-1, 2)], algorithm=al.de(), batch=4)


def test_a_cumulative_stage_gets_what_the_one_before_has_left():
    stages = (al.separable_search(), 0.5), (al.de(mu=10, shrink=False), 0.6), al.pso()
    problem = og.Problem(lambda x: x.prod(), og.Real(1, 2, n=3))
    graph = al.in_sequence(*stages, cumulative=True)
    history = og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=500)).execute().history
    assert 290 < history["evaluations"][history["stage"] == 1][-1] <= 300
