import numpy as np
import pytest
from scipy import stats

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es
from opgraph.operators import _streams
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


def test_assign_count_compare(apply):
    scope = apply(
        op.Assign(values={"a": 2, "b": og.Var("given")}),
        og.Loop(
            op.Count(name="a", by=3), until=op.Compare(left=og.Var("a"), relation=">", right=9)
        ),
        op.Compare(left=og.Var("a"), relation="==", right=og.Var("b"), into="equal"),
        given=11,
    )
    assert (scope["a"], scope["equal"]) == (11, True)


def test_stochastic_branch(apply):
    branch = op.StochasticBranch(op.Count(name="yes"), op.Count(name="no"), probability=0.2)
    scope = apply(og.Loop(branch, times=2000))
    assert scope["yes"] + scope["no"] == 2000
    assert stats.binomtest(scope["yes"], 2000, 0.2).pvalue > 0.001


def test_sub_scopes(apply):
    scope = apply(
        op.Copy(source="population", into="backup"),
        op.Split(count=2, into="halves"),
        og.ForEach(op.Sort(), over="halves"),
        op.Merge(sources=["halves", "backup"]),
        op.CountSubScopes(),
        op.Remove(name="halves"),
        population=people([5, np.nan, 3, 2, 1]),
    )
    assert scope["population/id"].tolist() == [2, 0, 1, 4, 3, 0, 1, 2, 3, 4]
    assert scope["size"] == 10
    assert "halves" not in scope


def test_callback_operator_stops():
    graph = es().insert_after("analyze", op.Callback(function=lambda run: run.evaluations > 300))
    result = og.Run(graph, Sphere(2)).execute()
    assert (result.stop_reason, result.evaluations) == ("callback", 310)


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


def test_kernel_normals_are_normal():
    z = _streams.normals(1, 2000, 2000).ravel()
    edges = np.r_[-np.inf, np.linspace(-4.4, 4.4, 177), np.inf]
    expected = np.diff(stats.norm.cdf(edges)) * z.size
    assert stats.chisquare(np.histogram(z, edges)[0], expected).pvalue > 0.001
    assert abs(np.corrcoef(z[1:], z[:-1])[0, 1]) < 0.002
