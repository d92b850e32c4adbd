import math
from fractions import Fraction

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, os_es, with_offspring_selection
from opgraph.problems import Ackley, Sphere


def child_by_child(quality, success, mu, ratio, max_pressure):
    """Algorithm 3.1: return the next population, how many were taken, and whether it gave up."""
    chosen, pool, taken = [], [], 0
    while Fraction(len(chosen), mu) < ratio or taken < mu:
        if taken >= max_pressure * mu:
            break
        wanted = success[taken] and Fraction(len(chosen), mu) < ratio
        (chosen if wanted else pool).append(taken)
        taken += 1
    gave_up = Fraction(len(chosen), mu) < ratio
    pool.sort(key=lambda i: (math.isnan(quality[i]), np.nan_to_num(quality[i])))
    return sorted(chosen + pool[: mu - len(chosen)]), taken, gave_up


@pytest.mark.parametrize("seed", range(150))
def test_the_selector_is_algorithm_3_1(seed):
    rng = np.random.default_rng(seed)
    mu, batch, limit = (int(rng.integers(1, top)) for top in (21, 45, 9))
    ratio = Fraction(int(rng.integers(21)), 20)
    quality = np.where(rng.random(400) < 0.1, np.nan, rng.integers(30, size=400))
    success = rng.random(400) < rng.random() ** 2

    @og.operator(writes=("offspring", "made"))
    def breed(made=0):
        rows = np.arange(made, made + batch)
        return og.Population(
            {"id": rows, "quality": quality[rows], "success": success[rows]}
        ), made + batch

    selector = op.OffspringSelector(
        size=mu, success_ratio=float(ratio), max_pressure=limit, on="offspring"
    )
    inner = og.Loop([breed(on="."), selector], until="offspring_complete")
    run = og.Run(og.Graph([og.Loop(inner, times=1)]), Sphere(1))
    result = run.execute()
    expected, taken, gave_up = child_by_child(quality, success, mu, ratio, limit)
    assert sorted(run.scope["offspring/id"]) == expected
    assert run.scope["selection_pressure"] == taken / mu
    assert run.scope["made"] == math.ceil(taken / batch) * batch
    assert (result.stop_reason == "selection pressure") == gave_up


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("factor", [0, 0.25, 1])
@pytest.mark.parametrize("rho", [1, 2, 3])
def test_the_comparator_follows_its_definition(apply, maximize, factor, rho):
    rng = np.random.default_rng(rho)
    theirs, own = (
        rng.integers(9, size=(300, rho)).astype(float),
        rng.integers(9, size=300).astype(float),
    )
    scope = apply(
        op.ParentComparator(factor=factor, on="offspring"),
        parents=og.Population({"quality": theirs.ravel(), "family": np.arange(300 * rho) // rho}),
        offspring=og.Population({"quality": own}),
        problem=og.Problem(sum, og.Real(0, 1), maximize=maximize),
    )
    for family, child, success in zip(theirs, own, scope["offspring/success"], strict=True):
        best, worst = (max(family), min(family)) if maximize else (min(family), max(family))
        bar = worst + factor * (best - worst)
        assert success == (child > bar if maximize else child < bar)


def test_the_diff_is_the_splice_and_nothing_else():
    options = {"mu": 40, "rho": 2, "plus": True}
    assert os_es(**options, success_ratio=0.85) == with_offspring_selection(
        es(**options), success_ratio=0.85
    )
    diff = es(**options).diff(os_es(**options))
    names = [[path.rpartition("/")[2] for path in paths] for paths in (diff.added, diff.moved)]
    assert names == [
        [
            "offspring_parameters",
            "offspring_selection",
            "compare",
            "select_offspring",
            "analyze_pressure",
        ],
        ["select_parents", "recombine", "mutate", "evaluate"],
    ]
    assert diff.removed == diff.changed == ()


def test_the_splice_fits_an_edited_graph():
    graph = es(rho=2).insert_after("evaluate", op.Count(name="batches"), name="tally")
    graph = graph.wrap("recombine", "evaluate", og.Loop, times=1).replace(
        "mutate", op.NormalMutation()
    )
    graph = graph.replace("select_parents", op.TournamentSelector())
    graph = with_offspring_selection(graph, batch_size=7)
    run = og.Run(graph, Sphere(5), seed=1, stop=og.Stop(generations=5))
    assert run.execute().evaluations == 10 + 7 * run.scope["batches"]
    assert run.scope["batches"] > 5
    assert (run.result.history["success_ratio"] >= 0.8).all()
    with pytest.raises(og.GraphError, match="already"):
        with_offspring_selection(graph)


def test_memory_stays_bounded_at_a_pressure_of_100_000():
    @og.operator(writes="most")
    def measure(scope, most=0):
        return max(most, sum(len(child) for child in scope.children))

    graph = os_es(mu=2, lam=2, batch_size=500, max_pressure=100_000)
    flat = og.Problem(lambda x: np.zeros(len(x)), og.Real(0, 1), vectorized=True)
    run = og.Run(graph.insert_after("select_offspring", measure(on=".")), flat, seed=1)
    assert run.execute().history["selection_pressure"].tolist() == [100_000]
    assert run.scope["most"] <= 2 * (2 + 500)


def test_table_4_22_at_n_20():
    graph = os_es(mu=40, rho=2, success_ratio=0.85, max_pressure=None)
    result = og.Run(
        graph, Ackley(20), seed=1, stop=og.Stop(evaluations=500_000, target=1e-13)
    ).execute()
    assert result.stop_reason == "target"
