"""A space of one's own: find a formula by evolving expression trees under offspring selection.

A tree is a leaf, or a tuple of an operation and two trees. A solution is a row with one tree.
"""

import operator

import attrs
import numpy as np

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import os_ga

OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
LEAVES = ("x", "y", 1, 2)
MOST_NODES = 21


def grow(depth, rng):
    if depth == 0 or rng.random() < 0.2:
        return LEAVES[rng.integers(len(LEAVES))]
    return list(OPERATIONS)[rng.integers(3)], grow(depth - 1, rng), grow(depth - 1, rng)


def nodes(tree):
    return [tree, *nodes(tree[1]), *nodes(tree[2])] if isinstance(tree, tuple) else [tree]


def graft(tree, twig, rng):
    """Put the twig in a random place, unless the tree gets too large."""

    def put(at):
        if not isinstance(at, tuple) or rng.random() < 0.25:
            return twig
        return (at[0], put(at[1]), at[2]) if rng.random() < 0.5 else (at[0], at[1], put(at[2]))

    grafted = put(tree)
    return grafted if len(nodes(grafted)) <= MOST_NODES else tree


def rows_of(trees):
    return np.fromiter(trees, object)[:, None]  # np.array would unpack the tuples.


class Trees(og.Space):
    n, dtype = 1, object

    def sample(self, count, rng):
        return rows_of(grow(3, rng) for _ in range(count))

    def contains(self, rows):
        return np.array([len(nodes(tree)) <= MOST_NODES for tree in rows[..., 0].flat])

    def to_value(self, row):
        return row[0]

    def to_rows(self, values):
        if isinstance(values, np.ndarray):  # These are rows already.
            return values
        return rows_of(values if isinstance(values, list) else [values])


@attrs.frozen(kw_only=True)
class SubtreeCrossover(op.Crossover):
    def cross(self, parents, rng, space):
        pairs = ((mother, nodes(father)) for mother, father in parents[:, :2, 0])
        return rows_of(graft(tree, twigs[rng.integers(len(twigs))], rng) for tree, twigs in pairs)


@attrs.frozen(kw_only=True)
class SubtreeMutation(op.Mutation):
    def mutate(self, solutions, rng, space):
        return rows_of(graft(tree, grow(2, rng), rng) for tree in solutions[:, 0])


DATA = dict(zip("xy", np.random.default_rng(0).uniform(-2, 2, (2, 30)), strict=True))
MEASURED = DATA["x"] ** 2 * DATA["y"] + 2 * DATA["x"] - 1


def value(tree):
    if isinstance(tree, tuple):
        return OPERATIONS[tree[0]](value(tree[1]), value(tree[2]))
    return DATA.get(tree, tree)


def text(tree):
    return f"({text(tree[1])} {tree[0]} {text(tree[2])})" if isinstance(tree, tuple) else str(tree)


def error(tree):
    return np.mean((value(tree) - MEASURED) ** 2)


graph = os_ga(mu=200, crossover=SubtreeCrossover(), mutation=SubtreeMutation(probability=0.3))
stop = og.Stop(evaluations=60_000, target=1e-20)
result = og.Run(graph, og.Problem(error, Trees()), seed=1, stop=stop).execute()
print(text(result.best_solution), f"after {result.evaluations:,} evaluations")
assert result.best_quality <= 1e-20
