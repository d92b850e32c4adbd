"""What a release stored opens whole, and goes on to the results that it reached."""

import importlib
import os
import pickle
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.experiments import Results

HERE = Path(__file__).parent
PINNED_PYTHON = sys.version_info[:2] == (3, 11)
each_release = pytest.mark.parametrize(
    "pinned", sorted(path.name for path in HERE.glob("release-*")), indirect=True
)


def stored(pattern):
    found = sorted(path.relative_to(HERE).as_posix() for path in HERE.glob(f"release-*/{pattern}"))
    assert found
    return pytest.mark.parametrize(
        ("pinned", "name"), [path.split("/", 1) for path in found], indirect=["pinned"]
    )


@pytest.fixture
def unpickled(pinned):
    return lambda name: pickle.loads((pinned / name).read_bytes())


@pytest.fixture
def user_code(pinned, monkeypatch):
    monkeypatch.syspath_prepend(pinned)
    name = next(pinned.glob("user_code*.py")).stem
    yield importlib.import_module(name)
    del sys.modules[name]


@pytest.fixture
def check_checkpoint(pinned, name, facts, as_released, tmp_path):
    def check():
        if og.read_manifest(pinned / name)["code"] and not PINNED_PYTHON:
            pytest.skip("It holds bytecode of Python 3.11.")
        run = og.load(pinned / name)
        run.save(tmp_path / "again.ckpt")
        as_released(name, facts.of_run(run))
        as_released(name, facts.of_run(og.load(tmp_path / "again.ckpt")))

    return check


@stored("by-value/*")
def test_a_checkpoint_that_holds_a_users_code(check_checkpoint):
    check_checkpoint()
    assert not [name for name in sys.modules if name.startswith("user_code")]


@stored("by-reference/*")
def test_a_checkpoint_that_names_a_users_module(check_checkpoint, user_code):
    check_checkpoint()


@stored("built-in/*")
def test_a_checkpoint_of_built_in_parts(check_checkpoint):
    check_checkpoint()


@stored("journals/*")
@pytest.mark.filterwarnings("error")
def test_a_journal_is_read_and_replayed(pinned, name, facts, as_released, user_code, tmp_path):
    path = shutil.copy(pinned / name, tmp_path)
    before = og.read_journal(path)
    run = og.Run(*user_code.cases()[Path(name).stem], seed=1, horizon=300, journal=path)
    result = run.execute(stop=og.Stop(evaluations=70))
    as_released(name, {"held": facts.of_journal(before), "later": facts.of_result(result)})
    assert result.journal.duration[: len(before)].tolist() == before.duration.tolist()


@pytest.mark.skipif(not PINNED_PYTHON, reason="It holds a hash of bytecode of Python 3.11.")
@stored("journals/space.journal")
def test_a_journal_refuses_another_objective(pinned, name, user_code, tmp_path):
    graph, problem = user_code.cases()["space"]
    other = og.Problem(lambda x: 0, problem.space, name=problem.name)
    with pytest.raises(og.JournalError, match="code or parameters differ"):
        og.Run(graph, other, seed=1, journal=shutil.copy(pinned / name, tmp_path))


@stored("pickles/names.pickle")
def test_each_class_and_function_is_found_by_its_released_module(name, unpickled):
    for public, thing in unpickled(name).items():
        module, _, leaf = public.rpartition(".")
        assert getattr(importlib.import_module(module), leaf) is thing


@pytest.mark.skipif(not PINNED_PYTHON, reason="It holds bytecode of Python 3.11.")
def test_a_stored_class_still_checks_its_fields(pinned):
    graph = og.load(pinned / "by-value/operator_subclass.opgraph").graph
    damped = type(graph["mutate"])
    assert damped(factor=0.2, sign="minus").factor == 0.2
    for wrong in ({"factor": 2}, {"times": 0}, {"sign": "both"}, {"active": 3}, {"sigma": -1}):
        with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
            damped(**wrong)


@each_release
@pytest.mark.parametrize("kind", ["graph", "result", "run"])
def test_plain_pickles(kind, pinned, unpickled, facts, as_released, user_code):
    paths = sorted(pinned.glob(f"pickles/{kind}_*"))
    assert paths
    for name in (f"pickles/{path.name}" for path in paths):
        thing = unpickled(name)
        assert repr(thing)
        again = pickle.loads(pickle.dumps(thing))
        as_released(name, getattr(facts, f"of_{kind}")(thing))
        as_released(name, getattr(facts, f"of_{kind}")(again))


@each_release
def test_pickled_objects_of_a_study(unpickled, facts, as_released, released_study, monkeypatch):
    monkeypatch.chdir(released_study)
    results, today = unpickled("pickles/results.pickle"), Results("results")
    as_released("study/stored", facts.of_study(results))
    assert results.table() == today.table() == unpickled("pickles/table.pickle")
    assert results.table("runs") == today.table("runs")
    assert (results.warnings, results.runs[0].front) == ((), today.runs[0].front)
    outline, failure, comparisons = unpickled("pickles/study_objects.pickle")
    assert (outline, failure) == (today.configurations[0].graph, today.failures[0])
    assert repr(comparisons) == repr(today.compare())


@each_release
@pytest.mark.skipif(not PINNED_PYTHON, reason="Its checkpoints hold bytecode of Python 3.11.")
@pytest.mark.filterwarnings("ignore:The runs were made under different versions")
def test_the_study_goes_on(facts, as_released, released_study, monkeypatch):
    def start(name):
        experiment = og.Experiment.from_file(released_study / name)
        with monkeypatch.context() as patch, ThreadPoolExecutor(1) as executor:
            patch.setattr(og.Run, "__init__", None)  # No run may start anew.
            return experiment.run(executor=executor, progress=False)

    before = Results(released_study / "results")
    as_released("study/stored", facts.of_study(before))
    assert before.pending == len(before.runs) > 0 and before.failures
    after = start("study.toml")
    as_released("study/finished", facts.of_study(after))
    assert not [warning for warning in after.warnings if "source" in warning]
    assert {run.seconds for run in before.runs} < {run.seconds for run in after.runs}
    if (released_study / "earlier.toml").exists():
        as_released("study/earlier", facts.of_study(start("earlier.toml")))


@stored("pickles/engine.pickle")
def test_a_pickled_engine_starts_its_workers(name, unpickled):
    problem = og.Problem(lambda x: os.getpid(), og.Real(0, 1))
    run = og.Run(es(mu=1, lam=1), problem, stop=og.Stop(evaluations=2))
    assert run.execute(unpickled(name)).best_quality != os.getpid()
