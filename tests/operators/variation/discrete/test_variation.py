"""The discrete operators against their definitions, by enumeration on small sizes."""

import itertools

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es

N = 6
FIRST, SECOND = [3, 0, 5, 1, 4, 2], [1, 2, 3, 5, 0, 4]
SEGMENTS = list(itertools.combinations(range(N + 1), 2))
CROSSOVERS = [op.OrderCrossover(), op.PartiallyMatchedCrossover(), op.EdgeRecombinationCrossover()]


def mutants(mutation, row, space, count=3000):
    rows = np.tile(np.array(row, space.dtype), (count, 1))
    result = mutation.mutate(rows, np.random.default_rng(1), space)
    assert (rows == row).all()
    assert space.contains(result).all()
    return result


def children(crossover, first, second, count=3000):
    parents = np.tile([first, second], (count, 1, 1))
    return crossover.cross(parents, np.random.default_rng(1), og.Permutation(len(first)))


def as_set(rows):
    return {tuple(map(int, row)) for row in rows}


def inversions(x):
    return as_set(x[:a] + x[a:b][::-1] + x[b:] for a, b in SEGMENTS) - {tuple(x)}


def swaps(x):
    pairs = itertools.combinations(x, 2)
    return as_set([{a: b, b: a}.get(item, item) for item in x] for a, b in pairs)


def insertions(x, length):
    runs = [(x[a:b], x[:a] + x[b:]) for a, b in SEGMENTS if b - a <= length]
    return as_set(rest[:k] + run + rest[k:] for run, rest in runs for k in range(N)) - {tuple(x)}


@pytest.mark.parametrize(
    ("mutation", "expected"),
    [
        (op.InversionMutation(), inversions(FIRST)),
        (op.SwapMutation(), swaps(FIRST)),
        (op.InsertionMutation(), insertions(FIRST, 1)),
        (op.InsertionMutation(length=2), insertions(FIRST, 2)),
        (op.RearrangeMutation(length=3), inversions(FIRST) | swaps(FIRST) | insertions(FIRST, 3)),
    ],
)
def test_a_mutation_reaches_exactly_its_neighbourhood(mutation, expected):
    assert as_set(mutants(mutation, FIRST, og.Permutation(N))) == expected


def test_order_crossover_is_its_definition():
    def child(a, b):
        rest = [item for item in SECOND[b:] + SECOND[:b] if item not in FIRST[a:b]]
        return np.roll(FIRST[a:b] + rest, a)

    assert as_set(children(op.OrderCrossover(), FIRST, SECOND)) == as_set(
        child(a, b) for a, b in SEGMENTS
    )


def test_partially_matched_crossover_is_its_definition():
    def child(a, b):
        mapping = dict(zip(SECOND[a:b], FIRST[a:b], strict=True))

        def follow(item):
            return follow(mapping[item]) if item in mapping else item

        return [SECOND[k] if a <= k < b else follow(FIRST[k]) for k in range(N)]

    assert as_set(children(op.PartiallyMatchedCrossover(), FIRST, SECOND)) == as_set(
        child(a, b) for a, b in SEGMENTS
    )


@pytest.mark.parametrize("seed", range(6))
def test_edge_recombination_is_its_definition(seed):
    first, second = og.Permutation(9).sample(2, np.random.default_rng(seed)).tolist()
    near = {item: set() for item in first}
    for tour in (first, second):
        for a, b in zip(tour, tour[1:] + tour[:1], strict=True):
            near[a].add(b)
            near[b].add(a)

    def completions(path):
        left = set(first) - set(path)
        if not left:
            yield path
        options = near[path[-1]] & left
        fewest = min((len(near[item] & left) for item in options), default=0)
        for item in [item for item in options if len(near[item] & left) == fewest] or left:
            yield from completions([*path, item])

    found = as_set(children(op.EdgeRecombinationCrossover(), first, second))
    assert found == as_set(completions(first[:1]))


@pytest.mark.parametrize("n", [1, 2, 3, 40])
def test_permutations_stay_permutations(n):
    space, rng = og.Permutation(n), np.random.default_rng(n)
    parents = space.sample(600, rng).reshape(200, 3, n)
    for crossover in CROSSOVERS:
        assert space.contains(crossover.cross(parents, rng, space)).all()
    mutants(op.RearrangeMutation(), range(n), space)


def test_bit_flips_follow_their_rate():
    space = og.Binary(20)
    flips = mutants(op.BitFlipMutation(), [0] * 20, space)
    assert flips.any(axis=1).all()
    assert flips.mean(axis=0) == pytest.approx((1 + 0.95**20) / 20, abs=0.02)
    assert mutants(op.BitFlipMutation(rate=0.3), [1] * 20, space).mean() == pytest.approx(0.7, 0.02)


@pytest.mark.parametrize("mutation", [op.IntegerStepMutation, op.RandomResetMutation])
def test_an_integer_reaches_every_other_value(mutation):
    rows = mutants(mutation(rate=1), [-2, 0, 3, 7], og.Integer([-2, -2, -2, 7], [3, 3, 3, 7]))
    values = set(range(-2, 4))
    assert [set(column) for column in rows.T] == [values - {-2}, values - {0}, values - {3}, {7}]


@pytest.mark.parametrize(
    ("space", "goal"),
    [
        (og.Integer(-(10**9), 10**9, n=4), [5, -123456, 10**9, 77]),
        (og.Binary(40), [1, 0] * 20),
        (og.Permutation(10), range(10)),
    ],
)
@pytest.mark.parametrize("crossover", [op.DefaultCrossover(), op.MultiCrossover()])
def test_the_default_operators_solve_a_simple_problem(space, goal, crossover):
    problem = og.Problem(lambda x: abs(x - np.array(goal)).sum(axis=1), space, vectorized=True)
    stop = og.Stop(evaluations=40_000, target=0)
    graph = es(plus=True, crossover=crossover)
    assert og.Run(graph, problem, seed=1, stop=stop).execute().best_quality == 0
