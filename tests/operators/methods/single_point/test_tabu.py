"""Tabu search: its neighbourhoods by enumeration, and what its memory forbids."""

import itertools

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import tabu_search
from opgraph.problems import Sphere


def moved(x, move, i, j):
    x = list(x)
    if move == "insertion":
        x.insert(j, x.pop(i))
    elif move == "swap":
        x[i], x[j] = x[j], x[i]
    else:
        x[i : j + 1] = x[i : j + 1][::-1]
    return x


@pytest.mark.parametrize("move", ["inversion", "swap", "insertion"])
@pytest.mark.parametrize("n", [1, 2, 5, 6])
def test_neighbourhoods_are_complete(move, n):
    problem, rng = og.Problem(sum, og.Permutation(n)), np.random.default_rng(1)
    x = problem.space.sample(1, rng)
    pairs = (itertools.permutations if move == "insertion" else itertools.combinations)(range(n), 2)
    found = op.Neighborhood(move=move).apply(x, rng, problem)["solution"].tolist()
    assert sorted(found) == (sorted(moved(x[0], move, *pair) for pair in pairs) or [[0]])


def test_a_large_neighbourhood_is_sampled():
    problem = og.Problem(sum, og.Binary(50))
    rows = op.Neighborhood(count=20).apply(
        np.zeros((1, 50), bool), np.random.default_rng(1), problem
    )
    assert (rows["solution"].sum(axis=1) == 1).all()
    assert rows["solution"].any(axis=0).sum() == 20


@pytest.mark.parametrize("forbid", ["moves", "solutions"])
def test_each_step_goes_to_the_best_allowed_neighbour(forbid):
    values, bits, tenure = np.random.default_rng(3).random(256), 2 ** np.arange(8), 4
    problem = og.Problem(lambda x: values[x @ bits], og.Binary(8), initial=[0] * 8)
    run, path = og.Run(tabu_search(forbid=forbid, tenure=tenure), problem, seed=1), [0]
    for step in range(1, 60):
        recent = path[-tenure - 1 :]
        flipped = [a ^ b for a, b in itertools.pairwise(recent)]
        allowed = [
            x
            for x in path[-1] ^ bits
            if values[x] < values[path].min()
            or (x ^ path[-1] not in flipped if forbid == "moves" else x not in recent)
        ]
        path.append(min(allowed, key=values.__getitem__))
        run.execute(stop=og.Stop(generations=step))
        assert run.scope["population/solution"][0] @ bits == path[-1]


def test_real_vectors_are_refused():
    with pytest.raises(og.GraphError, match="Binary or Permutation"):
        og.Run(tabu_search(), Sphere(2))
