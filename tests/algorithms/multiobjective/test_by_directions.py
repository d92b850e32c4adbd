"""What is particular to NSGA-III and MOEA/D, in whole runs."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import moead, nsga3, with_restarts
from opgraph.pareto import hypervolume
from opgraph.problems import DTLZ2, ZDT1

pytestmark = pytest.mark.parametrize("algorithm", [nsga3, moead])


def done(graph, problem, **stop):
    run = og.Run(graph, problem, seed=1, stop=og.Stop(**stop))
    run.execute()
    return run


def test_it_finds_the_points_on_given_directions(algorithm):
    wanted = np.array([*np.eye(3), [1, 1, 1], [3, 1, 1], [1, 2, 0]])
    base, factors = DTLZ2(n=4, objectives=3), np.array([1e-6, -1, 1e6])
    problem = og.Problem(
        lambda x: base.evaluate(x) * factors,
        base.space,
        objectives=3,
        maximize=[False, True, False],
        vectorized=True,
    )
    front = done(algorithm(directions=wanted, mu=24), problem, generations=200).result.front
    for point in wanted / np.linalg.norm(wanted, axis=1, keepdims=True):
        assert np.linalg.norm(front / factors - point, axis=1).min() < 0.05


@pytest.mark.parametrize(
    ("options", "first"), [({}, 91), ({"mu": 10}, 10), ({"directions": np.eye(3)}, 3)]
)
def test_sizes_grow_under_restarts(algorithm, options, first):
    @og.operator(writes="stop_reason", on=".")
    def give_up(population, record):
        record(rows=len(population))
        return "enough"

    graph = with_restarts(algorithm(**options).insert_after("analyze", give_up()))
    history = done(graph, DTLZ2(n=4, objectives=3), generations=3).result.history
    assert history["rows"].tolist() == [first, 2 * first, 4 * first]


def test_a_mixed_space_with_an_equality_and_extras(algorithm):
    def design(x):
        cost = x["a"] + (x["kind"] != "good")
        return og.Outcome([cost, 1 - x["a"]], h=[x["k"] - 7], extras={"a": x["a"]})

    space = {"a": og.Real(0, 1), "k": og.Integer(0, 9), "kind": og.Choice(["bad", "good"])}
    problem = og.Problem(design, space, objectives=2, equalities=1)
    result = done(algorithm(mu=12), problem, generations=40).result
    assert result.feasible
    assert len(result.front) >= 8
    np.testing.assert_allclose(result.front.sum(axis=1), 1)
    np.testing.assert_array_equal(result.front_extras["a"], result.front[:, 0])


@pytest.mark.parametrize(("mark", "objectives"), [(1e38, slice(None)), (1e10, 0), (1e308, 1)])
def test_a_penalty_costs_no_more_than_a_failure(algorithm, mark, objectives):
    def volume(value):
        def function(x):
            quality = ZDT1(n=4).evaluate(x)
            quality[np.sin(40 * x.sum(axis=1)) > 0.5, objectives] = value
            return quality

        problem = og.Problem(function, og.Real(0, 1, n=4), objectives=2, vectorized=True)
        front = done(algorithm(mu=20), problem, generations=60).result.front
        return hypervolume(front, 1.1)

    assert volume(mark) > 0.98 * volume(np.nan)


def test_bad_directions_and_sizes_are_refused(algorithm):
    for directions in (12, [1, 2], [[1, 0], [1]], [[0, 0]], [[1, -1]], [[1, np.nan]], "ab"):
        with pytest.raises((TypeError, ValueError), match="directions"):
            algorithm(directions=directions)
    with pytest.raises(og.GraphError, match="2 objectives"):
        og.Run(algorithm(directions=np.eye(3)), ZDT1())
    assert op.ReferenceDirections().bytes_needed(DTLZ2(n=60, objectives=50), 1000) > 8 * 50_000
