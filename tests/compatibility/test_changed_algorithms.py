"""A study outlives changes to the built-in algorithms, and still notices those of its user."""

import contextlib
import functools
import inspect
import shutil
import sqlite3
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import opgraph as og
from opgraph import algorithms, registry
from opgraph import operators as op
from opgraph.base import versions
from opgraph.experiments import Results, StudyWarning
from opgraph.experiments.planning import outline
from opgraph.experiments.running import worker
from opgraph.experiments.store import writer
from opgraph.problems import Sphere
from opgraph.report import write_report

FORMAT_2 = Path(__file__).parents[1] / "experiments" / "format2"
ALL = list(registry.entries("algorithms"))
pytestmark = [
    pytest.mark.filterwarnings("ignore:The runs were made under different versions"),
    pytest.mark.filterwarnings("error:.*runs anew"),
]
needs_bytecode = pytest.mark.skipif(
    sys.version_info[:2] != (3, 11), reason="Checkpoints and sources hold bytecode of Python 3.11."
)


def new_node(make, **given):
    graph = make(**given)
    return graph.insert_before(list(graph.nodes)[-1], op.Assign(values={"new": 1}), name="new")


def new_default(make, **given):
    known = inspect.signature(make).parameters
    return make(**{k: v for k, v in {"sigma_limit": 0.3, "mu": 8}.items() if k in known} | given)


def new_operator(make, **given):
    graph = make(**given)
    return graph.replace("analyze", op.Skip()) if "analyze" in graph else graph


def rewritten(make, **given):
    """Every node outside the loop gets another name."""
    graph = make(**given)
    nodes = {name if name == "generations" else f"{name}_2": n for name, n in graph.nodes.items()}
    return og.Graph(nodes, variation=graph.variation)


@pytest.fixture
def release(monkeypatch):
    """Install a release in which `change(old function, **arguments)` builds the algorithms."""
    caches = [
        f
        for module in (registry, outline)
        for f in vars(module).values()
        if hasattr(f, "cache_clear")
    ]

    def install(change, names=ALL, version="9.0.0"):
        for name in names:
            make = getattr(algorithms, name)
            module = {"__name__": make.__module__, "build": functools.partial(change, make)}
            changed = eval("lambda **given: build(**given)", module)  # So it is no user's code.
            monkeypatch.setattr(algorithms, name, functools.wraps(make)(changed))
        monkeypatch.setattr(versions, "__version__", version or versions.__version__)
        forget()

    def forget():
        for cache in caches:
            cache.cache_clear()
        for name in ("model", "format2_model"):
            sys.modules.pop(name, None)

    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield install
    forget()


@pytest.fixture
def start(monkeypatch):
    """Run a study or its file. `start.fresh` counts the runs that this began anew."""
    advance = worker.advance

    def counted(*arguments):
        run.fresh += arguments[3] is None
        return advance(*arguments)

    def run(study, **options):
        run.fresh = 0
        sys.modules.pop("model", None)
        study = study if isinstance(study, og.Experiment) else og.Experiment.from_file(study)
        with ThreadPoolExecutor(1) as executor:
            return study.run(executor=executor, **{"progress": False} | options)

    monkeypatch.setattr(worker, "advance", counted)
    return run


def only(folder, entry, problem='"Rosenbrock(n=3)"', rest="repetitions = 1"):
    """Write a study of one entry, with the seed and the stop of the released one."""
    (folder / "one.toml").write_text(
        f'folder = "results"\nseed = 7\nstop = {{ evaluations = 120 }}\n{rest}\n'
        f"problems = [{problem}]\nalgorithms = [{entry}]\n"
    )
    return folder / "one.toml"


def rows(results):
    return [(r.configuration, r.seed, r.best_quality, r.seconds) for r in results.runs]


@needs_bytecode
@pytest.mark.parametrize("change", [new_node, new_default, new_operator])
def test_the_released_study_redoes_nothing(
    change, release, released_study, start, facts, as_released
):
    release(change)
    as_released("study/finished", facts.of_study(start(released_study / "study.toml")))
    assert start.fresh == 0
    release(
        lambda make, **given: make(**given).insert_after("parameters", op.Skip()),
        ["es", "ga"],
        "10.0",
    )
    results = start(released_study / "study.toml")
    as_released("study/finished", facts.of_study(results))
    assert start.fresh == 0
    assert "from 1.0.0 to 9.0.0 (earlier graph)" in results.table().notes[-1]


@pytest.mark.parametrize(
    "entry",
    [
        '"es(mu=3, lam=9)"',
        '{ use = "ga", grid = { mu = [6, 8] } }',
        '{ name = "ES", use = "es", mu = 4, plus = true, grid = { lam = [8, 12] } }',
        '{ name = "OS-GA", use = "os_ga", mu = 6, mutation = { use = "NormalMutation", sigma = 0.1 } }',
        '{ name = "Annealing", use = "simulated_annealing", version = 2 }',
    ],
)
def test_an_entry_of_format_1_outlives_a_rewrite(entry, release, released_study, start):
    before = rows(Results(released_study / "results"))
    release(
        rewritten, [name for name in ALL if name not in ("cma_es", "es")] + ["es"] * ("es" in entry)
    )
    assert set(rows(start(only(released_study, entry)))) < set(before)
    assert start.fresh == 0


ISLANDS = '{ name = "Islands", use = "ga", mu = 5, splices = [SPLICE] }'.replace(
    "SPLICE", '{ use = "with_islands", islands = 2, grid = { interval = [1] } }'
)
EDITS = [
    '"es(mu=3, lam=10)"',
    '{ use = "es(mu=3, lam=9)", version = 2 }',
    '{ use = "es(mu=3, lam=9)", stop = { evaluations = 121 } }',
    '{ use = "es(mu=3, lam=9)", splices = ["with_islands"] }',
    '{ name = "ES", use = "es", mu = 4, grid = { lam = [8] } }',
    '{ name = "ES", use = "msc_es", mu = 4, plus = true, grid = { lam = [8] } }',
    '{ name = "ES", use = "os_es", mu = 4, plus = true, grid = { lam = [8] } }',
    '{ name = "ES", use = "es(rho=2)", mu = 4, plus = true, grid = { lam = [8] } }',
    '{ name = "ES", use = "es", mu = 4, plus = true, grid = { lam = [8] }, splices = ["with_islands"] }',
    '{ name = "Called", use = "es(mu=3, lam=10)" }',
    '{ name = "Called", use = "es(lam=10)" }',
    '{ name = "Called", use = "es" }',
    '{ name = "OS-CMA", use = "os_es" }',
    '{ name = "OS-CMA", use = "os_cma_es", splices = ["with_restarts"] }',
    '{ name = "OS-GA", use = "ga", mu = 6, mutation = { use = "NormalMutation", sigma = 0.1 } }',
    '{ name = "Annealing", use = "threshold_accepting", version = 2 }',
    '{ name = "Annealing", use = "simulated_annealing" }',
    '{ name = "cma_es", use = "cma_es(active=false)" }',
    ISLANDS.replace("islands = 2", "islands = 3"),
    ISLANDS.replace("splices = [", 'splices = ["with_offspring_selection", '),
]


@pytest.mark.parametrize("change", [None, new_default])
def test_an_edit_gets_new_runs_and_undoing_it_the_old(change, release, released_study, start):
    before = rows(Results(released_study / "results"))
    if change:
        release(change)
    for entry in EDITS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StudyWarning)
            results = start(only(released_study, entry))
        assert not {row[1] for row in rows(results)} & {row[1] for row in before}, entry
    undone = '{ name = "Called", use = "es(mu=2, lam=10)" }, { name = "OS-CMA", use = "os_cma_es" }'
    assert set(rows(start(only(released_study, undone)))) < set(before)
    plain, renamed = '"cma_es"', '{ name = "OS-CMA", use = "cma_es" }'
    found = [start(only(released_study, entry)).runs[0].seed for entry in (renamed, plain)]
    assert (found[0], start.fresh) == (found[1], 0)


def test_a_users_wrapper_does_not_pass_for_a_built_in_algorithm(start, tmp_path):
    for mu in (2, 3):
        mine = functools.wraps(algorithms.es)(lambda _mu=mu: algorithms.es(mu=_mu))
        start(study(tmp_path, {"use": mine}))
        assert start.fresh == 2


def test_asking_for_what_has_become_the_default_is_an_edit(release, released_study, start):
    release(lambda make, **given: make(**{"sigma": 0.5} | given), ["os_cma_es"])
    with pytest.warns(StudyWarning, match="OS-CMA runs anew"):
        start(only(released_study, '{ name = "OS-CMA", use = "os_cma_es(sigma=0.5)" }'))
    assert start.fresh == 1


@needs_bytecode
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("Snapped", "mu=3", "mu=4"),
        ("Snapped", 'insert_after("mutate"', 'insert_before("mutate"'),
        ("Ready", "elites=2", "elites=3"),
        ("Ready", "ga(mu=8, elites=2)", 'ga(mu=8, elites=2).remove("analyze")'),
    ],
)
def test_edited_code_gets_new_runs(name, old, new, release, released_study, start):
    slope = '{ use = "model.py:slope", n = 2, bounds = [-2, 2], tilt = 0.5 }'
    file = only(released_study, f'{{ name = "{name}", use = "model.py:{name.lower()}" }}', slope)
    model = released_study / "model.py"
    text = model.read_text()
    release(new_node)
    model.write_text(text.replace(old, new))
    with pytest.warns(StudyWarning, match=f"{name} runs anew"):
        start(file)
    assert start.fresh == 1
    model.write_text(text)
    assert [release.started for release in start(file).releases.values()] == ["1.0.0"]


def test_a_file_from_before_the_last_start_of_1_0_finds_its_runs(
    release, released_study, start, facts, as_released
):
    release(new_node)
    as_released("study/earlier", facts.of_study(start(released_study / "earlier.toml")))


def study(folder, entry, repetitions=2, problem=None):
    stop, problems = og.Stop(evaluations=60), [problem or Sphere(3)]
    entries = entry if isinstance(entry, list) else {"A": entry}
    return og.Experiment(
        folder, algorithms=entries, problems=problems, stop=stop, repetitions=repetitions
    )


ENTRIES = {
    "named": lambda lam: {"use": "es", "lam": lam, "mu": 2},
    "function": lambda lam: {
        "use": algorithms.es,
        "lam": lam,
        "mu": 2,
        "mutation": op.NormalMutation(),
    },
    "nested": lambda lam: {"use": "with_islands", "graph": f"es(mu=2, lam={lam})"},
    "ready": lambda lam: algorithms.es(mu=2, lam=lam),
    "ready splice": lambda lam: algorithms.with_islands(algorithms.os_es(mu=2, lam=lam)),
    "own": lambda lam: lambda: algorithms.es(mu=2, lam=lam).insert_after("mutate", op.Skip()),
}


@pytest.mark.parametrize("kind", ENTRIES)
def test_a_study_of_today_outlives_changes(kind, release, start, tmp_path):
    entry, version = ENTRIES[kind], None if kind in ("named", "ready") else "9.0.0"
    seeds = [run.seed for run in start(study(tmp_path / "unchanged", entry(6), 3)).runs]
    before = start(study(tmp_path, entry(6)))
    other = rows(start(study(tmp_path, entry(7))))
    assert start.fresh == 2
    release(new_node, version=version)
    release(new_default, version=version)
    same = start(study(tmp_path, entry(6)))
    assert (start.fresh, same.table("runs").rows) == (0, before.table("runs").rows)
    assert "has changed since" in same.table().notes[0]

    experiment = study(tmp_path, entry(6), 3)
    more = start(experiment)
    assert (start.fresh, rows(more)[:2], [run.seed for run in more.runs]) == (
        1,
        rows(before),
        seeds,
    )
    assert experiment.new_run(more.runs[2]).execute().best_quality == more.runs[2].best_quality
    assert [release.earlier_graph for release in more.releases.values()] == [True, True, False]
    assert "mix releases" in more.table().notes[0]
    assert (rows(start(study(tmp_path, entry(7)))), start.fresh) == (other, 0)
    start(study(tmp_path, entry(8)))
    assert start.fresh == 2


def test_entries_that_were_equal_part_and_those_that_become_so_stay_apart(release, start, tmp_path):
    entries = ["es(lam=25)", "es(lam=25, mu=10)", "es(lam=25, mu=8)"]
    before = start(study(tmp_path, entries, 1))
    assert start.fresh == 2
    release(new_default)
    experiment = study(tmp_path, entries, 2)
    after = start(experiment)
    assert (start.fresh, after.pending) == (3, 0)
    for old, new, mu in zip(before.configurations, after.configurations, (8, 10, 8), strict=True):
        assert new.runs[0].seconds == old.runs[0].seconds
        run = og.Run(algorithms.es(mu=mu, lam=25), Sphere(3), seed=new.runs[1].seed)
        assert run.execute(stop=og.Stop(evaluations=60)).best_quality == new.runs[1].best_quality


def test_tables_and_the_report_name_the_releases(release, start, tmp_path):
    entries = ["es(mu=2, lam=6)", "ga(mu=4)"]
    before, today = start(study(tmp_path, entries)), og.__version__
    assert not before.table().notes
    release(new_node, ["es"])
    results = start(study(tmp_path, entries, 3))
    for kind in ("summary", "runs", "tests", "pairs", "scores"):
        table = results.table(kind)
        assert table.columns == (*before.table(kind).columns, "release")
        assert f"2 from {today}, 2 from {today} (earlier graph), 2 from 9.0.0" in table.notes[-1]
    assert [row[-1] for row in results.table("runs").rows[3:]] == [today, today, "9.0.0"]
    assert results.table().to_csv().splitlines()[1].endswith(f",{today} (earlier graph); 9.0.0")
    page = write_report(results).read_text("utf-8")
    assert "These results mix releases" in page and f"{today} (earlier graph); 9.0.0" in page


@pytest.mark.parametrize("names", [[], ["es"]], ids=["same graph", "new graph"])
def test_an_interrupted_rerun_loses_nothing(names, release, start, tmp_path, monkeypatch):
    before = start(study(tmp_path, "es(lam=17)", 3))
    release(new_default, names)
    experiment, add = study(tmp_path, "es(lam=17)", 3), writer.Store.add

    def add_and_stop(*arguments):
        add(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(writer.Store, "add", add_and_stop)
        start(experiment, rerun_older=True)
    halfway = start(experiment)
    assert (start.fresh, rows(halfway)[1:]) == (0, rows(before)[1:])
    assert rows(halfway)[0] != rows(before)[0]
    after = start(experiment, rerun_older=True)
    assert (start.fresh, after.table().notes, after.warnings) == (2, (), ())
    for old, new in zip(before.runs, after.runs, strict=True):
        assert (new.seed, new.generations == old.generations) == (old.seed, not names)
        assert experiment.new_run(old).execute().best_quality == new.best_quality
    start(experiment, rerun_older=True)
    assert start.fresh == 0


def test_a_failed_rerun_keeps_the_older_result(release, start, tmp_path, monkeypatch):
    before = start(study(tmp_path, "es"))
    release(new_node)
    experiment = study(tmp_path, "es")
    with monkeypatch.context() as patch, pytest.warns(StudyWarning, match="2 reruns have failed"):
        patch.setattr(og.Run, "execute", lambda run: 1 / 0)
        results = start(experiment, rerun_older=True)
    assert (rows(results), results.failures, results.pending) == (rows(before), (), 0)
    results = start(experiment, rerun_older=True, retry=True)
    assert (start.fresh, results.warnings) == (2, ())


def test_a_run_that_starts_afresh_counts_as_todays(release, released_study, start):
    for path in (released_study / "results" / "checkpoints").iterdir():
        path.write_bytes(b"damaged")
    release(new_node)
    with pytest.warns(StudyWarning, match="starts afresh"):
        results = start(only(released_study, '"cma_es"', rest="repetitions = 2"))
    assert list(map(str, results.releases.values())) == ["1.0.0 (earlier graph)", "9.0.0"]


def stored_format(folder):
    with contextlib.closing(sqlite3.connect(folder / "study.sqlite")) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def test_a_kill_during_the_migration_leaves_format_1(released_study, start, monkeypatch, tmp_path):
    folder, killed = released_study / "results", tmp_path / "killed"
    before, connect = rows(Results(folder)), sqlite3.connect

    def spilling(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA cache_size = 1")
        return database

    def kill(*_):
        """What is on the disk now is what a kill would leave."""
        shutil.copytree(folder, killed / "results")
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sqlite3, "connect", spilling)
        patch.setattr(writer.Store, "_put_lineage", kill)
        start(released_study / "earlier.toml")
    assert (killed / "results" / "study.sqlite-journal").exists()
    for place in (released_study, killed):
        assert (rows(Results(place / "results")), stored_format(place / "results")) == (before, 1)
        assert set(rows(start(only(place, '"cma_es"')))) < set(before)
        assert stored_format(place / "results") == 3


@pytest.mark.parametrize("change", [None, new_node, new_default])
def test_format_2_opens_and_redoes_nothing(change, release, start, tmp_path):
    folder = shutil.copytree(FORMAT_2, tmp_path / "study")
    stored = Results(folder / "results").table("runs")
    assert stored.to_csv() == (FORMAT_2 / "runs.csv").read_text()
    release(change, ALL if change else [])
    shown = start(folder / "study.toml").table("runs")
    assert (start.fresh, [row[:-1] for row in shown.rows]) == (0, [row[:-1] for row in stored.rows])
