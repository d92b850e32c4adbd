"""A run goes on with another problem, and reports no value that does not hold."""

import logging
import pickle

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al

pytestmark = pytest.mark.filterwarnings("error::opgraph.ChangedCodeWarning")
GRAPHS = {
    **{
        name: getattr(al, name)()
        for name in ("auto", "cma_es", "quasi_newton", "simulated_annealing")
    },
    "es": al.es(mu=4, lam=12),
    "de": al.de(mu=12),
    "pso": al.pso(mu=12),
    "islands": al.with_islands(al.ga(mu=8), islands=2),
    "restarts": al.with_restarts(al.cma_es()),
    "surrogate": al.with_surrogate(al.cma_es()),
    "asynchronous": al.with_async(al.ga(mu=12), in_flight=3),
}
each_graph = pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)
calls = []


def bowl(x):
    calls.append(x.copy())
    return float(((x - 7) ** 2).sum())


def lifted(x):
    calls.append(x.copy())
    return float(((x - 6) ** 2).sum()) + 100


def after(graph, problem, evaluations=150):
    run = og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=evaluations))
    run.execute()
    calls.clear()
    return run


def box(function, lower, upper, **options):
    return og.Problem(function, og.Real(lower, upper, 3), **options)


@each_graph
def test_wider_bounds(graph):
    parent = after(graph, box(bowl, 0, 5))
    run = parent.fork(problem=box(bowl, 0, 10), stop=og.Stop(evaluations=2500))
    assert run.result.fun == parent.result.fun
    assert run.execute().fun < 2 and parent.result.fun >= 12
    assert len(calls) == run.evaluations - parent.evaluations


@each_graph
def test_narrower_bounds(graph):
    parent = after(graph, box(bowl, 0, 10))
    run = parent.fork(problem=box(bowl, 0, 5), stop=og.Stop(evaluations=1500))
    assert run.result.x is None or run.result.x.max() <= 5
    result = run.execute()
    assert np.max(calls) <= 5 and len(calls) == run.evaluations - parent.evaluations
    assert result.fun == bowl(result.x) < 14


@each_graph
def test_values_are_redone(graph):
    parent = after(graph, box(bowl, 0, 10))
    run = parent.fork(problem=box(lifted, 0, 10), values="redo", stop=og.Stop(evaluations=2000))
    assert np.isnan(run.result.fun)
    result = run.execute()
    assert np.array_equal(calls[0], parent.result.x) or any(
        np.array_equal(x, parent.result.x) for x in calls
    )
    assert len(calls) == run.evaluations - parent.evaluations
    assert result.fun == lifted(result.x) < 100.5


@pytest.mark.parametrize("way", ["in pieces", "ask", "debug"])
def test_redoing_keeps_the_budget_and_the_bits(way):
    parent = after(GRAPHS["islands"], box(bowl, 0, 10))
    stop = og.Stop(evaluations=260)
    expected, run = (
        parent.fork(problem=box(lifted, 0, 10), values="redo", stop=stop) for _ in "ab"
    )
    expected.execute()
    for budget in range(151, 200, 7) if way == "in pieces" else ():
        assert run.execute(stop=og.Stop(evaluations=budget)).evaluations == budget
        assert not run.result.fun < 100
        run = pickle.loads(pickle.dumps(run))
    while way == "ask" and len(rows := run.ask()):
        run.tell([lifted(x) for x in rows])
    result = run.execute(og.DebugEngine() if way == "debug" else None, stop=stop)
    assert (result.fun, result.generations) == (expected.result.fun, expected.generations)


def test_redoing_costs_the_population_and_the_best_and_keeps_the_distribution():
    parent = og.Run(al.cma_es(lam=10), box(bowl, 0, 10), seed=1, stop=og.Stop(generations=15))
    parent.execute()
    run = parent.fork(problem=box(lifted, 0, 10), values="redo")
    assert run.execute().evaluations - parent.evaluations in (10, 11)
    assert np.array_equal(run.scope["covariance"], parent.scope["covariance"])


def test_a_front_is_redone():
    def pair(shift):
        return og.Problem(lambda x: (x[0] + shift, 1 - x[0] + x[1]), og.Real(0, 1, 2), objectives=2)

    for graph in (al.nsga2(mu=10), al.moead(mu=10), al.paes()):
        run = after(graph, pair(0)).fork(
            problem=pair(5), values="redo", stop=og.Stop(evaluations=400)
        )
        assert not len(run.result.front)
        result = run.execute()
        assert result.front.tolist() == pair(5).evaluate(result.front_solutions).tolist() != []


@pytest.mark.parametrize("graph", [al.ga(mu=10), al.auto()], ids=["ga", "auto"])
def test_further_options_keep_the_cache(graph, tmp_path):
    seen = []

    def cost(x):
        seen.append((x["metal"], x["ribs"]))
        return {"steel": 5, "iron": 6, "titanium": 1}[x["metal"]] + x["ribs"]

    def problem(*metals):
        return og.Problem(cost, {"metal": og.Choice(metals), "ribs": og.Integer(1, 40)}, cache=True)

    parent = og.Run(graph, problem("steel", "iron"), seed=1, journal=tmp_path / "run.journal")
    before = parent.execute(stop=og.Stop(evaluations=30), checkpoint=tmp_path / "run.ckpt")
    run = og.load(tmp_path / "run.ckpt", problem=problem("titanium", "iron", "steel"))
    assert run.result.x == before.x
    result = run.execute(stop=og.Stop(evaluations=100))
    assert result.x["metal"] == "titanium" and len(set(seen)) == len(seen) == result.evaluations
    assert og.read_journal(tmp_path / "run.2.journal").solutions[-1]["metal"] == seen[-1][0]
    assert len(og.read_journal(tmp_path / "run.journal")) == 30
    with pytest.raises(ValueError, match="'iron' is missing"):
        parent.fork(problem=problem("steel", "titanium"))


@pytest.mark.parametrize("name", ["es", "de", "cma_es", "auto"])
def test_solutions_are_added(name):
    parent = after(GRAPHS[name], box(bowl, 0, 10), 40)
    run = parent.fork(problem=box(bowl, 0, 10, initial=[7, 7, 7]), stop=og.Stop(evaluations=90))
    assert run.execute().fun == 0
    assert [x.tolist() for x in calls].count([7, 7, 7]) == 1
    assert [change.kind for change in run.result.changes] == ["problem"]


def test_another_objective_is_warned_of_until_the_user_decides(tmp_path):
    after(GRAPHS["es"], box(bowl, 0, 10)).save(path := tmp_path / "run.ckpt")
    for _ in "ab":
        with pytest.warns(
            og.ChangedCodeWarning, match="'lifted'.*values='keep'.*values='redo'"
        ) as caught:
            run = og.load(path, problem=box(lifted, 0, 10))
        run.save(path)
    assert caught[0].filename == __file__ and run.result.fun < 100
    og.load(path, values="keep").save(path)
    assert [change.kind for change in og.load(path).result.changes] == ["values"]


def test_other_variables_are_refused():
    with pytest.raises(ValueError, match="n is 4"):
        after(GRAPHS["es"], box(bowl, 0, 10)).fork(problem=og.Problem(bowl, og.Real(0, 10, 4)))


def test_a_journal_replays_only_the_values_that_hold(tmp_path, caplog):
    logging.getLogger("opgraph.replay").disabled = False  # As --quiet may have left it.

    def run(offset, **options):
        problem = og.Problem(lambda x: bowl(x) + offset, og.Real(0, 9, 3))
        calls.clear()
        stop = og.Stop(evaluations=50)
        return og.Run(
            GRAPHS["es"], problem, seed=1, stop=stop, journal=tmp_path / "j", **options
        ).execute()

    first = run(0)
    with pytest.warns(og.ChangedCodeWarning, match="offset.*not replayed"):
        assert run(100).fun == pytest.approx(first.fun + 100)
    assert run(100, values="redo").fun == pytest.approx(first.fun + 100) and not calls
    assert "Replaying up to 50 evaluations" in caplog.text
    assert run(200, values="keep").fun == run(200).fun == run(0).fun == first.fun and not calls


def test_a_spot_check_sees_a_changed_data_file(tmp_path):
    (data := tmp_path / "limit").write_text("1")
    space = {"wall": og.Real(0, 2), "metal": og.Choice(["a", "b"])}
    problem = og.Problem(
        lambda x: (x["wall"], [float(data.read_text()) - x["wall"]]), space, constraints=1
    )
    journal = (
        og.Run(al.ga(mu=5), problem, stop=og.Stop(evaluations=9), journal=True).execute().journal
    )
    assert journal.spot_check(problem)
    data.write_text("1.5")
    assert not journal.spot_check(problem)


def test_a_version_stands_for_what_no_fingerprint_sees(tmp_path):
    def problem(version):
        return og.Problem(sum, og.Real(0, 1, n=2), version=version)

    options = {"seed": 1, "stop": og.Stop(evaluations=20), "journal": tmp_path / "run.journal"}
    og.Run(og.algorithms.es(), problem(1), **options).execute(checkpoint=tmp_path / "run.ckpt")
    assert og.load(tmp_path / "run.ckpt", problem=problem(1)).result.changes == ()
    with pytest.warns(og.ChangedCodeWarning, match="differs: version"):
        og.load(tmp_path / "run.ckpt", problem=problem(2))
    with pytest.warns(og.ChangedCodeWarning, match="differs: version"):
        og.Run(og.algorithms.es(), problem("b"), **options)
    assert "version=1" in repr(problem(1)) and "version" not in repr(problem(None))
