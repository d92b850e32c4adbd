"""Kernels check no index, so operators that are called directly must refuse what would crash them."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op

RNG = np.random.default_rng(0)
ORDER = [0, 1, 2, 3]


@pytest.mark.parametrize(
    "crossover", [op.OrderCrossover, op.PartiallyMatchedCrossover, op.EdgeRecombinationCrossover]
)
@pytest.mark.parametrize(
    "family",
    [
        [ORDER, [0, 1, 2, 10**9]],
        [[0, -1, 2, 3], ORDER],
        [ORDER, [0, 0, 1, 2]],
        [ORDER],
        [[0, 1], [1, 0]],
        [ORDER, [0.5, 1, 2, 3]],
    ],
)
def test_crossovers_refuse_what_is_no_pair_of_permutations(crossover, family):
    with pytest.raises(ValueError, match="rows"):
        crossover().cross(np.array([family]), RNG, og.Permutation(4))


@pytest.mark.parametrize(
    "call",
    [
        lambda box: op.PolynomialMutation().mutate(np.zeros((2, 9)), RNG, box),
        lambda box: op.SelfAdaptiveMutation().mutate(np.zeros((2, 9)), np.ones((2, 9)), RNG, box),
        lambda box: op.SimulatedBinaryCrossover().cross(np.zeros((2, 2, 9)), RNG, box),
        lambda box: op.SimulatedBinaryCrossover().cross(np.zeros((2, 1, 3)), RNG, box),
        lambda _: op.IntegerStepMutation().mutate(np.zeros((2, 9), int), RNG, og.Integer(0, 5)),
        lambda _: op.IntegerStepMutation().mutate(np.array([[9]]), RNG, og.Integer(0, 5)),
    ],
)
def test_vector_operators_refuse_rows_of_another_space(call):
    with pytest.raises(ValueError, match="rows"):
        call(og.Real(0, 1, n=3))
