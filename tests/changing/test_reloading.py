"""Code that was corrected in its file is noticed, and taken up on request."""

import importlib
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import opgraph as og
from opgraph.algorithms import es, ga

pytestmark = pytest.mark.filterwarnings("error::opgraph.ChangedCodeWarning")
MINE = """
import attrs
import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es
from helping import strength

OFFSET = {offset}
calls = []

def cost(x):  # {comment}
    calls.append(1)
    return float(x @ x + OFFSET)

@og.operator(writes="solution")
def kick(solution, rng):
    return solution + strength() * rng.standard_normal(solution.shape)

@attrs.frozen(kw_only=True)
class Scale(op.Mutation):
    def mutate(self, solutions, rng, space):
        return solutions * {factor}

graph = es(mu=3, lam=7).insert_after("mutate", kick())
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    def write_files(offset=0, factor=0.9, strength=1.0, comment=""):
        (tmp_path / "mending.py").write_text(
            MINE.format(offset=offset, factor=factor, comment=comment)
        )
        (tmp_path / "helping.py").write_text(f"def strength():\n    return {strength}\n")

    write_files()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    yield write_files
    forget()


def forget():
    for name in ("mending", "helping"):
        sys.modules.pop(name, None)


def started(make=lambda mine: mine.graph):
    mine = importlib.import_module("mending")
    run = og.Run(make(mine), og.Problem(mine.cost, og.Real(-5, 5, 3)), seed=1)
    run.execute(stop=og.Stop(generations=3), checkpoint="run.ckpt")
    return run


def ended(run):
    return run.execute(stop=og.Stop(generations=8))


def test_a_comment_is_no_change(write):
    run = started()
    write(comment="the sum of squares")
    forget()
    for loaded in (og.load("run.ckpt"), og.load("run.ckpt", reload=True), run.fork(reload=True)):
        assert ended(loaded).changes == ()


def test_a_helper_of_an_operator_is_reloaded_in_this_process(write):
    run = started()
    write(strength=0.0)
    plain = ended(run.fork(graph=run.graph.replace("kick", og.operator(on=".")(draw)())))
    fork = run.fork(reload=True)
    assert ended(fork).fun == plain.fun != ended(run).fun
    assert [(c.kind, c.text) for c in fork.result.changes] == [("code", "reloaded kick")]


def draw(rng):
    rng.standard_normal((7, 3))


def test_a_class_within_a_setting_is_reloaded(write):
    run = started(lambda mine: ga(mu=6, mutation=og.operators.DefaultMutation(real=mine.Scale())))
    write(factor=0.0)
    assert ended(run.fork(reload=True)).fun == 0 < ended(run).fun


def test_an_objective_that_changed_in_its_module(write):
    started()
    write(offset=100)
    forget()
    with pytest.warns(og.ChangedCodeWarning, match="'cost'.*OFFSET"):
        assert ended(og.load("run.ckpt")).fun < 100
    assert ended(og.load("run.ckpt", values="redo")).fun > 100
    assert ended(og.load("run.ckpt", values="keep")).fun < 100


def test_what_cannot_be_reloaded_is_named():
    run = og.Run(es(), og.Problem(lambda x: x @ x, og.Real(0, 1, 2)))
    with pytest.warns(og.ChangedCodeWarning, match="cannot find .*<lambda>"):
        run.fork(reload=True)


@pytest.mark.slow
def test_the_command_line(write, tmp_path):
    def opgraph(line):
        words = [sys.executable, "-m", "opgraph", *line.split("|")]
        done = subprocess.run(words, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    def resume(more):
        done = opgraph(f"resume|run.ckpt|--json|{more}")
        return json.loads(done.stdout), done.stderr

    opgraph(
        "run|mending.py:graph|mending.py:cost|--bounds|-5:5|-n|3|--generations|3|--checkpoint|run.ckpt"
    )
    write(offset=100, strength=0.1)
    result, errors = resume("--generations|4")
    assert (
        "kick" in errors
        and "cost" in errors
        and "--reload" in errors
        and result["best_quality"] < 100
    )
    assert resume("--generations|5|--no-reload")[1] == ""
    result, errors = resume("--generations|6|--reload|--values|redo")
    assert result["best_quality"] > 100 and errors == ""
    result, errors = resume(
        "--evaluations|900|--graph|cma_es lam=9|--problem|mending.py:cost|--bounds|1:9|-n|3"
    )
    assert result["best_quality"] == pytest.approx(103, abs=1e-3) and errors == ""
    assert [change["kind"] for change in result["changes"]] == [
        "code",
        "values",
        "problem",
        "graph",
    ]
    assert "reloaded" in opgraph("inspect|run.ckpt").stdout


def test_the_manuals_bug_hunt_ends_as_if_there_had_been_no_bug(tmp_path):
    def opgraph(line, typed=""):
        command = [sys.executable, "-m", "opgraph", *line.split()]
        return subprocess.run(
            command, cwd=tmp_path, input=typed, capture_output=True, text=True, check=True
        ).stdout

    manual = (Path(__file__).parents[2] / "docs/debugging.md").read_text(encoding="utf-8")
    code = re.search(r'title="cooling.py"\n(.*?)```', manual, re.S)[1]
    (tmp_path / "cooling.py").write_text(code)
    run = "cooling.py:graph Sphere n=5 --seed 1 --generations 60"
    opgraph(f"debug {run}", "break if sigma.min() <= 0\ncontinue\nback\nsave run.ckpt\nquit\n")
    (tmp_path / "cooling.py").write_text(code.replace("9 // 10", "0.9"))
    mended = json.loads(opgraph("resume run.ckpt --reload --json"))
    right = json.loads(opgraph(f"run {run} --json"))
    assert (mended["evaluations"], mended["best_quality"]) == (1805, right["best_quality"])
