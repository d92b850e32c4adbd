"""Legal edits and operators that could go wrong without a sound."""

import pickle

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, ga, one_plus_one_es, with_islands
from opgraph.problems import TSP, Sphere
from opgraph.testing import assert_same, check_algorithm

PLAIN = es(mu=5, rho=2, lam=20)


def done(graph, problem=None, engine=None, **options):
    run = og.Run(graph, problem or Sphere(4), seed=1, stop=og.Stop(generations=5), **options)
    run.execute(engine)
    return run


@pytest.mark.parametrize(
    "graph",
    [
        PLAIN.wrap("recombine", "recombine", lambda span: og.Branch("mu", span)),
        PLAIN.insert_after("recombine", op.VariableAnalyzer(name="sigma", on="population")),
        PLAIN.insert_after("recombine", op.BestSelector(count=1, on="population", into="elite")),
    ],
)
def test_mutate_keeps_to_the_children(graph):
    assert done(graph).result.fun == done(PLAIN).result.fun


def test_for_each_over_the_span_evaluates_each_child_once():
    assert done(PLAIN.wrap("mutate", "evaluate", og.ForEach, over="offspring")).evaluations == 105


def test_spawned_generators_keep_the_guarantee():
    @og.operator(writes="solution")
    def shake(solution, rng):
        return solution + rng.spawn(1)[0].random(solution.shape)

    check_algorithm(PLAIN.insert_after("mutate", shake()), Sphere(3))
    each = og.Graph([op.Create(count=3), og.ForEach(shake())])
    assert_same(done(each), done(each, engine=og.ParallelEngine(workers=1, min_seconds=0)))


def test_solutions_from_outside_must_belong_to_the_space():
    @og.operator(writes="offspring", on=".")
    def shift(offspring):
        return og.Population({**offspring.vars, "solution": offspring["solution"] + 10**9})

    cities = TSP(np.arange(12).reshape(6, 2))
    with pytest.raises(og.NodeError, match="shift.*Permutation"):
        done(ga(mu=6).insert_after("mutate", shift()), cities)
    assert done(PLAIN.insert_after("mutate", shift())).scope["offspring/solution"].max() == 5.12
    run = pickle.loads(pickle.dumps(done(ga(mu=6), cities)))
    with pytest.raises(ValueError, match="Permutation"):
        run.scope["population"].children[0]["solution"] = [0, 1, 2, 3, 4, 99]
    with pytest.raises(ValueError, match="6 values"):
        run.scope["population/solution"] = np.zeros((6, 2))


def test_branches_that_look_around_stay_in_the_process():
    count = og.operator(writes="v")(lambda scope: 1 + scope.get("../0/v", 0))
    graph = og.Graph([op.CreateSubScopes(count=3, into="parts"), og.ForEach(count(), over="parts")])
    run = done(graph, engine=og.ParallelEngine(workers=1, min_seconds=0))
    assert [part["v"] for part in run.scope["parts"].children] == [1, 2, 2]


def test_unchanged_per_individual():
    @og.operator(writes="solution", per_individual=True)
    def mirror(solution):
        return -solution if solution[0] < 0 else og.UNCHANGED

    assert (
        done(PLAIN.insert_after("mutate", mirror())).scope["offspring/solution"][:, 0] >= 0
    ).all()


@pytest.mark.parametrize("vectorized", [False, True])
def test_masked_values_are_failures(vectorized):
    problem = og.Problem(lambda x: np.ma.sqrt(x[..., 0]) + 1, og.Real(-5, 5), vectorized=vectorized)
    result = done(PLAIN, problem).result
    assert result.fun >= 1
    assert result.failures > 0


def test_a_write_through_scope_is_refused():
    @og.operator
    def poke(scope):
        scope.children[0]["sigma"] = np.zeros(4)

    with pytest.raises(og.NodeError, match="read-only"):
        done(PLAIN.insert_after("mutate", poke()))


def test_thinning_does_not_change_the_search():
    graph = PLAIN.insert_after("mutate", og.operator(lambda rng, record: record(u=rng.random()))())
    assert done(graph).result.fun == done(graph, history_every=4).result.fun


def test_an_edit_within_a_batch_keeps_the_best():
    run = og.Run(PLAIN, Sphere(4), seed=1)
    best = run.execute(stop=og.Stop(evaluations=20)).fun
    run.scope["offspring/solution"] = np.full((20, 4), 5.0)
    assert run.execute(stop=og.Stop(evaluations=30)).fun == best


def test_a_run_without_children_does_not_spin():
    nobody = og.operator(writes="offspring", on=".")(lambda offspring: offspring.take([]))
    run = og.Run(es(plus=True).insert_after("mutate", nobody()), Sphere(2))
    with pytest.raises(og.NodeError, match="empty populations"):
        run.execute(stop=og.Stop(evaluations=100))


def test_islands_of_one():
    assert done(with_islands(one_plus_one_es(), interval=1)).evaluations == 4 * 6
