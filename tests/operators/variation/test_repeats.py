import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import ga
from opgraph.operators.variation.repeats import keys_of
from opgraph.toolkit import Coordinates


def run(space, budget, noisy=False):
    calls = []

    def cost(x):
        calls.append(tuple(space.to_rows(x)[0]))
        return sum(calls[-1])

    graph = ga(mu=6, crossover=op.Clone(), mutation=op.NeighborMutation(probability=0.1))
    graph = graph.insert_before("evaluate", op.AvoidRepeats(on="offspring"))
    graph = graph.insert_before("evaluate_initial", op.AvoidRepeats(on="population"), name="first")
    problem = og.Problem((lambda x, rng: cost(x)) if noisy else cost, space)
    return og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=budget)).execute(), calls


@pytest.mark.parametrize(
    ("space", "size"),
    [
        (og.Binary(5), 32),
        (og.Integer([-1, 4], [2, 4]), 4),
        (og.Choice(["only"]), 1),
        (og.Permutation(4), 24),
        (og.Mixed({"p": og.Permutation(3), "c": og.Choice([7, 9]), "x": og.Real(2, 2)}), 12),
    ],
    ids=repr,
)
def test_a_small_space_is_evaluated_once_and_ends_the_run(space, size):
    result, calls = run(space, 100)
    assert len(calls) == len(set(calls)) == size == Coordinates.of(space).solution_count
    assert result.stop_reason == "space exhausted"


def test_a_large_space_has_few_repeats():
    assert len(set(run(og.Binary(40), 400)[1])) > 390


def test_noise_is_worth_repeating():
    assert run(og.Binary(2), 50, noisy=True)[0].evaluations == 50


def test_keys_tell_similar_rows_apart():
    rows = np.indices((2,) * 16).reshape(16, -1).T
    assert len(np.unique(keys_of(rows))) == 2**16
    assert keys_of(np.array([[-0.0, 1]])) == keys_of(np.array([[False, True]]))
