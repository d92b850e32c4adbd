"""Offspring selection as a splice, in whole runs."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, os_es, with_offspring_selection
from opgraph.problems import Ackley, Sphere


def test_the_diff_is_the_splice_and_nothing_else():
    options = {"mu": 40, "rho": 2, "plus": True}
    assert os_es(**options, success_ratio=0.85) == with_offspring_selection(
        es(**options), success_ratio=0.85
    )
    diff = es(**options).diff(os_es(**options))
    names = [[path.rpartition("/")[2] for path in paths] for paths in (diff.added, diff.moved)]
    assert names == [
        [
            "offspring_parameters",
            "offspring_selection",
            "compare",
            "select_offspring",
            "analyze_pressure",
        ],
        ["select_parents", "recombine", "mutate", "evaluate"],
    ]
    assert diff.removed == diff.changed == ()


def test_the_splice_fits_an_edited_graph():
    graph = es(rho=2).insert_after("evaluate", op.Count(name="batches"), name="tally")
    graph = graph.wrap("recombine", "evaluate", og.Loop, times=1).replace(
        "mutate", op.NormalMutation()
    )
    graph = graph.replace("select_parents", op.TournamentSelector())
    graph = with_offspring_selection(graph, batch_size=7)
    run = og.Run(graph, Sphere(5), seed=1, stop=og.Stop(generations=5))
    assert run.execute().evaluations == 10 + 7 * run.scope["batches"]
    assert run.scope["batches"] > 5
    assert (run.result.history["success_ratio"] >= 0.8).all()
    with pytest.raises(og.GraphError, match="already"):
        with_offspring_selection(graph)


def test_memory_stays_bounded_at_a_pressure_of_100_000():
    @og.operator(writes="most")
    def measure(scope, most=0):
        return max(most, sum(len(child) for child in scope.children))

    graph = os_es(mu=2, lam=2, batch_size=500, max_pressure=100_000)
    flat = og.Problem(lambda x: np.zeros(len(x)), og.Real(0, 1), vectorized=True)
    run = og.Run(graph.insert_after("select_offspring", measure(on=".")), flat, seed=1)
    assert run.execute().history["selection_pressure"].tolist() == [100_000]
    assert run.scope["most"] <= 2 * (2 + 500)


def test_table_4_22_at_n_20():
    graph = os_es(mu=40, rho=2, success_ratio=0.85, max_pressure=None)
    result = og.Run(
        graph, Ackley(20), seed=1, stop=og.Stop(evaluations=500_000, target=1e-13)
    ).execute()
    assert result.stop_reason == "target"
