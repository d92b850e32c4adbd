"""Restarts with a growing population."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph import testing
from opgraph.algorithms import (
    cma_es,
    es,
    one_plus_one_es,
    os_cma_es,
    os_es,
    with_offspring_selection,
    with_restarts,
)
from opgraph.problems import Rastrigin, Sphere

FLAT = og.Problem(lambda x: 0 * x[:, 0], og.Real(0, 1, n=2), vectorized=True)


@og.operator(writes="stop_reason")
def impatient(generation):
    return "enough" if generation % 2 == 0 else None


def test_ipop_solves_what_one_start_does_not():
    stop = og.Stop(evaluations=100_000, target=1e-8)
    once, ipop = (
        og.Run(graph, Rastrigin(5), seed=1, stop=stop).execute()
        for graph in (cma_es(), with_restarts(cma_es()))
    )
    assert once.fun > 0.9 and ipop.stop_reason == "target"
    assert np.array_equal(ipop.history["best"][: once.generations], once.history["best"])
    assert ipop.history["restarts"][once.generations - 1 :][:2].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("graph", "size"),
    [
        (cma_es(), 48),
        (os_cma_es(lam=5, batch_size=7), 40),
        (os_es(mu=3, max_pressure=5), 24),
        (es(mu=2, lam=4).insert_after("analyze", op.StopOnStagnation()), 16),
        (one_plus_one_es(), 1),
    ],
)
def test_the_population_doubles_until_max_restarts(graph, size):
    restarted = with_restarts(graph, max_restarts=3)
    run = og.Run(restarted, FLAT, seed=1)
    assert run.execute().stop_reason.startswith("max_restarts")
    assert run.scope["restarts"] == 3 and len(run.scope["population"]) == size
    for path in graph:
        assert restarted.path(path.rpartition("/")[2])


def test_growth_is_bounded():
    graph = with_restarts(cma_es().insert_after("analyze", impatient()), max_restarts=None)
    run = og.Run(graph, FLAT, seed=1)
    run.execute(stop=og.Stop(generations=40))
    assert run.scope["restarts"] == 20 and run.scope["lam"] == 6 * 512
    assert run.scope["restart_reason"] == "enough"


def test_only_the_first_start_is_at_the_starting_solution():
    problem = og.Problem(
        Sphere(4).function, og.Real(-9, 9, n=4), vectorized=True, initial=np.zeros(4)
    )
    graph = with_restarts(cma_es(sigma=1e-6).insert_after("analyze", impatient()), growth=1)
    best = og.Run(graph, problem, seed=1, stop=og.Stop(generations=4)).execute().history["best"]
    assert best[:2].max() < 1e-9 and best[2:].min() > 1


def test_the_splices_commute_and_conform_across_a_restart():
    graph = cma_es().insert_after("analyze", impatient())
    restarted = with_restarts(with_offspring_selection(graph, reference="median"))
    assert repr(with_offspring_selection(with_restarts(graph), reference="median")) == repr(
        restarted
    )
    testing.check_algorithm(restarted, Sphere(3))


def test_it_keeps_its_state_in_the_scope_that_it_runs_in():
    graph = with_restarts(cma_es(), max_restarts=1)
    twice = og.Graph(
        [
            op.CreateSubScopes(count=2, into="twins"),
            og.ForEach(
                graph.replace("generations", og.Loop(graph["generations"].body, 70)), over="twins"
            ),
        ]
    )
    run = og.Run(twice, FLAT, seed=1)
    run.execute()
    assert [twin["./restarts"] for twin in run.scope["twins"].children] == [1, 1]
    assert not {"mean", "lam", "progress", "stop_reason"} & set(run.scope)


def test_refusals():
    with pytest.raises(og.GraphError, match="StopOnStagnation"):
        with_restarts(es())
    with pytest.raises(og.GraphError, match="already"):
        with_restarts(with_restarts(cma_es()))
    with pytest.raises(TypeError, match="must be a graph"):
        with_restarts(cma_es)
    with pytest.raises(ValueError, match="growth"):
        with_restarts(cma_es(), growth=0.5)
