"""Nothing is stuck or doubled, figures agree, and advice names the page's controls."""

import threading
import time

import pytest

import opgraph as og
from opgraph.algorithms import cma_es, es, in_sequence, quasi_newton, with_islands, with_restarts
from opgraph.problems import Sphere
from opgraph.testing import assert_same

SMALL = es(mu=2, lam=4)


def opened(user, problem=None, graph=SMALL, **options):
    options = {"seed": 1, "stop": og.Stop(generations=2)} | options
    return user.workspace.open_run(og.Run(graph, problem or Sphere(2), **options)).run


def endless(user):
    problem = og.Problem(lambda x: threading.Event().wait(0.001) + x[0], og.Real(0, 1))
    return opened(user, problem, stop=og.Stop(generations=10**9))


def test_closing_a_run_ends_its_comparison(user):
    other = opened(user)
    endless(user)
    user.begin("compare")
    assert user.see()["controls"]["busy"]
    user.do("close")
    user.move("run")
    assert other.finished


def test_each_run_keeps_its_comparison(user):
    for _ in range(2):
        opened(user)
        user.do("compare")
    user.do("choose", index=0)
    assert [row[-1] for row in user.see("splice")["comparison"]["rows"]] == ["generations"] * 2


def test_a_restart_takes_the_place_of_a_moving_run(user):
    endless(user)
    user.begin("move", name="run")
    user.do("restart")
    frame = user.see()
    assert (len(frame["workspace"]["runs"]), frame["controls"]["status"]) == (1, "paused")
    user.move("step")
    assert user.workspace.debugger.run.next_node == "create"


@pytest.mark.slow
@pytest.mark.parametrize("graph", [SMALL, with_islands(SMALL, islands=2)])
def test_a_timeout_holds_in_steps_runs_and_comparisons(user, graph):
    problem = og.Problem(
        lambda x: time.sleep(999) if 0.2 < x[0] < 0.21 or 0.49 < x[0] < 0.5 else x[0], og.Real(0, 1)
    )
    options = {"on_failure": og.OnFailure(then="worst", timeout=1), "seed": 1}
    run = opened(user, problem, graph, **options)
    limits = user.see()["controls"]["limits"]
    assert limits["timeout"] == "1.0"
    user.do("limit", limits=limits)
    user.move("generation", "step", "back", "run")
    user.do("compare")
    expected = og.Run(graph, problem, stop=run.stop, **options)
    assert expected.execute(og.ParallelEngine(workers=1)).failures
    assert_same(run, expected)
    assert_same(user.workspace.comparison.runs[0], expected)


def test_saving_asks_before_it_moves_a_file_aside(user, tmp_path):
    opened(user)
    (script := tmp_path / "mine.py").write_text("mine")
    with pytest.raises(FileExistsError, match="mine.py.1.old"):
        user.do("save", path=str(script))
    assert script.read_text() == "mine"
    user.do("save", path=str(script), move_aside=True)
    user.do("save", path=str(script))
    assert sorted(path.name for path in tmp_path.glob("mine*")) == ["mine.py", "mine.py.1.old"]


def test_the_header_and_the_scopes_agree_inside_a_batch(user):
    run = opened(user, stop=og.Stop(evaluations=8))
    user.move("run")
    frame = user.see()
    lines = {line["path"]: line.get("value") for line in frame["tree"]["lines"]}
    assert frame["controls"]["figures"]["generations"] == str(run.result.generations) == "1"
    assert (lines["evaluations"], lines["generation"]) == (
        "6 (and 2 in the open batch)",
        "2 (under way)",
    )


@pytest.mark.parametrize(
    "stop", [og.Stop(generations=2), og.Stop(evaluations=8), og.Stop(evaluations=10)]
)
def test_the_end_is_finished_however_it_is_reached(user, stop):
    opened(user, stop=stop)
    user.do("record", everything=True)
    user.move("generation", "generation", "generation")
    if stop.evaluations == 10:
        user.move("run")
    assert user.see()["controls"]["status"] == "finished"
    user.move("back", "back")
    assert user.see()["controls"]["status"] == "paused"
    user.do("move", name="seek", position=999)
    user.do("limit", limits=user.see()["controls"]["limits"])
    assert user.see()["controls"]["status"] == "finished"


def test_failures_name_controls_that_work(user):
    run = opened(user, og.Problem(lambda x: 1 // 0, og.Real(0, 1)), stop=og.Stop())
    user.move("run")
    user.do("limit", limits={"generations": "2"})
    user.move("run")
    message = user.see()["graph"]["failure"]["message"]
    assert message.endswith("under Limits choose what follows a failure.")
    user.do("limit", limits={"generations": "2", "then": "worst"})
    user.move("run")
    assert run.finished


def test_stages_have_names(user):
    graph = in_sequence((quasi_newton(), 0.5), with_restarts(cma_es()))
    opened(user, graph=graph, stop=og.Stop(evaluations=60))
    user.move("run")
    frame = user.see()
    labels = [n["label"] for n in frame["graph"]["nodes"] if n["path"][:-1].endswith("stage_")]
    assert labels == ["quasi_newton", "cma_es + restart"]
    assert frame["plots"][0]["phases"][0][1] == "0: quasi_newton"


def test_breakpoints_take_what_the_page_shows(user):
    space = {"ribs": og.Integer(0, 20), "rate": og.Real(1e-6, 1, log=True)}
    run = opened(user, og.Problem(lambda x: -x["ribs"], space), stop=og.Stop(generations=50))
    with pytest.raises(ValueError, match="no node or variable 'mutat'.*'mutate'"):
        user.do("add_breakpoint", where="mutat", condition="")
    user.do("add_breakpoint", where="analyze", condition="if ribs.min() > 17")
    user.move("run")
    assert run.next_node == "generations/analyze"
    assert int(user.do("evaluate", line="ribs.min()")) > 17
    assert user.see()["plots"][1]["logs"] == [False, True]


def test_numbers_and_bounds_are_read_as_they_are_shown(user, tmp_path):
    (file := tmp_path / "typed_in.py").write_text("def cost(x):\n    return x[0]\n")
    form = {
        "algorithm": {"spec": "es", "fields": {"lam": "1,200"}},
        "problem": {"spec": f"{file}:cost", "fields": {"bounds": "-5:5", "n": "3"}},
        "seed": "1,001",
    }
    user.do("start", **form, limits={"evaluations": "1,000"})
    run = user.workspace.debugger.run
    assert (run.stop.evaluations, run.seed, run.graph) == (1000, 1001, es(lam=1200))
    assert repr(run.problem.space) == repr(og.Real(-5, 5, n=3))
    with pytest.raises(ValueError, match="target without a comma"):
        user.do("limit", limits={"target": "1,500"})


@pytest.mark.parametrize(("name", "reason"), [("my-ops", "no identifier"), ("problem", "is taken")])
def test_a_file_that_no_script_could_import_says_why(user, tmp_path, name, reason):
    opened(user)
    file = tmp_path / f"{name}.py"
    file.write_text("import opgraph as og\n@og.operator\ndef rest():\n    pass\n")
    edit = {"action": "insert_after", "node": "mutate", "fields": {}}
    with pytest.raises(ValueError, match=f"{name}.py.*{reason}.*Rename the file"):
        user.do("splice", spec=f"{file}:rest", **edit)
    user.do("splice", spec=f"{file.rename(tmp_path / f'renamed_{len(name)}.py')}:rest", **edit)
    assert user.see("splice")["draft"]["edits"] == 1
