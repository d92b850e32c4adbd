"""Studies whose runs stop at a target."""

import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.experiments.analysis import statistics
from opgraph.report import write_report

PAIR = {"fast": es(mu=2, lam=8), "slow": es(mu=20, lam=100)}


def test_runs_are_ranked_by_their_evaluations(study, run):
    stop = og.Stop(target=1e-2, evaluations=20_000)
    results = run(study(algorithms=PAIR, stop=stop, repetitions=6))
    spent = {c.algorithm: [r.evaluations for r in c.runs] for c in results.configurations}
    (comparison,) = results.compare().values()
    assert comparison.p_value == statistics.compare(spent).p_value
    assert comparison.pairs[0].better == "fast"
    assert "evaluations to the target" in results.table("pairs").notes[0]
    assert "evaluations of each run that reached" in write_report(results).read_text()


def test_runs_that_miss_it_come_last_in_the_order_of_their_quality(study, run):
    results = run(study(algorithms=PAIR, stop=og.Stop(target=1e-2, evaluations=250), repetitions=6))
    keys = {
        c.algorithm: [
            r.evaluations if r.best_quality <= 1e-2 else 1e3 + r.best_quality for r in c.runs
        ]
        for c in results.configurations
    }
    assert min(keys["fast"]) < 1e3 < max(keys["slow"])
    (comparison,) = results.compare().values()
    assert comparison.mean_ranks == pytest.approx(statistics.compare(keys).mean_ranks)


def test_under_different_targets_the_overshoot_is_a_tie(study, run):
    entries = [{"use": "es", "name": str(t), "stop": {"target": t}} for t in (1.0, 1e-2)]
    (comparison,) = (
        run(study(algorithms=entries, stop=og.Stop(evaluations=9000))).compare().values()
    )
    assert "identical" in comparison.note
    assert comparison.measure == "quality up to 1, as the targets differ"


def test_the_verdict_stands_beside_an_algorithm_that_is_left_out():
    from opgraph.experiments.analysis import tables
    from opgraph.report.problems import _tests

    comparison = statistics.compare({"a": range(9), "b": range(20, 29), "c": [1]})
    assert "The algorithms differ at the level 0.01. Left out" in next(_tests(comparison))
    assert tables.tests({("", "p"): comparison}).rows[0][-1].startswith("Significant. Left out")
