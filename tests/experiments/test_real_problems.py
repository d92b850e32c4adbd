"""Named variables, extra outputs, equalities, noise and programs reach a stored study."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import opgraph as og
from opgraph.experiments import Results, StudyWarning
from opgraph.experiments.planning.identity import Canonical
from opgraph.experiments.store import plain
from opgraph.report import write_report

PARTS = {
    "rate": og.Real(1e-3, 1, log=True),
    "kind": og.Choice(["=1+1", "<b>"]),
    "layers": og.Integer(1, 8),
    "order": og.Permutation(3),
}


def design(x):
    extras = {"mass": 2 * x["rate"], "curve": x["order"] / 2, "note": x["kind"]}
    return og.Outcome(x["rate"] + x["layers"], g=[-1], h=[x["rate"] + 1], extras=extras)


def trade_off(x):
    return og.Outcome([x["rate"], 1 - x["rate"]], extras={"mass": 2 * x["rate"]})


class Word:
    def __init__(self, letters):
        self.letters = letters

    def __str__(self):
        return self.letters


class Words(og.Space):
    n, dtype = 2, np.int64

    def sample(self, count, rng):
        return rng.integers(26, size=(count, 2))

    def contains(self, rows):
        return ((rows >= 0) & (rows < 26)).all(axis=-1)

    def to_value(self, row):
        return Word("".join(chr(97 + i) for i in row))


def test_records_tables_and_the_report_hold_what_the_results_do(
    study, run, random_search, monkeypatch
):
    problems = [
        og.Problem(design, PARTS, constraints=1, equalities=1),
        og.Problem(trade_off, PARTS, objectives=2),
        og.Problem(lambda x, rng: x["rate"] + rng.normal(), PARTS, name="noisy"),
        og.Problem(lambda word: ord(word.letters[0]), Words(), name="words"),
    ]
    experiment = study(algorithms={"RS": random_search(40)}, problems=problems, repetitions=1)
    expected = [experiment.new_run(record).execute() for record in run(experiment).runs]
    with monkeypatch.context() as patch:
        for name in ("load", "loads", "Unpickler"):
            patch.setattr(pickle, name, None)
        results = Results(experiment.folder)
        for record, result in zip(results.runs[:3], expected, strict=False):
            for name in ("best_solution", "front_solutions", "recommended", "best_extras"):
                np.testing.assert_equal(getattr(record, name), getattr(result, name))
            np.testing.assert_equal(dict(record.front_extras), dict(result.front_extras))
            np.testing.assert_equal(record.to_columns(), result.to_columns())
            assert record.violated == result.violated
        assert results.runs[3].best_solution == expected[3].best_solution.letters
        table = results.table("solutions")
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    assert [row["kind"] for row in rows] == ["best", *["front"] * 40, "best", "recommended", "best"]
    best = expected[0].best_solution
    assert (rows[0]["kind_"], rows[0]["h[0]"]) == (best["kind"], best["rate"] + 1)
    assert (rows[0]["feasible"], rows[0]["mass"]) == (False, 2 * best["rate"])
    assert rows[-2]["rate"] == expected[2].recommended["rate"]
    assert rows[-1]["solution"] == expected[3].best_solution.letters
    assert ",'=1+1," in table.to_csv()
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("opgraph.report.problems.picture", lambda *_: None)
    page = write_report(results).read_text()
    assert all(text in page for text in ("order[2]", "h[0] by 1", "recommended", "best f2"))
    assert f">{2 * best['rate']:.6g}<" in page


def test_plain_values_come_back_as_they_were():
    value = {"a": (1, 2.0, [None, "x"]), 3: np.eye(2, dtype=np.float32), "dict": {"tuple": np.nan}}
    found = plain.loads(plain.dumps(value))
    assert repr(found) == repr(value)
    deep = []
    for _ in range(5000):
        deep = [deep]
    assert plain.loads(plain.dumps([abs, Word("w"), deep]))[:2] == ["abs", "w"]


def test_whatever_changes_a_problem_changes_its_identity():
    class Own(og.Problem):
        def __init__(self, **options):
            super().__init__(None, og.Binary(2), **options)

    real, bit = og.Real(0, 1), og.Binary(1)
    things = [
        og.Mixed({"a": real, "b": bit}),
        og.Mixed({"b": bit, "a": real}),
        og.Mixed({"a": og.Real(0, 1, n=1), "b": bit}),
        og.Mixed({"a": real, "b": og.Binary(1, dtype=int)}),
        og.Choice([1, 2]),
        og.Choice([1.0, 2.0]),
        Own(),
        Own(cache=True),
        Own(equalities=1),
        Own(equalities=1, tolerance=0.1),
        Own(initial=[0, 1]),
        Own(initial=[0, 1], initial_quality=[1.0]),
    ]
    assert len({repr(Canonical()(thing)) for thing in things}) == len(things)


PROGRAM = """
import json, sys
width, kind = open("deck").read().split()
print(json.dumps({"quality": float(width), "h": [0.05], "kind": kind}))
"""
GRAPH = """
from opgraph import Evaluate, Graph, operators
graph = Graph([operators.Create(count=2), Evaluate()])
"""
STUDY = """
repetitions = 1
stop = { evaluations = 2 }
algorithms = ["guessing.py:graph"]

[[problems]]
command = ["simulate.py"]
template = "deck.template"
equalities = 1
tolerance = 0.1
cache = true
space = { width = [1, 2], use = ["steel", "wood"] }
"""


def test_a_study_file_runs_a_program_and_notices_what_changes(run, tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    files = {"simulate.py": PROGRAM, "deck.template": "{width} {use}\n", "s.toml": STUDY}
    files["guessing.py"] = GRAPH

    def start(name="", old="", new=""):
        for file, text in files.items():
            (home / file).write_bytes((text.replace(old, new) if file == name else text).encode())
        (record,) = run(og.Experiment.from_file(home / "s.toml")).runs
        return record

    first = start()
    assert (first.feasible, first.best_quality) == (True, first.best_solution["width"])
    assert first.best_extras == {"kind": first.best_solution["use"]}
    assert Results(home / "s-results").find().problem == "simulate.py"
    home = home.rename(tmp_path / "moved")
    assert start("deck.template", "\n", "\r\n").seconds == first.seconds
    assert start("s.toml", "cache", 'keep = "failed"\ncache').seconds == first.seconds
    with pytest.warns(StudyWarning, match="source of graph on simulate.py has changed"):
        assert start("simulate.py", "0.05", "0.06").seconds == first.seconds
    edits = [("deck.template", " ", "  "), ("s.toml", '.py"', '.py", "-v"'), ("s.toml", "0.1", "1")]
    assert len({first.seed, *(start(*edit).seed for edit in edits)}) == 4


def test_csv_on_standard_output_is_clean_and_an_early_exit_is_no_success(tmp_path):
    (tmp_path / "s.toml").write_text(
        'repetitions = 1\nstop.evaluations = 2\nalgorithms = ["model.py:graph"]\n'
        'problems = [{ name = "p", use = "model.py:cost", bounds = [0, 1], n = 1 }]'
    )
    (tmp_path / "model.py").write_text(
        "import atexit, os, sys\n"
        "if os.environ.get('LEAVE'): os._exit(0)\n"
        "from opgraph.algorithms import es\n"
        "graph = es()\n"
        "print('noise'); atexit.register(os.write, 1, b'noise')\n"
        "def cost(x): print('noise'); os.system('echo noise'); return 1.0\n"
    )
    command = [sys.executable, "-m", "opgraph", "experiment", tmp_path / "s.toml", "--format=csv"]
    done = subprocess.run([*command, "--workers=1"], capture_output=True, text=True, check=True)
    assert done.stdout == Results(tmp_path / "s-results").table().to_csv()
    assert done.stderr.count("noise") == 6
    left = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"LEAVE": "1"})
    assert (left.returncode, "before the study had finished" in left.stderr) == (1, True)
