"""Journals, names and extras in pictures."""

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.operators import ExtraAnalyzer

SPACE = {"rate": og.Real(1e-4, 1, log=True), "kind": og.Choice(["b", "$a", "bad"])}


def cost(x):
    return None if x["kind"] == "bad" else og.Outcome(x["rate"], extras={"mass": 2 * x["rate"]})


@pytest.fixture(scope="module")
def result():
    graph = es(mu=6, lam=12).insert_after("analyze", ExtraAnalyzer(name="mass"))
    mean = ExtraAnalyzer(name="mass", summary="mean", label="mean")
    graph = graph.insert_after("analyze", mean, name="mean")
    stop = og.Stop(generations=4)
    return og.Run(graph, og.Problem(cost, SPACE), seed=1, stop=stop, journal=True).execute()


def test_the_analyser_follows_the_population(result):
    history = result.history
    assert np.array_equal(history["mass"][1:], 2 * history["best"][1:])
    assert history["mean"][1:] == pytest.approx(2 * history["average"][1:])


def test_a_result_shows_names_and_extras(result):
    _, mass, values = result.plot().axes
    assert mass.get_ylabel() == "mass"
    assert {"rate", "kind", "mass"} <= {text.get_text() for text in values.texts}


def test_a_journal_shows_every_evaluation(result, tmp_path):
    journal = result.journal
    rate, kind, timeline = journal.plot(tmp_path / "a.png").axes
    failed = np.isnan(journal.quality)
    assert rate.get_xscale() == "log"
    assert np.array_equal(rate.collections[1].get_offsets()[:, 1], journal.quality[~failed])
    assert [label.get_text() for label in kind.get_xticklabels()] == ["b", r"\$a", "bad"]
    assert np.rint(kind.lines[-1].get_xdata()).tolist() == [2] * result.failures != []
    assert len(timeline.collections[0].get_paths()) == len(journal)
    with pytest.raises(ValueError, match="Did you mean 'rate'"):
        journal.plot(variables=["rat"])


def test_an_empty_journal_says_so():
    journal = og.Run(es(), og.Problem(cost, SPACE), journal=True).result.journal
    assert "No evaluation" in journal.plot().axes[-1].texts[0].get_text()
