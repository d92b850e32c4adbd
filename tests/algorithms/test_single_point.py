"""The single-point methods in whole runs."""

import itertools
import math

import moocore
import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import (
    one_plus_one_ea,
    paes,
    simulated_annealing,
    threshold_accepting,
    with_islands,
    with_restarts,
)
from opgraph.problems import ZDT1, Sphere

METHODS = [one_plus_one_ea, threshold_accepting, simulated_annealing]


def finished(graph, problem, **limits):
    run = og.Run(graph, problem, seed=1, stop=og.Stop(**limits))
    run.execute()
    return run


def trace(graph, problem, name, generations):
    values, run = [], og.Run(graph, problem, seed=1, stop=og.Stop(generations=generations))
    run.execute(callback=lambda run: values.append(run.scope[name]))
    return np.array(values)


@pytest.mark.parametrize(
    ("rule", "values", "odds"),
    [("worst", [0.0, 2.0], math.exp(-1)), ("engrand", [[1.0, 4.0], [18.0, 2.0]], 9**-0.5)],
)
def test_annealing_visits_two_points_as_boltzmann_says(rule, values, odds):
    problem = og.Problem(lambda x: values[int(x[0])], og.Binary(1), objectives=np.size(values[0]))
    graph = simulated_annealing(temperature=2, cooling=1, rule=rule, revisit=0)
    visits = trace(graph, problem, "population/solution", 3000)
    assert visits.mean() == pytest.approx(odds / (1 + odds), abs=0.02)


@pytest.mark.parametrize("strict", [False, True])
def test_only_the_strict_ea_stands_still_on_a_plateau(strict):
    flat = og.Problem(lambda x: 1.0, og.Binary(1))
    path = trace(one_plus_one_ea(strict=strict), flat, "population/solution", 4)
    assert len(np.unique(path)) == (1 if strict else 2)


def test_the_lectures_ea_moves_only_to_dominating_points():
    path = trace(one_plus_one_ea(revisit=0), ZDT1(), "population/quality", 300)
    assert (np.diff(path, axis=0) <= 0).all()
    assert path[-1].sum() < path[0].sum()


@pytest.mark.parametrize("method", METHODS)
def test_the_defaults_do_not_depend_on_the_scale(method):
    def best(x_scale, f_scale):
        space = og.Real(-x_scale, x_scale, n=2)
        problem = og.Problem(lambda x: f_scale * ((x / x_scale - 0.3) ** 2).sum(), space)
        return finished(method(), problem, evaluations=3000).result.best_quality / f_scale

    assert best(2.0**-30, 2.0**40) == best(1, 1) < 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_constraints_and_failures(method):
    def objective(x):
        return (math.nan, [0.0]) if x[0] > 4 else (-abs(x[0]), [2 - x[0]])

    problem = og.Problem(objective, og.Real(-5, 5), constraints=1, maximize=True, initial=[4.1])
    assert finished(method(), problem, evaluations=1200).result.x == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("method", [*METHODS, paes])
@pytest.mark.parametrize("value", [1.0, math.inf, math.nan])
def test_a_flat_objective_with_equal_bounds(method, value):
    problem = og.Problem(lambda x: [value, 2.0], og.Real(3, 3), objectives=2)
    front = finished(method(), problem, evaluations=20).result.front
    assert front.tolist() == ([] if math.isnan(value) else [[value, 2.0]])


@pytest.mark.parametrize("method", [*METHODS, paes])
def test_several_objectives_give_a_front(method):
    front = finished(method(archive_size=30), ZDT1(n=4), evaluations=4000).result.front
    assert len(front) == 30
    assert moocore.hypervolume(front, ref=[1.1, 1.1]) > 0.9 * (0.21 + 2 / 3)


@pytest.mark.parametrize(
    ("archive", "parent", "child", "accepted", "after"),
    [
        ([[5, 5]], [5, 5], [4, 4], True, [[4, 4]]),
        ([[5, 5]], [5, 5], [5, 6], False, [[5, 5]]),
        ([[1, 5], [5, 1]], [5, 1], [2, 6], False, [[1, 5], [5, 1]]),
        ([[0, 8], [1, 7], [8, 0]], [8, 0], [2, 6], False, [[0, 8], [1, 7], [8, 0], [2, 6]]),
        ([[0, 8], [1, 7], [8, 0]], [1, 7], [7, 1], True, [[0, 8], [1, 7], [8, 0], [7, 1]]),
        ([[0, 8], [1, 7], [2, 6], [8, 0]], [2, 6], [7, 1], True, [[0, 8], [2, 6], [8, 0], [7, 1]]),
    ],
)
def test_a_step_of_paes(archive, parent, child, accepted, after):
    archive, parents, children = (
        og.Population({"quality": np.array(rows, float)}) for rows in (archive, [parent], [child])
    )
    step = op.GridAcceptance(size=4, depth=1).apply
    current, archive = step(children, children["quality"], parents, ZDT1(), archive)
    assert current["quality"].tolist() == [child if accepted else parent]
    assert archive["quality"].tolist() == after


def test_the_archive_of_paes_stays_non_dominated():
    front = finished(paes(archive_size=9), ZDT1(n=3), evaluations=600).scope["archive/quality"]
    assert len(front) == 9
    assert not any((a <= b).all() for a, b in itertools.permutations(front, 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cooling": 1.5}, "would heat"),
        ({"temperature": -1}, "temperature must"),
        ({"temperature": [1, 2, 3]}, "3 values"),
        ({"weights": [1, 2, 3]}, "weights has 3"),
        ({"schedule": "geometrik"}, "geometric"),
        ({"rule": {"sum": 0.5}}, "add up to 1"),
        ({"rule": {"sum": 0.5, "engrand": 0.5}}, "cannot be mixed"),
    ],
)
def test_bad_settings_are_refused_before_the_run(options, message):
    with pytest.raises(ValueError, match=message):
        og.Run(simulated_annealing(**options), ZDT1())


def test_engrands_rule_needs_positive_objectives():
    problem = og.Problem(lambda x: [x[0], -1], og.Real(1, 2), objectives=2)
    with pytest.raises(og.NodeError, match="rule='sum'"):
        finished(simulated_annealing(rule="engrand"), problem, evaluations=5)


def test_an_island_goes_on_from_a_better_immigrant():
    graph = with_islands(one_plus_one_ea(), islands=3, interval=1, topology="all")
    before, after = (
        finished(graph, Sphere(5), generations=k).scope["population/quality"] for k in (3, 4)
    )
    assert after.max() <= before.min()


def test_a_restart_heats_again():
    stop = op.Assign(values={"stop_reason": "done"})
    graph = simulated_annealing(temperature=8, cooling=0.5).insert_after("analyze", stop)
    assert trace(with_restarts(graph), Sphere(2), "temperature", 3).tolist() == [8, 8, 8]
