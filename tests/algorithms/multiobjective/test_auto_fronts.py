"""What `auto` finds with several objectives, against known fronts and NSGA-II."""

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import auto, nsga2
from opgraph.pareto import hypervolume
from opgraph.problems import BNH, DTLZ2, MultiKnapsack, WeldedBeam


def solve(problem, evaluations, graph=None):
    stop = og.Stop(evaluations=evaluations)
    return og.Run(graph or auto(), problem, seed=1, stop=stop).execute()


def share(front, problem, corner=1.1):
    return hypervolume(front, corner) / hypervolume(problem.reference_front(100), corner)


@pytest.mark.parametrize("m", [2, pytest.param(4, marks=pytest.mark.slow)])
def test_scales_directions_and_failures_do_no_harm(m):
    plain, scales = DTLZ2(n=m + 3, objectives=m), np.geomspace(1e-9, 1e9, m)
    scales[0] *= -1

    def function(rows):
        return np.where(rows[:, -1:] > 0.6, np.nan, plain.evaluate(rows) * scales)

    flags = (scales < 0).tolist()
    problem = og.Problem(function, plain.space, objectives=m, maximize=flags, vectorized=True)
    result = solve(problem, 800)
    assert result.failures and share(result.front / scales, plain) > 0.93


def test_a_hundred_evaluations_give_most_of_a_constrained_front():
    assert share(solve(BNH(), 100).front, BNH(), [140, 55]) > 0.95


@pytest.mark.slow
def test_an_equality_is_followed():
    def function(x):
        return og.Outcome(x[:2] + x[2] ** 2, h=[np.square(x - [1, 1, 0]).sum() - 1])

    result = solve(og.Problem(function, og.Real(-1, 2, n=3), objectives=2, equalities=1), 2000)
    assert hypervolume(result.front, 1.1) > 0.95 * (np.pi / 4 + 0.21)


def named(x):
    far = 1 + abs(np.log10(x["rate"]) + 3) + (x["layers"] - 13) ** 2 / 30 + (x["kind"] != "b")
    return far * x["share"], far * (1 - np.sqrt(x["share"]))


def ordered(x):
    return np.abs(x - np.arange(12)).sum(), np.abs(np.diff(x) - 5).sum()


SPACE = {
    "share": og.Real(0, 1),
    "rate": og.Real(1e-6, 1, log=True),
    "layers": og.Integer(0, 50),
    "kind": og.Choice(["a", "b", "c"]),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "corner"),
    [
        (og.Problem(named, SPACE, objectives=2), 1.1),
        (og.Problem(ordered, og.Permutation(12), objectives=2), 70),
        (MultiKnapsack(), 2500),
        (WeldedBeam(), [44, 0.018]),
    ],
)
def test_it_is_ahead_of_nsga2_on_other_spaces(problem, corner):
    ours, theirs = (
        hypervolume(solve(problem, 800, graph).front, corner, maximize=problem.maximize)
        for graph in (auto(), nsga2())
    )
    assert ours > theirs


@pytest.mark.parametrize("horizon", [None, 100, 10**6])
def test_batches_are_whole_under_any_horizon(horizon):
    sizes = []

    def function(rows):
        sizes.append(len(rows))
        return np.column_stack([rows**2, (rows - 1) ** 2])

    problem = og.Problem(function, og.Real(-5, 5, n=1), objectives=2, vectorized=True)
    og.Run(auto(batch=16), problem, seed=1, stop=og.Stop(generations=2), horizon=horizon).execute()
    assert len(sizes) == 3 and not any(size % 16 for size in sizes)


def test_a_small_space_gives_its_whole_front_and_ends():
    problem = og.Problem(
        lambda x: (x.sum(), -(x * 2 ** np.arange(5)).sum()), og.Binary(5), objectives=2
    )
    result = solve(problem, 500)
    assert result.evaluations <= 32 + 50
    assert sorted(result.front.tolist()) == [[k, 2 ** (5 - k) - 32] for k in range(6)]
