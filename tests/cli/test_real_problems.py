"""Problem files, tables, programs and journals on the command line."""

import csv
import json
import re
from pathlib import Path

import pytest

import opgraph as og

BEAM = Path(__file__).parents[2] / "examples" / "beam"
DESIGN = """
import opgraph as og

def cost(x, offset=0):
    if x["layers"] == 1:
        raise RuntimeError(f"no mesh at {x['rate']}")
    extras = {"mass": 2 * x["rate"], "note": "a\\x1b[2J"}
    return og.Outcome(x["rate"] + x["gain"] + offset, g=[-1, 2], h=[0.01], extras=extras)

def own(x, tolerance, cache="none"):
    return og.Outcome(tolerance + len(cache), h=[0.3])

def anything(x, **options):
    return options["log"]
"""
PROBLEM = """
use = "design.py:cost"
constraints = 2
equalities = 1
tolerance = 0.1
offset = 5
[space]
rate = { bounds = [1e-4, 1], log = true }
gain = { lower = 0, start = 3 }
layers = { type = "integer", bounds = [1, 3] }
solver = ["Ackley", "AverageCrossover"]
order = { type = "permutation", n = 3 }
"""
RUN = "run es mu=4 lam=8 sub/p.toml --seed 1 --on-failure worst --evaluations"


@pytest.fixture(autouse=True)
def files(folder):
    (folder / "sub").mkdir()
    (folder / "sub" / "design.py").write_text(DESIGN)
    (folder / "sub" / "p.toml").write_text(PROBLEM)


def parsed(result):
    return json.loads(result.stdout)


def test_a_problem_file_gives_named_results(cli):
    found = parsed(cli(f"{RUN} 1 --json"))
    start = {"rate": 0.01, "gain": 3, "layers": 2, "solver": "Ackley", "order": [0, 1, 2]}
    assert found["best_solution"] == found["recommended"] == start
    assert (found["best_quality"], found["violated"]) == (8.01, {"g[1]": 2})
    assert found["best_extras"]["mass"] == 0.02
    text = cli(f"{RUN} 1").stdout
    assert re.search(r"solver += Ackley\n.*mass = 0.02\n.*violated by +g\[1\] = 2", text, re.S)
    assert "\x1b" not in text


def test_resume_keeps_the_settings_for_a_new_objective(cli):
    whole = parsed(cli(f"{RUN} 40 --cache --json"))
    cli(f"{RUN} 20 --cache --checkpoint a.ckpt")
    resumed = parsed(cli("resume a.ckpt sub/design.py:cost --evaluations 40 --json"))
    assert resumed["best_solution"] == whole["best_solution"]
    problem = og.load("a.ckpt").problem
    assert (problem.cache, problem.tolerance) == (True, 0.1)


def test_an_objective_keeps_its_own_parameters(cli):
    line = "run es sub/design.py:own tolerance=7 cache=ab equalities=1"
    line += " --bounds 0:1 -n 1 --evaluations 1 --json"
    found, wide = parsed(cli(line)), parsed(cli(f"{line} --tolerance 0.5 --cache"))
    assert [(r["best_quality"], r["feasible"]) for r in (found, wide)] == [(9, False), (9, True)]
    line = "run es sub/design.py:anything log=3 --bounds 0:1 -n 1 --evaluations 1 --json"
    assert parsed(cli(line))["best_quality"] == 3


def test_a_journal_is_summarised_exported_and_started_from(cli):
    ran = cli(f"{RUN} 40 --journal a.journal --csv best.csv --json")
    found, summary = parsed(ran), parsed(cli("inspect a.journal --json --csv all.csv"))
    with open("all.csv") as file:
        failures = sum(row["layers"] == "1" for row in csv.DictReader(file))
    assert list(found["errors"].values()) == [failures] and "no mesh" in ran.stderr
    for name in ("best_solution", "best_quality", "best_extras", "failures", "errors"):
        assert summary[name] == found[name]
    assert f"{failures} x  RuntimeError: no mesh" in cli("inspect a.journal").stdout
    warm = parsed(cli(f"{RUN} 1 --initial a.journal --json"))
    assert warm["best_quality"] <= found["best_quality"]
    again = parsed(cli(f"{RUN} 1 --initial best.csv --json"))
    assert again["best_solution"] == found["best_solution"]
    assert (
        "journal that it writes"
        in cli(f"{RUN} 1 --initial a.journal --journal a.journal", 2).stderr
    )


def test_tables_and_open_bounds(cli):
    Path("b.csv").write_text("Name;Min;Max;Start\na;0;9;1,5\nb;0;inf;2")
    Path("c.csv").write_text("x,y,demand\n0,0,0\n3,0,1\n3,4,1")
    for problem, quality in {
        "model.py:cost --bounds b.csv --space real": 6.25,
        "model.py:cost --bounds 0:inf,1: --initial 3,4": 25,
        "model.py:problem --initial 0.5,0 --cache": 0.25,
        "c.csv": 12,
        "c.csv capacity=1": 16,
    }.items():
        assert parsed(cli(f"run es {problem} --evaluations 1 --json"))["best_quality"] == quality
    assert "would overwrite" in cli("run es c.csv --evaluations 1 --csv c.csv", 2).stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("log =", "logg =", "space.rate: 'logg' is an unknown key. Did you mean 'log'?"),
        ("1e-4", "0", "space.rate: A log scale needs bounds above 0"),
        (", start = 3", "", "needs a starting point"),
        ('["Ackley", "AverageCrossover"]', "[1, 2, 3]", "space.solver: [1, 2, 3] describes no"),
        ("tolerance", "tolerence", "Did you mean 'tolerance'?"),
        ("use =", "uses =", "must name its objective"),
        ("offset = 5", f"offset = {'[' * 5000}{']' * 5000}", "nested more than 50 levels"),
        ("offset = 5", f"offset = {'[' * 200}{']' * 200}", "nested more than 50 levels"),
    ],
    ids=range(8),
)
def test_a_wrong_file_gets_one_line(cli, old, new, cause):
    Path("sub/p.toml").write_text(PROBLEM.replace(old, new))
    (line,) = cli(f"{RUN} 1", 2).stderr.splitlines()
    assert cause in line


def test_other_refusals(cli):
    deep = "[" * 5000 + "]" * 5000
    Path("s.toml").write_text(f"seed = {deep}")
    for line, cause in {
        f"run es mu={deep} Sphere": "nested",
        f"run es(mu={deep}) Sphere": "nested",
        "experiment s.toml --check": "nested",
        "run es cities.xlsx": ".vrp.gz, .csv, .tsv. Save the sheet as CSV",
        "run es model.py:cost --space s.json": ".toml, .csv",
        "run es Sphere --cache": "settles cache itself",
        "run es --command ./absent --bounds 0:1 -n 1": "There is no program",
    }.items():
        (message,) = cli(line, 2).stderr.splitlines()
        assert cause in message and len(message) < 300


def test_a_program_and_its_failure(cli):
    Path("sim.py").write_text(
        "import sys\nprint(2 * float(sys.argv[2]))\nsys.exit(sys.argv[1][1:] or 0)"
    )
    line = "run es --command 'sim.py {} {{x0}}' --bounds 0:1 -n 1 --initial 0.25 --evaluations 1"
    assert parsed(cli(line.format("-") + " --json"))["best_quality"] == 0.5
    error = cli(line.format("-broken"), 1).stderr
    assert "exited with code 1. Its standard error ends with:\n  broken\n" in error
    assert "Traceback" not in error


def test_the_example_study_runs_its_program(folder):
    study = og.Experiment.from_file(BEAM / "study.toml", quick=True, folder=folder / "results")
    results = study.run(workers=1, progress=False)
    assert len(results.runs) == 2 and not results.failures
    assert all(run.evaluations == 8 and 0 < run.best_quality < 160 for run in results.runs)


def test_in_a_stage_the_prompt_reads_numbers_and_knows_the_problem(cli):
    script = (
        "break stage_0/then/mutate if problem.space.n == 3\ncontinue\nset k = 0\n"
        "p k + 7 * problem.space.n\n"
    )
    text = cli("debug in_sequence(es,cma_es) Sphere n=3 --evaluations 500", script=script).stdout
    assert "stages/0/k = 0 " in text and "\n21\n" in text


def test_the_prompt_shows_and_takes_names(cli):
    script = (
        "until mutate\nstep\nset offspring/0/solution = {'solver': 'AverageCrossover', 'gain': 7}\n"
        "p offspring/0/solution\np named(solution)['gain'][0] * 6\np population\nresult\n"
    )
    text = cli("debug es mu=4 lam=8 sub/p.toml --seed 1 --on-failure worst", script=script).stdout
    assert re.search(r"offspring/solution = 8 rows: rate \S+ to \S+, \d changed; gain", text)
    assert re.search(r"gain += 7\n.*\nsolver += AverageCrossover\n", text)
    assert "─ solution: 4 rows: rate" in text
    assert "\n42.0\n" in text
    assert re.search(r"row +rate +gain +layers +solver +order .*mass +note", text)


def test_a_wrong_number_of_constraints_is_answered_with_that_option(cli, folder):
    (folder / "three.py").write_text("print(1, -2, -3)")
    line = "run es --command three.py --bounds 0:1 -n 1 --evaluations 1 --constraints"
    output = cli(f"{line} 1", 1).output
    assert "as with --constraints 2" in output and "--on-failure" not in output
    cli(f"{line} 2")
