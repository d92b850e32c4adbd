"""The study files of the reproductions hold the papers' configurations, and their quick settings run."""

import csv
import shutil
from pathlib import Path

import pytest

import opgraph as og

FOLDER = Path(__file__).parents[1] / "examples" / "reproductions"


@pytest.mark.slow
@pytest.mark.parametrize("paper", ["teufl", "beume", "hype"])
def test_the_quick_setting_runs(paper, tmp_path):
    study = og.Experiment.from_file(shutil.copy(FOLDER / f"{paper}.toml", tmp_path), quick=True)
    results = study.run(workers=1, progress=False)
    assert results.runs
    assert not results.failures
    assert not results.pending


def test_every_table_of_the_thesis_is_planned(tmp_path):
    study = og.Experiment.from_file(shutil.copy(FOLDER / "teufl.toml", tmp_path))
    planned = {
        (group.split()[0], problem, stop) for group, problem, _, stop, _ in study.plan().rows
    }
    rows = [
        row
        for path in FOLDER.glob("teufl-*.csv")
        for row in csv.DictReader(path.read_text().splitlines())
    ]
    assert planned == {
        (
            r["table"],
            f"{r['function'].capitalize()}(n={r['n']})",
            f"Stop(evaluations={r['evaluations']})",
        )
        for r in rows
        if r["n"] in ("20", "100")
        or (r["table"] in ("4.19", "4.20", "4.21", "4.22") and r["n"] != "1000")
    }
