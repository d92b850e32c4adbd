"""Schedules and acceptance rules against the lecture's formulas."""

import math

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import (
    simulated_annealing,
    threshold_accepting,
)
from opgraph.problems import ZDT1, Sphere

DELTAS, WEIGHTS = [1.0, 3.0, -2.0], (0.5, 0.3, 0.2)


def trace(graph, problem, name, generations):
    values, run = [], og.Run(graph, problem, seed=1, stop=og.Stop(generations=generations))
    run.execute(callback=lambda run: values.append(run.scope[name]))
    return np.array(values)


@pytest.mark.parametrize(
    ("schedule", "cooling", "expected"),
    [
        ("geometric", 0.5, [8, 4, 2]),
        ("power", 2, [8, 2, 8 / 9]),
        ("logarithmic", None, 8 / np.log([2, 3, 4])),
    ],
)
def test_schedules(schedule, cooling, expected):
    graph = simulated_annealing(temperature=8, schedule=schedule, cooling=cooling)
    assert trace(graph, Sphere(2), "temperature", 3) == pytest.approx(expected)


def test_each_objective_may_have_its_own_schedule():
    graph = threshold_accepting(threshold=[8, 6], schedule=["geometric", "power"], cooling=[0.5, 1])
    assert trace(graph, ZDT1(), "temperature", 3) == pytest.approx(
        np.array([[8, 6], [4, 3], [2, 2]])
    )


@pytest.mark.parametrize(
    ("rule", "exponent"),
    [
        ("worst", 3),
        ("sum", 0.5 + 0.9 - 0.4),
        ("serafini_sum", 0.5 + 0.9),
        ("serafini_product", 1 + 3),
        ("serafini_min", 0.9),
        ("serafini_max", 0.5),
    ],
)
def test_annealing_rules(rule, exponent):
    chance = op.AnnealingAcceptance(rule=rule, weights=WEIGHTS).chance
    assert chance(DELTAS, 2.0) == pytest.approx(math.exp(-exponent / 2))
    assert chance([1.0, 3.0, 0.0], 0.0) == 0


def test_a_mixture_mixes_probabilities():
    mixed = op.AnnealingAcceptance(
        rule={"serafini_min": 0.25, "serafini_max": 0.75}, weights=WEIGHTS
    )
    assert mixed.chance(DELTAS, 1.0) == pytest.approx(0.25 / math.exp(0.9) + 0.75 / math.exp(0.5))


@pytest.mark.parametrize(("rule", "needed"), [("worst", 3), ("losses", 1.4), ("sum", 1.0)])
def test_threshold_rules(rule, needed):
    accepts = op.ThresholdAcceptance(rule=rule, weights=WEIGHTS).accepts
    assert accepts(DELTAS, needed + 0.01, None)
    assert not accepts(DELTAS, needed - 0.01, None)
