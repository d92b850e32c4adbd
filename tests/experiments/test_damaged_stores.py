"""No damage to a study's database passes in silence."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

import opgraph as og
from opgraph.experiments import Results, StudyError
from opgraph.experiments.store.schema import decode_array, encode_array


@pytest.fixture
def path(tmp_path):
    study = shutil.copytree(Path(__file__).with_name("format3"), tmp_path / "study")
    return study / "results" / "study.sqlite"


def contents(path):
    results = Results(path.parent)
    arrays = [(r.best_solution.tolist(), r.history["best"].tolist()) for r in results.runs]
    return results.table("runs"), arrays


def execute(path, script):
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@pytest.mark.parametrize("trials", [150, pytest.param(3000, marks=pytest.mark.slow)])
def test_a_flipped_bit_or_a_cut_is_an_error_or_changes_nothing(path, trials):
    data, whole, rng, noticed = path.read_bytes(), contents(path), np.random.default_rng(1), 0
    for trial, at in enumerate(rng.choice(np.flatnonzero(list(data)), trials)):
        damaged = bytearray(data)
        damaged[at] ^= 1 << int(rng.integers(8))
        path.write_bytes(data[: -1 - trial**3] if trial < 20 else damaged)
        try:
            assert contents(path) == whole, at
        except StudyError:
            noticed += 1
    assert noticed > trials / 2


def test_an_edit_is_refused_until_it_is_accepted(tmp_path, run):
    (file := tmp_path / "study.toml").write_text(
        'folder = "out"\nrepetitions = 1\nstop = { evaluations = 8 }\n'
        'algorithms = ["es(mu=2, lam=6)"]\nproblems = ["Sphere(n=2)"]'
    )
    run(study := og.Experiment.from_file(file))
    path = tmp_path / "out" / "study.sqlite"
    execute(path, "UPDATE runs SET best_quality = -1 WHERE repetition = 1")
    for attempt in (lambda: Results(path.parent), lambda: run(study)):
        with pytest.raises(StudyError, match="'runs' is damaged or was edited") as caught:
            attempt()
    execute(path, str(caught.value).split("`")[1])
    assert run(study).runs[0].best_quality == -1
    execute(path, "DELETE FROM arrays")
    with pytest.raises(StudyError, match="'arrays' is damaged"):
        Results(path.parent)


def test_a_damaged_array_of_an_older_format():
    with pytest.raises(StudyError, match="Restore it"):
        decode_array(encode_array(np.zeros(2)).replace(b"}", b"|"))
