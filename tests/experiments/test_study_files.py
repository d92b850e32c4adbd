import codecs
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

import opgraph as og
from opgraph.algorithms import es, with_offspring_selection
from opgraph.cli import main
from opgraph.experiments import Results, StudyError
from opgraph.operators import AverageCrossover, SelfAdaptiveMutation
from opgraph.problems import Sphere

SMALL = """\
title = "Größe"
repetitions = 2
stop = { evaluations = 40 }

[[algorithms]]
use = "es"
mu = 2
grid = { lam = [4, 6] }

[[problems]]
use = "Sphere"
n = 2
"""


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "study.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return og.Experiment.from_file(tmp_path / "study.toml", **options)

    return write_and_read


@pytest.mark.parametrize(
    "data",
    [
        SMALL.encode("utf-8-sig"),
        SMALL.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + SMALL.encode("utf-16-be"),
        SMALL.encode("utf-16-le"),
        SMALL.replace("\n", "\r\n").encode(),
        SMALL.replace("\n", "\r").encode(),
    ],
    ids=range(6),
)
def test_it_reads_the_same_however_it_is_saved(read, run, data):
    results = run(read(data))
    assert results.title == "Größe"
    assert results.table() == run(read(SMALL)).table()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("repetitions", "repetitons", "repetitons: unknown key. Did you mean 'repetitions'?"),
        ("repetitions = 2", "repetitions = 0", "repetitions must be at least 1"),
        ("evaluations", "evaluation", "stop.evaluation: unknown key. Did you mean 'evaluations'?"),
        ("40", '"40"', "stop: evaluations must be a whole number"),
        ("40", "inf", "nothing in Stop() ends the run"),
        (
            '"es"',
            '"os_ess"',
            "algorithms[1].use: There is no algorithm 'os_ess'. Did you mean 'os_es'",
        ),
        ("mu =", "muu =", "algorithms[1].muu: es has no parameter 'muu'. Did you mean 'mu'?"),
        (
            "lam =",
            "lamb =",
            "algorithms[1].grid.lamb: es has no parameter 'lamb'. Did you mean 'lam'",
        ),
        ("grid", "grids", "Did you mean 'grid'?"),
        ("[4, 6]", "4", "algorithms[1].grid.lam: expected a list"),
        ("[4, 6]", "[]", "algorithms[1].grid.lam: expected a list"),
        ("[4, 6]", "[4, 1]", "algorithms[1]: lam=1 is less than mu=2"),
        ("[4, 6]", "[4, 4]", "'es(mu=2, lam=4)' occurs twice"),
        ("mu = 2", "lam = 2", "algorithms[1].grid.lam: it is also given as one value"),
        ("mu = 2", 'crossover = "Avarage"', "algorithms[1].crossover: There is no operator"),
        ("mu = 2", 'mu = 2\nsplices = ["with_ofspring_selection"]', "'with_offspring_selection'?"),
        ('use = "es"', 'name = "es"', "algorithms[1]: the key 'use' must say what to build"),
        ("\nn = 2", "\nn = 2\nseed = 3", "problems[1].seed: this belongs to the whole study"),
        (
            "\nn = 2",
            "\nreference_point = 1",
            "problems[1].reference_point: a problem with objectives=1",
        ),
        (
            '"Sphere"',
            '"ZDT1"',
            "algorithms[1] with problems[1] (es(mu=2, lam=4) on ZDT1(n=2)): Node",
        ),
        ('"Sphere"', '"gone.py:f"', "problems[1].use: There is no file"),
        ("[[problems]]", "[[problem]]", "Did you mean 'problems'?"),
        ("\nn = 2", "\nn = ", "not valid TOML: Invalid value (at line 12"),
        ("\nn = 2", '\nn = 2\n[quick]\nproblems = ["Spere"]', "quick.problems: nothing is called"),
        ("repetitions = 2", "repetitions = 500_001", "The study has 1,000,002 runs"),
    ],
)
def test_errors_name_the_key_before_anything_is_written(read, tmp_path, old, new, message):
    assert old in SMALL
    with pytest.raises(StudyError, match=rf"study\.toml: .*{re.escape(message)}"):
        read(SMALL.replace(old, new))
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]


def test_a_huge_grid_is_counted_and_not_built(study):
    grid = dict.fromkeys(("mu", "lam", "rho"), range(1, 10_001))
    with pytest.raises(StudyError, match="3,000,000,000,000 runs"):
        study(algorithms=[{"use": es, "grid": grid}])


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(StudyError, match=r"line 1 holds the byte 0xf6.*Save the file as UTF-8"):
        read(SMALL.encode("cp1252"))


def test_a_file_and_python_describe_the_same_runs(read, run, study):
    text = """
        repetitions = 3
        stop.evaluations = 50
        problems = ["Sphere(3)"]
        [algorithms.OS]
        use = "es"
        rho = "none"
        crossover = "AverageCrossover"
        mutation = { use = "SelfAdaptiveMutation", limit = 0.2 }
        [[algorithms.OS.splices]]
        use = "with_offspring_selection"
        max_pressure = inf
        grid.success_ratio = [0.25, 0.5]
    """
    graph = es(crossover=AverageCrossover(), mutation=SelfAdaptiveMutation(limit=0.2))
    graph = with_offspring_selection(graph, max_pressure=None, success_ratio=0.5)
    ours = run(read(text)).find("OS(success_ratio=0.5)")
    theirs = run(study(algorithms={"other": graph}, problems=[Sphere(3)])).find()
    assert (ours.key, ours.values.tolist()) == (theirs.key, theirs.values.tolist())
    assert ours.algorithm_parameters["success_ratio"] == 0.5


def test_paths_start_from_the_file_and_the_folder_can_move(tmp_path, run, monkeypatch):
    home = tmp_path / "a b#?%20"
    (home / "code").mkdir(parents=True)
    (home / "code" / "moving_model.py").write_text("def level(x, height):\n    return height\n")
    problem = 'use = "code/moving_model.py:level"\nbounds = [0, 1]\ngrid.height = [3, 4]'
    (home / "s.toml").write_text(
        'folder = "out"\n' + SMALL.replace('use = "Sphere"', problem), "utf-8"
    )
    monkeypatch.chdir(tmp_path)
    first = run(og.Experiment.from_file(f"{home.name}/s.toml"))
    assert first.folder == home / "out"
    assert [c.values[0] for c in first.configurations] == [3, 3, 4, 4]
    table = first.table("runs")
    second = run(og.Experiment.from_file(home.rename(tmp_path / "moved") / "s.toml"))
    assert (second.table("runs"), second.warnings) == (table, ())


def test_the_quick_setting_is_smaller_and_apart(read, run, tmp_path):
    text = """
        stop.evaluations = 60
        repetitions = 3
        algorithms = [{ use = "es", quick = { mu = 2 } }, { use = "os_es", quick = false }]
        groups = [
            { name = "one", problems = [{ use = "Sphere", grid.n = [2, 20] }] },
            { name = "two", problems = ["Ackley"], stop.evaluations = 20, repetitions = 1 },
            { name = "three", problems = ["Griewank"], quick = false },
        ]
        [quick]
        repetitions = 2
        stop.evaluations = 30
        problems = ["*(n=2)", "Ackley"]
    """
    quick, full = run(read(text, quick=True)), run(read(text))
    assert [
        (c.problem, c.algorithm, [r.evaluations for r in c.runs]) for c in quick.configurations
    ] == [
        ("Sphere(n=2)", "es(mu=2)", [30, 30]),
        ("Ackley", "es(mu=2)", [20]),
    ]
    assert (quick.quick, full.quick, len(full.runs)) == (True, False, 20)
    assert quick.folder == tmp_path / "study-results" / "quick"
    with pytest.raises(StudyError, match="must not be mixed"):
        run(read(text, folder=quick.folder))
    with pytest.raises(StudyError, match="no quick setting"):
        read(SMALL, quick=True)


def test_the_example_is_valid():
    path = Path(__file__).parents[2] / "examples" / "study.toml"
    full, quick = (og.Experiment.from_file(path, quick=flag).plan() for flag in (False, True))
    assert 0 < len(quick.rows) < len(full.rows)


def test_the_command(tmp_path, monkeypatch):
    def invoke(*words):
        return CliRunner().invoke(main, ["experiment", *words])

    monkeypatch.chdir(tmp_path)
    Path("failing_model.py").write_text("def f(x):\n    return 1 / 0\n")
    failing = '[[problems]]\nuse = "failing_model.py:f"\nbounds = [[0, 1], [0, 1]]'
    Path("s.toml").write_text(SMALL + failing, "utf-8")
    assert "Stop(evaluations=40)" in invoke("s.toml", "--check").stdout
    assert invoke("s.toml", "-o", "t.xlsx").exit_code == 2
    assert not Path("s-results").exists()

    ran = invoke("s.toml", "--workers", "1", "--format", "csv")
    assert ran.exit_code == 1
    assert all(text in ran.stderr for text in ("of 8 runs", "return 1 / 0", "--retry"))
    assert ran.stdout == Results("s-results").table().to_csv()
    assert invoke("s-results", "--table", "failures", "-o", "t.tex").exit_code == 0
    assert Path("t.tex").read_text().count("ZeroDivisionError") == 4

    Path("s.toml").write_text("seeds = 1")
    refused = invoke("s.toml")
    assert refused.exit_code == 2
    assert refused.stderr == "Error: s.toml: seeds: unknown key. Did you mean 'seed'?\n"
