import gzip
import importlib.util
import json
import os

import pytest

import opgraph as og
from opgraph import loading, registry
from opgraph import operators as op
from opgraph.algorithms import es, os_es
from opgraph.cli import COMMANDS
from opgraph.persistence import container
from opgraph.problems import Ackley


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture
def result(cli):
    return lambda line: strict(cli(f"{line} --json").stdout)


@pytest.mark.parametrize(
    "words",
    [
        "os_es mu=4 crossover=AverageCrossover Ackley n=3",
        "OS-ES ackley n=3 mu=4 crossover=average_crossover",
        "'os_es(mu=4, crossover=AverageCrossover())' 'Ackley(3)'",
        "'with_offspring_selection(es(mu=4, crossover=AverageCrossover))' Ackley -n 3",
    ],
)
def test_run_gives_what_the_library_gives(result, words):
    graph = os_es(mu=4, crossover=op.AverageCrossover())
    expected = og.Run(graph, Ackley(3), seed=5, stop=og.Stop(evaluations=300)).execute()
    found = result(f"run {words} --evaluations 3e2 --seed 5")
    assert found["best_solution"] == expected.best_solution.tolist()
    assert (found["evaluations"], found["stop_reason"]) == (300, "evaluations")


@pytest.mark.parametrize(
    ("words", "best"),
    [
        ("model.py:cost scale=2 --bounds 1:2 -n 3", 6),
        ("model.py:cost bounds=[1,2] n=3 maximize=true", 12),
        ("model.py:cost --bounds -3:-2,1:4", 5),
        ("model.py:rows --bounds -3:-2 --bounds 1,4 --vectorized --maximize", 25),
        ("model.py:noisy level=0 --bounds 1:2 -n 3", 3),
        ("model.py:limited --bounds 0:3 -n 2 --constraints 1", 1),
        ("model.py:ones --space binary -n 8 --maximize", 8),
        ("model.py:ones --space integer --bounds -2:2 -n 3", -6),
        ("model.py:problem", 0),
        ("model.py:make_problem size=1", 0),
    ],
)
def test_a_users_problem_reaches_its_optimum(result, words, best):
    found = result(f"run es mu=5 lam=30 plus=true {words} --generations 40 --seed 1")
    assert found["best_quality"] == pytest.approx(best, abs=0.02)


def test_a_users_graph_and_operator(cli, result):
    assert result("run model.py:graph Sphere --generations 1")["evaluations"] == 2 + 6
    assert result("run model.py:make_graph mu=4 Sphere --generations 1")["evaluations"] == 4 + 6
    assert "jitter(scale=0.5)" in cli("graph es 'mutation=model.py:jitter(scale=0.5)'").stdout


def test_parameters_as_a_study_file_gives_them():
    crossover = {"name": "MultiCrossover", "operators": ["AverageCrossover", "DiscreteCrossover"]}
    expected = op.MultiCrossover(operators=[op.AverageCrossover(), op.DiscreteCrossover()])
    assert loading.load_algorithm("es", {"crossover": crossover}) == es(crossover=expected)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e3", 1000.0),
        ("007", 7),
        ("TRUE", True),
        ("none", None),
        ("-inf", float("-inf")),
        ("continue", "continue"),
        ("[1,(2,3),A(b=1)]", [1, [2, 3], "A(b=1)"]),
        ("1+1", "1+1"),
        ("", ""),
    ],
)
def test_values(text, value):
    assert loading.parse_value(text) == value


def test_a_tsplib_file(result, folder):
    head = "NAME: box\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    text = f"{head}1 0 0\n2 3 4\n3 0 4\n4 3 0\nEOF\n"
    (folder / "my box.TSP.gz").write_bytes(gzip.compress(text.encode()))
    assert result("run ga 'my box.TSP.gz' --generations 1")["best_quality"] == 14


def test_a_front(cli, result, folder):
    (folder / "scan.py").write_text(
        "import opgraph as og\nfrom opgraph import operators as op\n"
        "graph = og.Graph([op.Create(count=400), og.Evaluate()])\n"
    )
    line = "run scan.py:graph model.py:two --bounds 0:1 -n 2 --objectives 2 --seed 1"
    found = result(line)
    assert found["front"] == [[x, 1 - x + y] for x, y in found["front_solutions"]]
    assert f"{len(found['front'])} solutions" in cli(line).stdout


def test_a_journal_given_to_resume_is_named_as_one(cli):
    cli("run es Sphere --generations 1 --journal first.journal")
    assert "is a journal" in cli("resume first.journal", code=2).stderr


def test_the_causes_add_up_to_the_failures_after_a_resume(cli):
    options = "--on-failure worst --checkpoint broken.ckpt"
    cli(f"run es model.py:broken --bounds 0:1 -n 2 --evaluations 5 {options}")
    text = cli("resume broken.ckpt --evaluations 8").stdout
    assert "(8 failed)" in text and "3 x  ZeroDivisionError" in text and "5 x  Returned" in text


def test_failures(cli, result):
    line = "run es model.py:broken --bounds 0:1 -n 2 --evaluations 5"
    error = cli(line, code=1).stderr
    assert "return 1 / 0" in error and "--on-failure worst" in error
    assert error.count("File ") == 1
    found = result(f"{line} --on-failure worst --retries 2")
    assert (found["best_quality"], found["failures"], found["retries"]) == (None, 5, 10)
    assert "in divide" in cli("run model.py:faulty Sphere --generations 1", code=1).stderr
    wrong = cli("run es model.py:text --bounds 0:1 -n 2 --evaluations 5", code=1).stderr
    assert "real numbers" in wrong and "Traceback" not in wrong


@pytest.mark.parametrize("source", ["def f(x:\n", "import absent_module\n", "int('x')\n"])
def test_an_error_in_a_users_file_shows_its_line(cli, folder, source):
    (folder / "bad.py").write_text(source)
    assert 'bad.py", line 1' in cli("run es bad.py:f --generations 1", code=1).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("runn", "Did you mean 'run'"),
        ("run es", "an algorithm and a problem"),
        ("run es mu = 4 Ackley", "without spaces"),
        ("run mu=4 es Ackley", "must follow"),
        ("run es mu=4 mu=5 Ackley", "twice"),
        ("run es Akley", "Did you mean 'Ackley'"),
        ("run es lamb=5 Ackley", "Did you mean 'lam'"),
        ("run es Ackley lamb=5", "Did you mean 'lam'"),
        ("run es Ackley shif=5", "Did you mean 'shift'"),
        ("run es mu=many Ackley", "whole number"),
        ("run es crossover=AverageCrosover Ackley", "Did you mean 'AverageCrossover'"),
        ("run 'es(mu=1+1)' Ackley", "Cannot read the arguments"),
        ("run es Ackley", "--evaluations"),
        ("run es Ackley --evaluations 1.5", "whole number"),
        ("run es Ackley --maximize", "objective of your own"),
        ("run es absent.py:f", "no file 'absent.py'"),
        ("run es absent.tsp", "absent.tsp"),
        ("run es model.py", "model.py:NAME"),
        ("run es model.py:cots", "Did you mean 'cost'"),
        ("run es model.py:cost", "--bounds"),
        ("run es model.py:cost --bounds -5 5", "LOWER:UPPER"),
        ("run es model.py:cost --bounds 0:1", "number of variables"),
        ("run es model.py:cost --bounds 1:0 -n 2", "reversed"),
        ("run es model.py:cost --bounds 0:1 -n 2 scal=2", "Did you mean 'scale'"),
        ("run model.py:graph mu=3 Ackley", "ready made"),
        ("run model.py:problem Ackley", "must be a graph"),
        ("run es model.py:graph", "must be an objective"),
        ("run es Ackley --generations 1 --checkpoint-seconds 5", "needs --checkpoint"),
        ("run es Ackley --generations 1 --checkpoint absent/a", "Cannot write"),
        ("run es Ackley --generations 1 --workers 0", "at least 1"),
        ("run es model.py:broken --bounds 0:1 -n 1 --seconds 1 --plot no/a.png", "Cannot write"),
        ("run es model.py:broken --bounds 0:1 -n 1 --seconds 1 --plot a.doc", ".png"),
        ("resume model.py", "not an opgraph checkpoint"),
        ("inspect absent.ckpt", "Check the path"),
        ("debug absent.ckpt", "Check the path"),
        ("debug es Ackley -b mutat", "Did you mean 'mutate'"),
        ("list Akley", "Did you mean 'Ackley'"),
    ],
)
def test_bad_input_gets_one_line(cli, line, message):
    outcome = cli(line, code=2)
    last = outcome.stderr.splitlines()[-1]
    assert last.startswith("Error: ") and message in last
    assert "Traceback" not in outcome.stderr and not outcome.stdout


def test_a_file_in_utf_16(cli, folder):
    (folder / "wide.py").write_text("f = sum\n", encoding="utf-16")
    assert "Save it as UTF-8" in cli("run es wide.py:f", code=2).stderr


def test_plot(cli, folder, monkeypatch):
    cli("run es Sphere --generations 3 --plot a.png")
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "needs matplotlib" in cli("run es Sphere --generations 3 --plot b.png", code=2).stderr


def test_resume_extends_and_saves_into_the_same_file(cli, result):
    whole = result("run es Sphere --seed 1 --generations 6")
    cli("run es Sphere --seed 1 --evaluations 150 --target 1e-99 --checkpoint a")
    assert "Extend it with a new --evaluations" in cli("resume a").stderr
    assert result("resume a --generations 6")["best_solution"] == whole["best_solution"]
    assert result("inspect a")["summary"]["stop"] == {"generations": 6, "target": 1e-99}


def test_a_renewed_objective_keeps_its_arguments(cli, result):
    words = "run es model.py:cost scale=3 --bounds 0:1 -n 2 --seed 1 --generations"
    cli(f"{words} 1 --checkpoint a")
    resumed = result("resume a model.py:cost --generations 9")
    assert resumed["best_quality"] == result(f"{words} 9")["best_quality"]


def test_resume_swaps_the_objective(cli, result):
    options = "--bounds 0:1 -n 2 --maximize --generations 2 --seed 1"
    whole = result(f"run es model.py:cost {options}")["best_solution"]
    assert "is saved in" in cli(f"run es model.py:broken {options} --checkpoint a", code=1).stderr
    assert result("resume a model.py:cost")["best_solution"] == whole

    cli(f"run es model.py:broken {options} --checkpoint b --without-problem", code=1)
    assert "opgraph resume FILE PROBLEM" in cli("resume b", code=2).stderr
    assert "--bounds" in cli("resume b model.py:cost", code=2).stderr
    assert "does not fit" in cli("resume b Sphere", code=2).stderr
    assert result("resume b model.py:cost --bounds 0:1 -n 2 --maximize")["best_solution"] == whole
    assert "problem" not in og.read_manifest("b")["sections"]


@pytest.mark.parametrize(
    "summary", [{"problem\x1b[2J": "a\nb\x1b]0;", "x": float("nan")}, [1], None]
)
def test_inspect_runs_no_code_and_keeps_text_as_text(cli, result, folder, summary):
    payload = b"cos\nmkdir\n(Vran\ntR."
    chunks = container.pack({"summary": summary, "versions": 3}, {"run": [payload]})
    (folder / "a").write_bytes(b"".join(chunks))
    shown = cli("inspect a").stdout
    assert "format" in shown and all(line.isprintable() for line in shown.split("\n"))
    assert result("inspect a")["format"] == container.FORMAT
    assert not os.path.exists("ran")


def test_list(cli, result):
    shown, data = cli("list --all").stdout, result("list")
    for kind in registry.KINDS:
        assert list(data[kind]) == list(registry.entries(kind))
        assert all(f"  {each.__name__} " in shown for each in registry.entries(kind).values())
    assert "Ackley" not in cli("list algorithms").stdout
    assert "success_ratio" in cli("list os-es").stdout
    assert "migrants" in cli("list with_islands").stdout


def test_list_groups_by_role_and_keeps_the_insides_back(cli, result):
    groups = {text.split("\n")[0]: text for text in cli("list").stdout.split("\n\n")}
    assert "TournamentSelector" in groups["Operators: selection"]
    assert "with_restarts" in groups["Algorithms: splices"]
    assert "--all" in groups["Operators: insides of single methods"]
    assert not [heading for heading in groups if "from opgraph" in heading]
    assert "CheckSeparability" not in "".join(groups.values())
    assert (
        result("list CheckSeparability")["operators"]["CheckSeparability"]["role"]
        == registry.INSIDES
    )


def test_graph(cli):
    assert cli("graph os_es mu=4").stdout == f"{os_es(mu=4)!r}\n"
    assert cli("graph es --format dot").stdout == es().to_dot()
    marked = cli("graph es --format mermaid --highlight mutate").stdout
    assert marked == es().to_mermaid(highlight=["mutate"])
    assert "mutate: SelfAdaptiveMutation" in cli("graph es Sphere").stdout


@pytest.mark.parametrize("name", COMMANDS)
def test_help(cli, name):
    assert name in cli("--help").stdout
    assert "Usage" in cli(f"{name} --help").stdout
