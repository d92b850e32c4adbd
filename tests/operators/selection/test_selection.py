import numpy as np
import pytest
from scipy import stats

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es
from opgraph.problems import Sphere


def people(quality, **columns):
    return og.Population(
        {
            "solution": np.zeros((len(quality), 2)),
            "id": range(len(quality)),
            "quality": quality,
            **columns,
        }
    )


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    ("selector", "weights"),
    [
        (op.RandomSelector(count=20_000), [1, 1, 1, 1, 1]),
        (op.TournamentSelector(count=20_000, size=3), [37, 1, 61, 7, 19]),
        (op.ProportionalSelector(count=20_000), [6, 0, 7, 0, 4]),
        (op.LinearRankSelector(count=20_000), [4, 1, 5, 2, 3]),
    ],
)
def test_selection_probabilities(apply, selector, weights, maximize):
    quality = np.array([2, np.nan, 1, 8, 4]) * (-1 if maximize else 1)
    problem = og.Problem(sum, og.Real(0, 1, n=2), maximize=maximize)
    chosen = apply(selector, population=people(quality), problem=problem)["parents/id"]
    np.testing.assert_allclose(
        np.bincount(chosen) / 20_000, np.divide(weights, sum(weights)), atol=0.012
    )


@pytest.mark.parametrize(
    "selector", [op.TournamentSelector, op.ProportionalSelector, op.LinearRankSelector]
)
@pytest.mark.parametrize("value", [1.0, np.nan, np.inf, -np.inf])
def test_equals_are_chosen_equally(apply, selector, value):
    chosen = apply(selector(count=4000), population=people([value] * 4))["parents/id"]
    assert stats.chisquare(np.bincount(chosen)).pvalue > 0.001


def test_best_by_quality_constraints_or_another_column(apply):
    population = people([3, 1, np.nan, 1, 0], violation=[0, 0, np.inf, 0, 2], age=[4, 3, 2, 1, 0])
    assert apply(op.BestSelector(count=4), population=population)["parents/id"].tolist() == [
        1,
        3,
        0,
        4,
    ]
    assert apply(op.BestSelector(count=2, by="age"), population=population)[
        "parents/id"
    ].tolist() == [4, 3]


def test_families_are_distinct_and_uniform(apply):
    chosen = apply(op.RandomSelector(count=6000, group=3), population=people([0] * 4))["parents/id"]
    families, counts = np.unique(chosen.reshape(-1, 3), axis=0, return_counts=True)
    assert len(families) == 24
    assert all(len(set(family)) == 3 for family in families)
    assert stats.chisquare(counts).pvalue > 0.001


def test_a_replacing_selector_keeps_the_role():
    graph = es(mu=4, rho=2, lam=9).replace("select_parents", op.TournamentSelector())
    run = og.Run(graph.replace("select_survivors", op.LinearRankSelector()), Sphere(2))
    run.execute(stop=og.Stop(generations=2))
    assert [len(run.scope[name]) for name in ("population", "parents", "offspring")] == [4, 18, 9]
