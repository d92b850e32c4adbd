import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, os_es
from opgraph.problems import Sphere
from opgraph.testing import assert_same


def new(graph=None, **limits):
    return og.Run(graph or es(mu=2, lam=5), Sphere(3), seed=1, stop=og.Stop(**limits))


def at(node, graph=None, **limits):
    run, engine = new(graph, **limits), og.DebugEngine(breakpoints=[node])
    run.execute(engine)
    engine.breakpoints.clear()
    return run, engine


def each():
    body = {"count": op.Count(name="visits"), "score": og.Evaluate(), "rest": op.Skip()}
    return es(mu=2, lam=3).insert_after("mutate", og.ForEach(body, over="offspring"), name="each")


def test_steps_follow_the_graph_with_no_limit_set():
    run, engine = new(), og.DebugEngine()
    nodes = list(run.graph)
    body = nodes[nodes.index("generations") :]
    assert [engine.step(run).node for _ in nodes + body] == nodes + body
    assert (run.generations, run.finished) == (2, False)


def test_a_step_reports_what_it_read_wrote_added_and_removed():
    @og.operator(writes=("solution", "rank", "../lam"))
    def odd(solution, mu):
        return solution / mu, np.arange(len(solution)), og.REMOVED

    graph = es(mu=2, lam=5).insert_after("analyze", odd(on="population"))
    run, engine = at("odd", graph)
    old = run.scope["population/solution"]
    step = engine.step(run)
    assert list(step.read) == ["population/solution", "mu"]
    assert list(step.wrote) == ["population/solution"]
    assert np.array_equal(step.wrote["population/solution"], old / 2)
    assert np.array_equal(step.previous["population/solution"], old)
    assert list(step.added) == ["population/rank"]
    assert step.removed == {"lam": 5}
    assert "removed lam" in repr(step)
    with pytest.raises(ValueError, match="read-only"):
        step.wrote["population/solution"][0] = 0


def test_step_over_runs_a_whole_block_and_sums_it_up():
    run, engine = at("offspring_selection", os_es(mu=5, batch_size=2))
    before = run.evaluations
    step = engine.step_over(run)
    assert step.node == "generations/offspring_selection"
    assert run.next_node == "generations/analyze_pressure"
    assert step.evaluations == run.evaluations - before >= 6
    assert "population/solution" in step.read and "offspring/solution" not in step.read
    assert engine.step_over(run).node == "generations/analyze_pressure"


def test_step_out_leaves_the_block_unless_a_breakpoint_comes_first():
    run, engine = at("mutate", os_es(mu=5, batch_size=2), generations=2)
    engine.breakpoints.append("compare")
    engine.step_out(run)
    assert run.next_node.endswith("/compare")
    engine.breakpoints = []
    engine.step_out(run)
    assert run.next_node == "generations/analyze_pressure"
    engine.step_out(run)
    assert (run.finished, run.generations) == (True, 2)


def test_an_endless_loop_is_not_stepped_over():
    run, engine = at("generations")
    with pytest.raises(og.GraphError, match="no way to stop"):
        engine.step_over(run)
    with pytest.raises(og.GraphError, match="no way to stop"):
        run.execute(engine)


def test_stepping_in_branches():
    run, engine = at("count", each())
    assert engine.step(run).scope == "offspring/0"
    step = engine.step_over(run)  # The other branches catch up, as all evaluate together.
    assert (step.evaluations, run.next_node) == (3, "generations/each/rest")
    assert run.stack[-1].scope.path == "offspring/0"
    engine.step_out(run)
    assert run.next_node == "generations/evaluate"


@pytest.mark.parametrize(("node", "stops"), [("each", 2), ("score", 6), ("count", 6)])
def test_a_node_pauses_once_per_visit(node, stops):
    run, engine = new(each(), generations=2), og.DebugEngine(breakpoints=[node])
    assert len(list(iter(lambda: run.execute(engine).finished, True))) == stops
    straight = new(each(), generations=2)
    straight.execute()
    assert_same(straight, run)


def test_breakpoints_on_the_first_node_and_on_a_group():
    group = og.Graph({"a": op.Skip(), "b": op.Skip()})
    run = new(es().insert_after("mutate", group, name="group"), generations=2)
    engine = og.DebugEngine(breakpoints=["parameters", "group"])
    stops = [run.next_node for _ in iter(lambda: run.execute(engine).finished, True)]
    assert stops == ["parameters", "generations/group/a", "generations/group/a"]


def test_a_condition_pauses_as_it_turns_true():
    run, engine = (
        new(generations=9),
        og.DebugEngine(breakpoints=[lambda generation: generation > 2]),
    )
    run.execute(engine)
    assert (run.scope["generation"], run.next_node) == (3, "generations/select_parents")
    engine.step_back(run)
    assert not run.execute(engine).finished
    assert run.execute(engine).finished
    assert engine.hit(run) is None


def test_a_condition_with_a_node_and_on_a_column():
    point = og.Breakpoint("analyze", when=lambda scope: scope["generation"] % 2 == 0)
    run, engine = new(generations=5), og.DebugEngine(breakpoints=[point])
    assert [run.generations for _ in iter(lambda: run.execute(engine).finished, True)] == [1, 3]

    @og.operator(writes="sigma")
    def spoil(sigma, generation):
        return sigma * (-1 if generation == 3 else 1)

    run = new(es().insert_after("mutate", spoil()), generations=5)
    engine.breakpoints = [lambda sigma: sigma < 0]
    run.execute(engine)
    assert (engine.last_step(run).node, run.generations) == ("generations/spoil", 2)


def test_a_watch_pauses_at_each_change_and_only_then():
    point = og.Breakpoint(changes="best_quality")
    run, engine = new(generations=15), og.DebugEngine(breakpoints=[point])
    seen = []
    while not run.execute(engine).finished:
        assert engine.hit(run) == point
        seen.append(run.scope["best_quality"])
    bests = []
    new(generations=15).execute(callback=lambda run: bests.append(run.scope["best_quality"]))
    assert sorted(set(seen), reverse=True) == seen
    assert set(bests) <= set(seen) and len(seen) <= len(set(bests)) + 1

    same = es().insert_after("mutate", op.Assign(values={"x": np.ones(2)}))
    run, engine = new(same, generations=3), og.DebugEngine(breakpoints=[og.Breakpoint(changes="x")])
    assert [run.execute(engine).finished for _ in range(2)] == [False, True]


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ("mutat", "Did you mean 'mutate'"),
        (lambda generaton: True, "Did you mean 'generation'"),
        (og.Breakpoint(changes="population/qualty"), "Did you mean 'quality'"),
    ],
)
def test_a_breakpoint_that_cannot_fire_is_refused(point, message):
    run = new(generations=1)
    with pytest.raises(ValueError, match=message):
        run.execute(og.DebugEngine(breakpoints=[point]))
    assert run.evaluations == 0


@pytest.mark.parametrize(
    "make",
    [
        og.Breakpoint,
        lambda: og.Breakpoint(when="generation > 2"),
        lambda: og.DebugEngine(breakpoints=[3]),
        lambda: og.DebugEngine(breakpoint=["mutate"]),
        lambda: og.DebugEngine().step(es()),
    ],
)
def test_wrong_types(make):
    with pytest.raises(TypeError):
        make()


def test_a_failing_operator_can_be_looked_at_repaired_and_retried():
    @og.operator(writes="solution")
    def divide(solution, by):
        return solution * (1 / by)

    graph = es(mu=2, lam=5).insert_after("mutate", divide())
    run = og.Run(graph, Sphere(3), seed=1, stop=og.Stop(generations=2), variables={"by": 0})
    engine = og.DebugEngine()
    with pytest.raises(og.NodeError, match="divide"):
        run.execute(engine)
    assert run.next_node == "generations/divide"
    assert engine.step_back(run).node == engine.step(run).node == "generations/mutate"
    run.scope["by"] = 1
    assert run.execute(engine).finished


def test_evaluations_before_a_failure_are_not_repeated():
    calls = []

    def flaky(x):
        calls.append(x)
        if len(calls) == 5:
            raise OSError("lost")
        return float(x.sum())

    problem = og.Problem(flaky, og.Real(0, 1, n=2))
    run, engine = og.Run(es(mu=2, lam=5), problem, stop=og.Stop(generations=1)), og.DebugEngine()
    with pytest.raises(og.EvaluationError):
        run.execute(engine)
    engine.step_back(run)
    assert run.evaluations == 2
    assert (run.execute(engine).evaluations, len(calls)) == (7, 8)


def test_a_finished_run_stands_still_until_it_is_extended():
    run, engine = new(generations=1), og.DebugEngine()
    run.execute(engine)
    assert engine.step(run) is engine.step_over(run) is engine.step_out(run) is None
    run.stop = og.Stop(generations=2)
    assert engine.step(run).node == "generations"

    run = new(og.Graph([op.Skip()]))
    assert engine.step(run).node == "skip"
    assert (run.finished, run.next_node, engine.step(run)) == (True, None, None)
    assert engine.step_back(run).node == run.next_node == "skip"
