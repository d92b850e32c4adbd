import csv
import io
import statistics
import sys

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.experiments import Table, compare
from opgraph.experiments.analysis.results import TABLES

BOX = og.Real(-1, 1, n=2)


@pytest.mark.parametrize("seed", range(12))
def test_against_scipy_and_scikit_posthocs(seed):
    posthocs, stats = pytest.importorskip("scikit_posthocs"), pytest.importorskip("scipy.stats")
    rng = np.random.default_rng(seed)
    samples = [rng.normal(rng.uniform(0, 3), 1, rng.integers(3, 15)) for _ in range(2 + seed % 5)]
    samples = [sample.round() for sample in samples] if seed % 2 else samples
    maximize = seed % 3 == 0
    ours = compare({str(i): s for i, s in enumerate(samples)}, maximize=maximize, alpha=0.05)
    kruskal, conover = stats.kruskal(*samples), posthocs.posthoc_conover(samples).to_numpy()
    assert (ours.statistic, ours.p_value) == pytest.approx(tuple(kruskal), rel=1e-9)
    for pair in ours.pairs:
        assert pair.p_value == pytest.approx(conover[int(pair.first), int(pair.second)], rel=1e-9)
    ranks = stats.rankdata(np.concatenate(samples) * (-1 if maximize else 1))
    means = np.array([r.mean() for r in np.split(ranks, np.cumsum(list(map(len, samples)))[:-1])])
    beaten = (conover < 0.05) & (means[None] < means[:, None]) & (kruskal.pvalue < 0.05)
    assert list(ours.scores.values()) == beaten.sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("samples", "note"),
    [
        ({"a": [1, 2]}, "no second algorithm"),
        ({"a": [1], "b": [2, 3]}, "Too few runs: a test needs 2 of each, but a has 1"),
        ({"a": [], "b": []}, "Too few runs"),
        ({"a": [0.0, -0.0], "b": [0, 0, 0]}, "identical"),
        ({"a": [np.nan] * 3, "b": [np.nan] * 3}, "identical"),
    ],
)
def test_where_no_test_is_possible_it_says_why(samples, note):
    comparison = compare(samples)
    assert note in comparison.note
    assert (comparison.p_value, comparison.scores) == (None, {})


def test_small_constant_and_missing_samples():
    assert "Too few runs" in compare({"a": [1, 2, 3], "b": [4, 5, 6]}).note
    for maximize in (False, True):
        samples = {"a": [1] * 6, "b": [1] * 6, "lost": [np.nan] * 6, "new": [1]}
        comparison = compare(samples, maximize=maximize)
        assert comparison.scores == {"a": 0, "b": 0, "lost": 2}
        assert [pair.p_value for pair in comparison.pairs] == [1, 0, 0]
        assert "new has 1" in comparison.note


def test_only_the_tests_need_scipy(study, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    results = run(study(algorithms={"a": es(), "b": es(mu=3)}))
    assert len(results.table().rows) == 2
    with pytest.raises(ImportError, match=r"pip install \"\.\[report\]"):
        results.table("scores")


@pytest.mark.parametrize(("maximize", "scale"), [(False, 1e-200), (True, 1e200)])
def test_the_summary_against_the_standard_library(study, run, maximize, scale):
    problem = og.Problem(lambda x: scale * (x @ x), og.Real(1, 9, n=9), maximize=maximize)
    results = run(study(problems=[problem], repetitions=7))
    values = sorted((record.best_quality for record in results.runs), reverse=maximize)
    low, median, high = statistics.quantiles(values, method="inclusive")
    row = pytest.importorskip("pandas") and results.table().to_pandas().iloc[0]
    expected = [7, values[0], statistics.mean(values), median, values[-1]]
    expected += [statistics.stdev(values), high - low, 50]
    assert row["runs":].tolist() == pytest.approx(expected, rel=1e-12, abs=0)


def test_no_table_prints_nan(study, run):
    problems = {
        "flat": og.Problem(lambda x: 1.0, BOX),
        "void": og.Problem(lambda x: None, BOX),
        "endless": og.Problem(lambda x: np.inf, BOX),
        "barred": og.Problem(lambda x: (x[0], [1.0]), BOX, constraints=1),
    }
    for repetitions, reason in ((1, "Too few runs"), (2, "identical")):
        algorithms = {"a": es(), "b": es(mu=3)}
        results = run(study(algorithms=algorithms, problems=problems, repetitions=repetitions))
        assert all(reason in row[-1] for row in results.table("tests").rows)
        for table in map(results.table, TABLES):
            texts = table.to_text() + table.to_csv() + table.to_markdown() + table.to_latex()
            assert "nan" not in texts.lower()
    assert "barred, a: 2 found no feasible solution." in results.table().notes


def test_names_stay_text(study, run):
    names = ["<script>alert(1)</script>", "=1+1", "a_b 5% \"q\", 'r' | x", "'); DROP TABLE runs;--"]
    results = run(study(algorithms=dict.fromkeys(names, es()), title=names[3]))
    assert ([c.algorithm for c in results.configurations], results.title) == (names, names[3])
    table = results.table()
    read = list(csv.DictReader(io.StringIO(table.to_csv())))
    assert [row["algorithm"] for row in read] == [names[0], "'=1+1", *names[2:]]
    assert float(read[0]["mean"]) == table.rows[0][table.columns.index("mean")]
    assert "&lt;script&gt;" in table.to_markdown()
    assert r"""a\_b 5% "q", 'r' \| x""" in table.to_markdown()
    assert r"\textless{}script\textgreater{}" in table.to_latex()
    assert r"a\_b 5\% " in table.to_latex()


def test_exports(tmp_path):
    rows = (("[a]\x1b\n", -2.5e-14), ("b", None))
    table = Table(columns=("name", "x"), rows=rows, notes=("100%",))
    expected = {
        "t.csv": "name,x\n[a]\\x1b\\n,-2.5e-14\nb,\n",
        "t.txt": "name              x\n[a]\\x1b\\n  -2.5e-14\nb                 -\n100%\n",
    }
    for name, text in expected.items():
        table.save(tmp_path / name)
        assert (tmp_path / name).read_text() == text
    line = r"{[}a{]}\textbackslash{}x1b\textbackslash{}n & $-2.5 \cdot 10^{-14}$ \\"
    assert table.to_latex().splitlines()[4] == line
    assert table.to_markdown().splitlines()[1] == "| ------------- | -------: |"
    with pytest.raises(ValueError, match=r"Choose from: \.csv"):
        table.save(tmp_path / "t.xlsx")
