"""Generation 0, values from inner loops, and data frames."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es
from opgraph.problems import Sphere


def history_of(graph):
    return og.Run(graph, Sphere(2), seed=1, stop=og.Stop(generations=3)).execute().history


def test_the_setup_row_is_what_an_analyser_would_record_there():
    graph = es(mu=4, lam=8)
    analysed = graph.insert_after("evaluate_initial", op.QualityAnalyzer(), name="first")
    history, expected = history_of(graph), history_of(analysed)
    assert history["generation"].tolist() == [1, 2, 3]
    assert list(history.with_setup()) == list(expected)
    for name, column in history.with_setup().items():
        np.testing.assert_allclose(column, expected[name], rtol=1e-14)


def test_what_an_inner_loop_records_is_kept():
    seen = []

    @og.operator(on=".")
    def note(record):
        seen.append(len(seen))
        record(spent=seen[-1])

    history = history_of(es(mu=4).insert_after("evaluate", og.Loop(note(), times=3)))
    assert history.records("spent")["spent"].tolist() == seen
    assert len(seen) == 9
    with pytest.warns(UserWarning, match=r"history.records\('spent'\)"):
        assert history["spent"][-1] == seen[-1]


def test_a_data_frame_keeps_arrays_whole():
    history = history_of(es().insert_after("analyze", op.VariableAnalyzer(name="best_solution")))
    frame = history.to_pandas()
    assert list(frame) == list(history)
    np.testing.assert_array_equal(np.stack(frame["best_solution"]), history["best_solution"])
