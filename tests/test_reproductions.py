"""The reproductions: their study files, their statistical test, and the counts in the docs."""

import importlib
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import opgraph as og

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "examples" / "reproductions"
PAPERS = ["teufl", "beume", "hype"]

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(FOLDER)
    compare, significance = map(importlib.import_module, ["compare", "significance"])


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_the_quick_setting_runs(paper, tmp_path):
    study = og.Experiment.from_file(shutil.copy(FOLDER / f"{paper}.toml", tmp_path), quick=True)
    results = study.run(workers=1, progress=False)
    assert not results.failures
    assert not results.pending
    counts, _ = compare.judged(paper, compare.as_rows(results))
    assert sum(counts[name.capitalize()] for name in compare.VERDICTS) > 0


def test_the_cells_of_the_thesis_are_planned_with_their_budgets():
    groups = tomllib.loads((FOLDER / "teufl.toml").read_text("utf-8"))["groups"]
    rows = compare.read(FOLDER / "teufl-es.csv") + compare.read(FOLDER / "teufl-cma.csv")
    assert {
        (g["name"], g["algorithms"][0]["use"], *g["problems"], g["stop"]["evaluations"])
        for g in groups
    } == {
        (
            f"{r['table']} n={r['n']}",
            r["algorithm"],
            f"{r['function'].capitalize()}(n={r['n']})",
            int(r["evaluations"]),
        )
        for r in rows
        if r["n"] in ("20", "100")
        or (r["n"] == "500" and "cma" not in r["algorithm"])
        or (r["n"] == "2000" and r["table"] in ("4.19", "4.20", "4.21", "4.22"))
    }


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_the_recorded_runs_are_all_that_the_study_plans(paper, tmp_path):
    plan = og.Experiment.from_file(shutil.copy(FOLDER / f"{paper}.toml", tmp_path)).plan()
    cells = compare.as_cells(compare.read(compare.TABLES / f"reproduction-{paper}.csv"))
    assert {key: len(cell.values) for key, cell in cells.items()} == {
        (row.get("group", ""), row["algorithm"], row["problem"]): row["runs"]
        for row in (dict(zip(plan.columns, row, strict=True)) for row in plan.rows)
    }


def test_the_docs_show_the_counts_that_the_script_gives():
    counts = []
    for paper in PAPERS:
        found, page = compare.judged(paper)
        assert (compare.TABLES / f"reproduction-{paper}.md").read_text("utf-8") == page
        counts.append(found)
    assert compare.markdown(counts) in (ROOT / "docs/figures/reproductions.md").read_text("utf-8")
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    for found in counts:
        sentence = "{Cells run} cells: {Agrees} agree, {Better} better, {Worse} worse"
        assert sentence.format_map(found) in readme


DISTRIBUTIONS = {
    "normal": lambda rng, shape: rng.normal(10, 1, shape),
    "skewed": lambda rng, shape: rng.lognormal(0, 1, shape),
    "sometimes stuck": lambda rng, shape: rng.normal(1, 0.01, shape) + (rng.random(shape) < 0.15),
}


def shares(distribution, runs, shift=0.0):
    """Return how often simulated runs are called better, and worse, than five others."""
    found = []
    for values in DISTRIBUTIONS[distribution](np.random.default_rng(runs), (1000, 5 + runs)):
        printed = significance.from_best_of_five(values[:5].min(), values[:5].mean())
        found.append(significance.verdict(values[5:] + shift, printed, 1.4))
    return np.array([found.count("better"), found.count("worse")]) / len(found)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("runs", [2, 3, 5, 10])
def test_false_alarms_stay_near_the_level(distribution, runs):
    assert shares(distribution, runs).sum() < 0.06


@pytest.mark.parametrize(("runs", "power"), [(2, 0.4), (3, 0.6), (5, 0.7), (10, 0.75)])
def test_two_deviations_are_found_alike_in_both_directions(runs, power):
    assert shares("normal", runs, -2) == pytest.approx([power, 0], abs=0.06)
    assert shares("normal", runs, 2) == pytest.approx([0, power], abs=0.06)


def test_with_a_printed_deviation_it_is_students_test():
    ours, theirs = np.random.default_rng(1).normal(size=(2, 10))
    printed = significance.Printed(theirs.mean(), theirs.std(ddof=1), 10, 9)
    low, high = significance.plausible_means(ours, printed)
    for edge in (low, high):
        assert stats.ttest_ind(ours, theirs - theirs.mean() + edge).pvalue == pytest.approx(0.05)
    for mean, expected in ((low - 0.01, "better"), (high + 0.01, "worse")):
        assert significance.verdict(ours, printed._replace(mean=mean), 2, maximize=True) == expected


def test_a_mean_ten_times_worse_never_agrees():
    printed = significance.from_best_of_five(0.5, 1.0)
    assert significance.verdict([0.5, 0.6, 28.9], printed, 1.4) == "open"
    assert significance.verdict([9, 10, 11], printed, 1.4) == "worse"
    assert significance.verdict([0.9, 1.1, 1.3], printed, 1.4) == "agrees"
