"""Operators on variables, on the flow of control and on sub-scopes."""

import numpy as np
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
