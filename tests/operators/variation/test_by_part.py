import attrs
import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, ga, one_plus_one_ea

SPACE = {
    "rate": og.Real(1e-5, 0.1, log=True),
    "x": og.Real(-5, 5, n=2),
    "k": og.Integer(0, 100),
    "c": og.Choice(list("abcdef")),
    "b": og.Binary(4),
    "p": og.Permutation(5),
}


def cost(x):
    reals = (np.log10(x["rate"]) + 4) ** 2 + ((x["x"] - 1) ** 2).sum(axis=1)
    discrete = abs(x["k"] - 37) + (x["c"] != "d") + (~x["b"]).sum(axis=1)
    return reals + discrete + np.abs(x["p"] - np.arange(5)).sum(axis=1)


PROBLEM = og.Problem(cost, SPACE, vectorized=True)


def solved(graph, evaluations):
    return og.Run(graph, PROBLEM, seed=1, stop=og.Stop(evaluations=evaluations)).execute()


@pytest.mark.parametrize(
    "graph",
    [
        es(),
        ga(crossover=op.MultiCrossover()),
        ga(crossover=op.DiscreteCrossover()),
        one_plus_one_ea(),
    ],
)
def test_algorithms_find_the_optimum_of_every_part(graph):
    result = solved(graph, 4000)
    assert result.best_quality < 0.2
    assert (result.best_solution["k"], result.best_solution["c"]) == (37, "d")


def test_the_evolution_strategy_adapts_the_step_sizes_of_real_parts():
    run = og.Run(es(), PROBLEM, seed=1, stop=og.Stop(generations=90))
    assert run.execute().best_quality < 1e-6
    assert run.scope["population/sigma"][:, :3].max() < 0.01


def test_each_child_changes_and_a_choice_has_no_neighbours():
    rng = np.random.default_rng(0)
    rows = np.repeat(PROBLEM.space.sample(1, rng), 6000, axis=0)
    children = op.DefaultMutation().for_problem(PROBLEM).apply(rows, rng, PROBLEM)
    assert PROBLEM.space.contains(children).all()
    assert (children != rows).any(axis=1).all()
    assert (children == rows).any(axis=0).all()
    counts = np.delete(np.bincount(children[:, 4].astype(int)), int(rows[0, 4]))
    assert np.allclose(counts, counts.mean(), rtol=0.25)


@attrs.frozen(kw_only=True)
class Halve(op.Mutation):
    def mutate(self, solutions, rng, space):
        assert (space.n, space.upper[0]) == (1, 0.1)
        return solutions / 2


def test_a_part_can_have_its_own_operator_which_sees_only_that_part():
    rng, mutation = np.random.default_rng(0), op.DefaultMutation(parts={"rate": Halve()})
    rows = PROBLEM.space.sample(300, rng)
    rates = mutation.for_problem(PROBLEM).apply(rows, rng, PROBLEM)[:, 0]
    changed = rates != rows[:, 0]
    assert changed.any()
    assert np.array_equal(rates[changed], np.maximum(rows[changed, 0] / 2, 1e-5))


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (ga(mutation=op.DefaultMutation(parts={"rates": Halve()})), "no part 'rates'.*'rate'"),
        (ga(mutation=op.DefaultMutation(parts={"c": op.SwapMutation()})), "part 'c'.*Permutation"),
        (ga(crossover=op.DefaultCrossover(parts={"x": Halve()})), "op.Crossover"),
        (ga(mutation=op.NormalMutation()), r"DefaultMutation\(real=...\)"),
        (ga(mutation=op.DefaultMutation(real=op.SelfAdaptiveMutation())), "sigma"),
    ],
)
def test_an_operator_that_does_not_fit_is_refused_with_advice(graph, message):
    with pytest.raises(og.GraphError, match=message):
        og.Run(graph, PROBLEM)


class Words(og.Space):
    n, dtype = 4, object

    def sample(self, count, rng):
        return rng.choice(np.array(["a", "bb", "ccc"], object), (count, self.n))

    def contains(self, rows):
        return np.isin(rows, ["a", "bb", "ccc"]).all(axis=-1)


@pytest.mark.parametrize("crossover", [op.DiscreteCrossover(), op.SinglePointCrossover()])
def test_operators_that_copy_entries_work_on_a_space_of_objects(crossover):
    mutation = op.MultiMutation(operators=[op.SwapMutation(), op.RandomResetMutation()])
    graph, start = ga(mu=12, crossover=crossover, mutation=mutation), ["ccc"] * 4
    problem = og.Problem(lambda x: len("".join(x)), Words(), initial=start)
    result = og.Run(graph, problem, seed=1, stop=og.Stop(generations=15)).execute()
    assert list(result.best_solution) == ["a"] * 4
