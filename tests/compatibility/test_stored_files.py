"""What 1.0.0 stored opens whole, and goes on to the results that 1.0.0 reaches."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import opgraph as og
from opgraph.experiments import Results

RELEASE = Path(__file__).with_name("release-1.0.0")
PINNED_PYTHON = sys.version_info[:2] == (3, 11)


def stored(pattern):
    names = sorted(path.relative_to(RELEASE).as_posix() for path in RELEASE.glob(pattern))
    assert names
    return pytest.mark.parametrize("name", names)


def unpickled(name):
    return pickle.loads((RELEASE / name).read_bytes())


@pytest.fixture
def user_code(monkeypatch):
    monkeypatch.syspath_prepend(RELEASE)
    yield
    sys.modules.pop("user_code", None)


def check_checkpoint(name, facts, as_released, tmp_path):
    if og.read_manifest(RELEASE / name)["code"] and not PINNED_PYTHON:
        pytest.skip("It holds bytecode of Python 3.11.")
    run = og.load(RELEASE / name)
    run.save(tmp_path / "again.ckpt")
    as_released(name, facts.of_run(run))
    as_released(name, facts.of_run(og.load(tmp_path / "again.ckpt")))


@stored("by-value/*")
def test_a_checkpoint_that_holds_a_users_code(name, facts, as_released, tmp_path):
    check_checkpoint(name, facts, as_released, tmp_path)
    assert "user_code" not in sys.modules


@stored("by-reference/*")
def test_a_checkpoint_that_names_a_users_module(name, facts, as_released, tmp_path, user_code):
    check_checkpoint(name, facts, as_released, tmp_path)


@pytest.mark.skipif(not PINNED_PYTHON, reason="It holds bytecode of Python 3.11.")
def test_a_stored_class_still_checks_its_fields():
    graph = og.load(RELEASE / "by-value/operator_subclass.opgraph").graph
    damped = type(graph["mutate"])
    assert damped(factor=0.2, sign="minus").factor == 0.2
    for wrong in ({"factor": 2}, {"times": 0}, {"sign": "both"}, {"active": 3}, {"sigma": -1}):
        with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
            damped(**wrong)


@pytest.mark.parametrize("kind", ["graph", "result", "run"])
def test_plain_pickles(kind, facts, as_released, user_code):
    paths = sorted(RELEASE.glob(f"pickles/{kind}_*"))
    assert paths
    for name in (f"pickles/{path.name}" for path in paths):
        thing = unpickled(name)
        assert repr(thing)
        again = pickle.loads(pickle.dumps(thing))
        as_released(name, getattr(facts, f"of_{kind}")(thing))
        as_released(name, getattr(facts, f"of_{kind}")(again))


def test_pickled_objects_of_a_study(facts, as_released, released_study, monkeypatch):
    monkeypatch.chdir(released_study)
    results, today = unpickled("pickles/results.pickle"), Results("results")
    as_released("study/stored", facts.of_study(results))
    assert results.table() == today.table() == unpickled("pickles/table.pickle")
    assert results.table("runs") == today.table("runs")
    assert (results.warnings, results.runs[0].front) == ((), today.runs[0].front)
    outline, failure, comparisons = unpickled("pickles/study_objects.pickle")
    assert (outline, failure) == (today.configurations[0].graph, today.failures[0])
    assert repr(comparisons) == repr(today.compare())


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
    as_released("study/earlier", facts.of_study(start("earlier.toml")))
