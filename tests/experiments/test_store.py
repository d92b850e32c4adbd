import contextlib
import pickle
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import attrs
import numpy as np
import pytest

import opgraph as og
from opgraph.experiments import Results, StudyError
from opgraph.experiments.planning.identity import Canonical
from opgraph.experiments.running import worker
from opgraph.experiments.store.schema import file_uri

FIXTURE = Path(__file__).parent / "format1"


@pytest.fixture
def old(tmp_path):
    """A study that opgraph 1.0.0 wrote, and was interrupted in. Never write it again."""
    return shutil.copytree(FIXTURE, tmp_path / "old")


def execute(folder, script):
    with contextlib.closing(sqlite3.connect(folder / "study.sqlite")) as database:
        database.executescript(script)


def test_format_1_is_read_without_pickle_and_without_writing(old, monkeypatch):
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.setattr(pickle, name, None)
    results = Results(old / "results")
    assert results.table().to_csv() == (old / "summary.csv").read_text()
    assert (len(results.runs), len(results.failures), results.pending) == (4, 2, 2)
    record = results.find(problem="Sphere(n=2)").runs[0]
    assert record.best_solution @ record.best_solution == pytest.approx(record.best_quality)
    assert record.history["evaluations"].tolist() == [10, 20]
    assert results.find(problem="ZDT1(n=2)").runs[0].front.shape[1] == 2
    assert "ZeroDivisionError" in results.failures[0].traceback
    path = Path("results", "study.sqlite")
    assert (old / path).read_bytes() == (FIXTURE / path).read_bytes()


@pytest.mark.filterwarnings("ignore:The runs were made under different versions")
def test_format_1_is_resumed_under_the_same_keys_and_seeds(old, run, monkeypatch):
    before, resumed, advance = Results(old / "results"), [], worker.advance
    monkeypatch.setattr(worker, "advance", lambda *a: resumed.append(bool(a[3])) or advance(*a))
    experiment = og.Experiment.from_file(old / "study.toml")
    after = run(experiment)
    assert [c.key for c in after.configurations] == [c.key for c in before.configurations]
    assert all(experiment.new_run(record).seed == record.seed for record in before.runs)
    assert (resumed, len(after.runs), after.pending) == ([True, False], 6, 0)


def test_a_new_parameter_with_a_default_changes_no_identity():
    def release(**new):
        fields = {"sigma": attrs.field(default=1.0), **new}
        return attrs.make_class("Step", fields, bases=(og.Operator,), frozen=True, kw_only=True)

    old, new = release(), release(rate=attrs.field(default=0.5), more=attrs.field(factory=dict))
    assert Canonical()(old(sigma=2)) == Canonical()(new(sigma=2.0))
    assert Canonical()(new(sigma=2)) != Canonical()(new(sigma=2, rate=0.6))


def test_arrays_count_by_every_value():
    a = np.arange(5000.0)
    b = np.where(a == 2500, np.nextafter(a, 0), a)
    assert Canonical()(a) == Canonical()(a.astype(int)) != Canonical()(b)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: execute(folder, "PRAGMA user_version = 4"), "newer format 4"),
        (lambda folder: execute(folder, "PRAGMA application_id = 0"), "another program"),
        (lambda folder: (folder / "study.sqlite").write_text("text" * 99), "Restore it"),
    ],
)
def test_a_foreign_database_is_refused_and_left_alone(study, run, spoil, message):
    folder = run(study()).folder
    spoil(folder)
    data = (folder / "study.sqlite").read_bytes()
    for use in (lambda: Results(folder), lambda: run(study())):
        with pytest.raises(StudyError, match=message):
            use()
    assert (folder / "study.sqlite").read_bytes() == data


@pytest.mark.skipif(sys.platform == "win32", reason="It takes // for the root of a POSIX system.")
def test_a_folder_on_a_windows_share_opens(tmp_path):
    share = PureWindowsPath(f"/{tmp_path}/a #1?.sqlite")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(share.as_uri(), uri=True)
    with contextlib.closing(sqlite3.connect(f"{file_uri(share)}?mode=rwc", uri=True)) as database:
        database.execute("CREATE TABLE t (x)")
    assert (tmp_path / share.name).is_file()
    assert file_uri(PureWindowsPath("C:/a b")) == "file:///C:/a%20b"


def test_a_folder_without_a_study(study, run, tmp_path):
    with pytest.raises(StudyError, match="There is no study"):
        Results(tmp_path)
    (tmp_path / "results").touch()
    with pytest.raises(StudyError, match="Cannot create the folder"):
        run(study())


def test_a_live_process_keeps_others_out_and_a_dead_one_does_not(study, run):
    folder = run(study()).folder
    holder = f"""
import pathlib, sys, opgraph
assert "opgraph.experiments" not in sys.modules
from opgraph.experiments.store import writer
with writer.opened(pathlib.Path({str(folder)!r})) as store:
    store.commit()
    print(flush=True)
    input()
    store._database.executescript("PRAGMA cache_size = 1; BEGIN; DELETE FROM runs;"
                                   "UPDATE arrays SET front = zeroblob(1000000)")
    print(flush=True)
    input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-c", holder], **pipes) as process:
        assert process.stdout.readline()
        with pytest.raises(StudyError, match="Another process"):
            run(study())
        process.stdin.write(b"\n")
        assert process.stdout.readline()
        process.kill()
    assert (folder / "study.sqlite-journal").exists()
    assert [record.front.shape for record in Results(folder).runs] == [(1, 1)] * 3
    assert len(run(study(repetitions=4)).runs) == 4
