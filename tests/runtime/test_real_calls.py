"""Whoever patches, debugs or measures a built-in operator sees its real calls, in spite of spans."""

import contextlib
import cProfile
import inspect
import io
import pdb
import pickle
import pstats
import sys
from pathlib import Path
from unittest import mock

import coverage
import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms
from opgraph import operators as op
from opgraph.problems import Sphere
from opgraph.run import search_of
from opgraph.runtime.spans import chain
from opgraph.testing import assert_same
from opgraph.toolkit import LazyModule

BREEDING = inspect.getmodule(op.Clone)
CLONE = op.Clone.apply.__code__
#: A module of the tests' own that counts as built in.
SHRINKING = """
import attrs
import opgraph as og
FACTOR, TABLE = 0.5, {"offset": 0.0}
def factor():
    return FACTOR + TABLE["offset"]
@attrs.frozen(kw_only=True)
class Shrink(og.Operator):
    writes = ("solution",)
    def apply(self, solution):
        "A place for a breakpoint."
        return solution * factor()
"""

pytestmark = pytest.mark.usefixtures("hits")


def new_run(graph=None):
    return og.Run(graph or algorithms.es(mu=2, lam=4), Sphere(3), seed=1)


def go_on(run, **options):
    """Execute 20 more generations."""
    run.execute(stop=og.Stop(generations=run.scope.get("generation", 0) + 20), **options)
    return run


@pytest.fixture
def built_in(tmp_path, monkeypatch):
    """Load a source text as a module of opgraph, and return it with a graph that uses it."""

    def load(source):
        (path := tmp_path / "shrinking.py").write_text(source)
        module = type(sys)("opgraph.shrinking")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(compile(source, path, "exec"), vars(module))
        return module, algorithms.es(mu=2, lam=4).insert_after("recombine", module.Shrink())

    return load


def spy_on(owner, name):
    return mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


SPIES = {
    "apply": lambda: spy_on(op.Clone, "apply"),
    "inherited apply, with a Var": lambda: spy_on(op.RandomSelector, "apply"),
    "helper": lambda: spy_on(BREEDING, "inherit"),
    "plain mock": lambda: mock.patch.object(BREEDING, "inherit", wraps=BREEDING.inherit),
}


@pytest.mark.parametrize("spy", SPIES.values(), ids=SPIES)
@pytest.mark.parametrize("when", ["first", "between runs", "paused"])
def test_a_patch_gets_every_call_while_it_lasts(spy, when, hits):
    run = None if when == "first" else go_on(new_run())
    with spy() as called:
        run = go_on(run if when == "paused" else new_run())
    assert called.call_count == 20
    hits.clear()
    go_on(run), go_on(new_run())
    assert called.call_count == 20
    assert sum(hits) > 40


PROBLEMS = {
    "built in": Sphere(3),
    "own": og.Problem(lambda x: og.Outcome(x @ x, extras={"first": x[0]}), og.Real(-1, 1, n=3)),
    "plain": og.Problem(lambda x: x @ x, og.Real(-1, 1, n=3)),
    "constrained": og.Problem(lambda x: (x @ x, [x[0]]), og.Real(-1, 1, n=3), constraints=1),
}


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_a_patch_of_evaluate_gets_every_call_and_decides(problem):
    spied, plain = (go_on(og.Run(algorithms.es(mu=2, lam=4), problem, seed=1)) for _ in "ab")
    with spy_on(op.Evaluate, "apply") as called:
        go_on(spied)
    assert called.call_count == 20
    assert_same(spied, go_on(plain))
    real = op.Evaluate.apply
    with mock.patch.object(op.Evaluate, "apply", lambda *args: real(*args) * 0 - 7):
        go_on(spied)
    assert set(spied.scope["population/quality"]) == {-7}


@pytest.mark.parametrize("engine", [og.SequentialEngine, og.DebugEngine])
def test_an_operator_on_something_that_is_no_scope_says_so(engine):
    run = go_on(new_run(algorithms.ga(mu=4)))
    with (
        mock.patch.object(op.Merge, "apply", return_value=mock.MagicMock(parent=None)),
        pytest.raises(og.NodeError, match="is .*no population or scope"),
    ):
        run.execute(engine(), stop=og.Stop(generations=25))


def test_a_patched_kernel_gets_every_call_while_it_lasts():
    graph, kernels = algorithms.ga(mu=4), sys.modules[op.TournamentSelector.__module__].kernels
    go_on(new_run(graph))
    home = sys.modules[kernels.tournaments.__module__]
    with mock.patch.object(home, "tournaments", wraps=home.tournaments) as called:
        go_on(new_run(graph))
    go_on(new_run(graph))
    assert called.call_count == 20


CHANGES = {
    "constant": lambda module: mock.patch.object(module, "FACTOR", 0.25),
    "entry": lambda module: mock.patch.dict(module.TABLE, offset=-0.25),
    "function": lambda module: mock.patch.object(module, "factor", lambda: 0.25),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_results_follow_a_patch_and_its_end(change, built_in, hits):
    module, graph = built_in(SHRINKING)

    def story(spans):
        runs = [new_run(graph) for _ in range(3)]
        for run in [] if spans else runs:
            search_of(run).program.with_spans = search_of(run).program.steps
        with change(module):
            go_on(runs[0])
        go_on(runs[1]), go_on(runs[0])
        with change(module):
            go_on(runs[1]), go_on(runs[2])
        return runs

    for fused, single in zip(story(True), story(False), strict=True):
        assert_same(fused, single)
    assert any(hits)


def test_a_patch_from_a_callback_stays_out_of_later_runs(built_in):
    module, graph = built_in(SHRINKING)
    expected = go_on(new_run(graph))
    chain._shared.clear()
    with contextlib.ExitStack() as stack:
        go_on(new_run(graph), callback=lambda _: stack.enter_context(CHANGES["constant"](module)))
    assert_same(go_on(new_run(graph)), expected)


def test_a_breakpoint_in_the_source_stops_once_a_pass_in_its_operator(built_in, monkeypatch):
    stops = []
    monkeypatch.setattr(
        sys, "breakpointhook", lambda: stops.append(sys._getframe(1).f_code.co_name)
    )
    go_on(new_run(built_in(SHRINKING.replace('"A place for a breakpoint."', "breakpoint()"))[1]))
    assert stops == ["apply"] * 20


@contextlib.contextmanager
def through_sys(setter, note):
    setter(lambda frame, event, _: note(frame.f_code) if event == "call" else None)
    try:
        yield
    finally:
        setter(None)


@contextlib.contextmanager
def monitoring(tool, note):
    if sys.version_info < (3, 12):
        pytest.skip("needs sys.monitoring")
    start = sys.monitoring.events.PY_START
    sys.monitoring.use_tool_id(tool, "test")
    sys.monitoring.register_callback(tool, start, lambda code, _: note(code))
    sys.monitoring.set_events(tool, start)
    try:
        yield
    finally:
        sys.monitoring.set_events(tool, 0)
        sys.monitoring.free_tool_id(tool)


@pytest.mark.parametrize(
    ("watch", "how"),
    [(through_sys, sys.settrace), (through_sys, sys.setprofile), (monitoring, 0), (monitoring, 4)],
)
def test_a_tracer_that_starts_in_mid_run_sees_every_later_call(watch, how, hits):
    codes = []
    with contextlib.ExitStack() as stack:

        def start(run):
            if run.scope["generation"] == 15:
                stack.enter_context(watch(how, codes.append))

        run = go_on(new_run(), callback=start)
    assert codes.count(CLONE) == 5
    hits.clear()
    go_on(run)
    assert all(hits) and len(hits) == 40


def test_coverage_sees_the_lines():
    run, measure = go_on(new_run()), coverage.Coverage(data_file=None, config_file=False)
    with measure.collect():
        go_on(run)
    last = max(line for _, _, line in CLONE.co_lines() if line)
    assert last in measure.get_data().lines(str(Path(CLONE.co_filename).resolve()))


def test_the_profiler_counts_the_calls():
    run = go_on(new_run())
    with cProfile.Profile() as profile:
        go_on(run)
    assert pstats.Stats(profile).stats[CLONE.co_filename, CLONE.co_firstlineno, "apply"][0] == 20


def test_pdb_stops_at_every_call():
    run, shown = go_on(new_run()), io.StringIO()
    typed = io.StringIO("break op.Clone.apply\n" + "continue\n" * 30)
    debugger = pdb.Pdb(stdin=typed, stdout=shown, nosigint=True, readrc=False)
    try:
        debugger.runcall(go_on, run)
    finally:
        debugger.clear_all_breaks()
    assert shown.getvalue().count(")apply()") == 20


def test_the_switch(monkeypatch, hits):
    monkeypatch.setenv("OPGRAPH_SPANS", "0")
    single = go_on(new_run())
    assert not hits
    monkeypatch.setenv("OPGRAPH_SPANS", "1")
    assert_same(go_on(new_run()), single)
    assert any(hits)
    monkeypatch.setenv("OPGRAPH_SPANS", "off")
    with pytest.raises(ValueError, match="OPGRAPH_SPANS is 'off'. Set it to 0"):
        go_on(single)
    monkeypatch.delenv("OPGRAPH_SPANS")
    assert_same(go_on(single), go_on(go_on(new_run())))


def test_a_lazy_module_that_has_been_used_pickles_as_its_name():
    lazy = LazyModule("numpy")
    assert lazy.ones is np.ones
    assert len(stored := pickle.dumps(lazy)) < 100
    assert pickle.loads(stored).zeros is np.zeros
