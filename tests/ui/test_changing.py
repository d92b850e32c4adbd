"""The workbench goes on with corrected code, and with a spliced graph."""

import os
import pickle
import sys

import pytest

import opgraph as og
from opgraph.algorithms import es, with_offspring_selection
from opgraph.experiments import Experiment
from opgraph.problems import Sphere
from opgraph.specs import user_files
from opgraph.testing import assert_same

CODE = """
import opgraph as og
from opgraph.algorithms import es

def cost(x):
    return x @ x + {offset}

@og.operator(writes="solution")
def shift(solution):
    return solution * 0 + {place}

graph = es(mu=2, lam=4).insert_after("mutate", shift())
"""
STOP = og.Stop(generations=4)


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    file, times = tmp_path / "to_mend.py", iter(range(1, 99))

    def write_file(offset=0, place=1):
        file.write_text(CODE.format(offset=offset, place=place))
        os.utime(file, (now := next(times), now))
        return file

    yield write_file
    sys.modules.pop("to_mend", None)


def paused(file):
    problem = og.Problem(user_files.member(file, "cost"), og.Real(-5, 5, n=2))
    run = og.Run(user_files.member(file, "graph"), problem, seed=1)
    run.execute(stop=og.Stop(generations=2))
    run.stop = STOP
    return run


def test_an_operator_is_reloaded_in_the_run_and_in_the_draft(user, write):
    user.workspace.open_run(paused(file := write()))
    user.do("splice", action="insert_after", node="recombine", spec=f"{file}:shift", fields={})
    assert user.do("edited_files") == []
    write(place=0.5)
    assert user.do("edited_files") == ["to_mend.py"]
    assert user.do("reload") == {"note": "Reloaded shift."}
    assert user.do("edited_files") == []
    for _ in ("the run", "its draft"):
        user.move("run")
        result = user.workspace.debugger.run.result
        assert (result.best_quality, result.evaluations) == (0.5, 18)
        user.do("debug_draft")


@pytest.mark.parametrize(("values", "best"), [("keep", 2), ("redo", 102)])
def test_a_changed_objective_is_asked_about(user, write, values, best):
    user.workspace.open_run(paused(write()))
    write(offset=100)
    assert user.do("reload") == {"asks": True} and len(user.workspace.debuggers) == 1
    user.do("reload", values=values)
    user.move("run")
    assert user.workspace.debugger.run.result.best_quality == best


def test_a_splice_goes_on_from_where_the_run_stands(user):
    run = og.Run(es(mu=3, lam=9, rho=2), Sphere(3), seed=1, stop=STOP)
    user.workspace.open_run(run)
    user.do("splice", action="splice", node="", spec="with_offspring_selection", fields={})
    user.do("compare")
    user.move("generation", "generation")
    expected = [run.fork(), run.fork(graph=with_offspring_selection(run.graph))]
    user.do("compare", from_here=True)
    assert not user.see("splice")["comparison"]["outdated"]
    compared = user.workspace.comparison.runs
    user.do("debug_draft", from_here=True)
    user.move("run")
    for ours, theirs in zip(
        (*compared, user.workspace.debugger.run), (*expected, expected[1]), strict=True
    ):
        theirs.execute()
        assert_same(ours, theirs)
    assert user.see()["plots"][0]["changes"] == [[run.evaluations, "graph"]]
    assert not run.finished and "afresh" in user.see("splice")["draft"]["code"]


def test_a_comparison_follows_the_failure_policy(user):
    problem = og.Problem(lambda x: 1 / int(x[0] > 0), og.Real(-1, 1))
    user.workspace.open_run(og.Run(es(), problem, seed=1, stop=STOP))
    user.do("compare")
    assert all(user.workspace.comparison.failures)
    user.do("limit", limits={"generations": "4", "then": "worst"})
    assert user.see("splice")["comparison"]["outdated"]
    user.do("compare")
    assert all(run.finished for run in user.workspace.comparison.runs)


@og.operator(writes="heat")
def cool(heat):
    return heat * 0.9


def test_a_restart_has_the_first_variables(user):
    run = og.Run(
        es().insert_after("analyze", cool()), Sphere(3), stop=STOP, variables={"heat": 1.0}
    )
    run.execute()
    for each in (run, pickle.loads(pickle.dumps(run))):
        user.workspace.open_run(each)
        user.do("restart")
        assert user.workspace.debugger.run.scope["heat"] == 1.0 > run.scope["heat"]


def test_a_script_keeps_its_import_after_the_file_is_edited(user, write):
    user.workspace.open_run(og.Run(es(rho=2), Sphere(2), stop=STOP))
    user.do("splice", action="insert_after", node="mutate", spec=f"{write()}:shift", fields={})
    write(place=2)
    user.do("splice", action="splice", node="", spec="with_offspring_selection", fields={})
    assert "import to_mend" in user.see("splice")["draft"]["code"]


def test_a_study_is_debugged_with_its_files_as_they_are(user, write, tmp_path):
    write()
    (study := tmp_path / "study.toml").write_text(
        'repetitions = 1\nstop = { generations = 1 }\nalgorithms = ["to_mend.py:graph"]\n'
        'problems = [{ use = "to_mend.py:cost", bounds = [1, 5], n = 2 }]\n'
    )
    Experiment.from_file(study).run(workers=1, progress=False)
    user.do("open", path=str(study))
    write(offset=100)
    user.do("debug_repetition", configuration=0, repetition=1)
    user.move("run")
    assert user.workspace.debugger.run.result.best_quality == 102


def test_the_page_offers_to_reload(page, write):
    expect = pytest.importorskip("playwright.sync_api").expect
    with og.show(paused(write()), browser=False, block=False) as workbench:
        page.goto(workbench.url)
        expect(page.locator("#status")).to_contain_text("paused")
        expect(page.locator("#reload")).to_be_hidden()
        write(offset=100)
        page.evaluate("dispatchEvent(new Event('focus'))")
        page.click("#reload")
        expect(page.locator("#dialog")).to_be_visible()
        page.get_by_role("button", name="OK").click()
        expect(page.locator("#toast")).to_contain_text("Reloaded cost.")
        expect(page.locator("#reload")).to_be_hidden()
        page.click("#run")
        expect(page.locator("#figures")).to_contain_text("102")
        page.click("nav [data-tab=splice]")
        expect(page.locator("#code")).to_contain_text("import to_mend")
