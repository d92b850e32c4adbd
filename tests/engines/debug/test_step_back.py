"""Stepping back and replaying, against pickled copies of a run that only ever went forward."""

import gc
import pickle
import tracemalloc
import weakref

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, os_es
from opgraph.problems import Sphere
from opgraph.run import search_of
from opgraph.testing import assert_same, registered_cases


class Counted:
    calls = 0

    def __call__(self, x):
        Counted.calls += 1
        return float((x**2).sum())


@og.operator(writes="solution")
def jitter(solution, rng):
    return solution + 0.1 * rng.standard_normal(solution.shape)


@og.operator(on=".")
def note(generation, record):
    record(mood=1.0 if generation < 2 else "text")


def row_by_row():
    inner = og.Loop({"jitter": jitter(), "score": og.Evaluate()}, times=2)
    return es(mu=2, lam=3).insert_after(
        "evaluate", og.ForEach({"climb": inner}, over="offspring"), name="each"
    )


GRAPHS = {
    "es": lambda: es(mu=2, lam=5).insert_after("analyze", note()),
    "os_es": lambda: os_es(mu=3, batch_size=4),
    "for_each": row_by_row,
}


def new(graph=None, **limits):
    problem = og.Problem(Counted(), og.Real(-5, 5, n=3))
    return og.Run(graph or es(mu=2, lam=5), problem, seed=3, stop=og.Stop(**limits))


def copy(run):
    return pickle.loads(pickle.dumps(run))


def assert_same_state(a, b):
    search_of(b).state.reason = search_of(a).state.reason
    assert_same(a, b)


@pytest.mark.parametrize("limits", [{"generations": 3}, {"evaluations": 19}])
@pytest.mark.parametrize("name", GRAPHS)
def test_a_random_walk_meets_the_states_of_the_straight_run(name, limits):
    run, engine = new(GRAPHS[name](), **limits), og.DebugEngine()
    states = [copy(run)]
    while engine.step(run):
        states.append(copy(run))
    straight = new(GRAPHS[name](), **limits)
    straight.execute()
    assert_same(straight, run)

    run, at, Counted.calls = new(GRAPHS[name](), **limits), 0, 0
    rng = np.random.default_rng(0)
    while at < len(states) - 1:
        for _ in range(rng.integers(12)):
            at += engine.step(run) is not None
        assert_same_state(run, states[at])
        for _ in range(rng.integers(7) * (at < len(states) - 1)):
            at -= engine.step_back(run) is not None
        assert_same_state(run, states[at])
    while engine.step_back(run):
        pass
    assert_same_state(run, states[0])
    run.execute(engine)
    assert_same(straight, run)
    assert Counted.calls == straight.evaluations


def test_every_algorithm_goes_back_to_its_start_and_on_again():
    seen = set()
    for name, graph, problem in registered_cases():
        if (algorithm := name.partition("-")[0]) in seen or "real" not in name:
            continue
        seen.add(algorithm)
        straight, run = (
            og.Run(graph, problem, seed=1, stop=og.Stop(generations=3, evaluations=600))
            for _ in range(2)
        )
        engine = og.DebugEngine(window=10_000)
        straight.execute()
        run.execute(engine)
        while engine.step_back(run):
            pass
        horizon = run.scope.get("horizon")  # It is fixed before the first step, and stays.
        assert_same_state(run, og.Run(graph, problem, seed=1, horizon=horizon))
        for _ in range(9):
            engine.step(run)
        run.execute(og.SequentialEngine())
        assert_same(straight, run, name)
    assert {"es", "os_es"} <= seen


def test_callbacks_are_muted_in_a_replay():
    calls = []
    graph = es(mu=2, lam=5).insert_after("mutate", op.Callback(function=calls.append))
    run, engine = new(graph, generations=3), og.DebugEngine()
    run.execute(engine, callback=calls.append)
    for _ in range(15):
        engine.step_back(run)
    assert run.generations == 1
    assert engine.step(run).replayed
    run.execute(engine, callback=calls.append)
    assert (len(calls), run.generations, run.finished) == (6, 3, True)


def test_a_callback_that_stopped_the_run_stops_its_replay():
    run, engine = new(), og.DebugEngine()
    run.execute(engine, callback=lambda run: run.generations == 2)
    engine.step_back(run)
    assert not run.finished
    assert run.execute(engine, callback=lambda run: False).stop_reason == "callback"


EDITS = {
    "variable": lambda scope: scope.__setitem__("lam", 7),
    "column": lambda scope: scope.__setitem__("population/solution", np.zeros((2, 3))),
    "row": lambda scope: scope["population"].children[1].__setitem__("solution", np.ones(3)),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_discards_the_future(edit):
    run, engine = new(generations=3), og.DebugEngine()
    unedited = run.execute(engine)
    while run.generations > 1 or run.next_node != "generations":
        engine.step_back(run)
    EDITS[edit](run.scope)
    assert not engine.step(run).replayed
    assert run.execute(engine).history != unedited.history

    expected = new(generations=1)
    expected.execute()
    EDITS[edit](expected.scope)
    expected.execute(stop=og.Stop(generations=3))
    assert_same(expected, run)

    while engine.step_back(run):
        pass
    run.execute(engine)
    assert run.result.history == unedited.history


def test_stepping_back_right_after_an_edit_undoes_it():
    run, engine = new(), og.DebugEngine(breakpoints=["mutate"])
    run.execute(engine)
    run.scope["lam"] = 9
    assert engine.step_back(run).node == "generations/recombine"
    engine.step(run)
    assert run.scope["lam"] == 5


def test_an_edit_in_a_branch_that_waits_can_be_undone():
    run, engine = new(row_by_row(), generations=1), og.DebugEngine()
    while not ((step := engine.step(run)).node.endswith("score") and step.evaluations):
        pass
    before = copy(run)
    while not run.next_node.endswith("score"):
        engine.step(run)
    run.stack[-1].scope["solution"] = np.zeros((1, 3))
    run.execute(engine)
    while run.evaluations >= before.evaluations:
        engine.step_back(run)
    engine.step(run)
    assert_same_state(run, before)
    assert run.execute(engine).history == new(row_by_row(), generations=1).execute().history


def test_wider_limits_keep_the_future_and_narrower_ones_cut_it():
    run, engine = new(evaluations=20), og.DebugEngine()
    Counted.calls = 0
    run.execute(engine)
    for _ in range(12):
        engine.step_back(run)
    assert run.execute(engine, stop=og.Stop(evaluations=30)).evaluations == Counted.calls == 30
    while engine.step_back(run):
        pass
    assert run.execute(engine, stop=og.Stop(evaluations=9)).evaluations == 9


def test_another_engine_ends_the_record():
    run, engine = new(generations=1), og.DebugEngine()
    run.execute(engine)
    run.execute(stop=og.Stop(generations=2))
    assert engine.step_back(run) is None
    assert run.generations == 2


@pytest.mark.parametrize("window", [0, 1, 7])
def test_the_window_counts_steps(window):
    run, engine = new(generations=4), og.DebugEngine(window=window)
    run.execute(engine)
    assert len(list(iter(lambda: engine.step_back(run), None))) == window


def test_the_window_bounds_memory():
    def start():
        return og.Run(es(mu=20, lam=100), Sphere(200), seed=1, stop=og.Stop(generations=30))

    start().execute()
    run, engine = start(), og.DebugEngine(window_bytes=3_000_000)
    tracemalloc.start()
    run.execute(engine)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert 1_500_000 < held < 4_500_000  # All steps would take about 30 MB.
    assert engine.step_back(run)


def test_one_engine_serves_several_runs_and_keeps_none_alive():
    engine, a, b = og.DebugEngine(), new(generations=1), new(generations=2)
    a.execute(engine)
    engine.step(b)
    assert engine.step_back(a).node == "generations/analyze"
    assert engine.step_back(b).node == "parameters"
    assert engine.step_back(b) is None
    alive = weakref.ref(a)
    del a
    gc.collect()
    assert alive() is None
