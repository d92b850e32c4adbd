import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph import testing
from opgraph.problems import ZDT1, Sphere

GRAPHS = {
    "es": al.es(mu=3, lam=8, plus=True),
    "os_es": al.os_es(mu=4, rho=2, batch_size=3, max_pressure=3),
    "cma_es": al.cma_es(),
    "ipop": al.with_restarts(al.cma_es()),
    "os_cma_es": al.os_cma_es(),
    "ga": al.ga(mu=6),
    "nsga2": al.nsga2(mu=6),
    "sms_emoa": al.sms_emoa(mu=6),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", GRAPHS)
def test_conformance(name):
    graph = al.with_islands(GRAPHS[name], islands=2, interval=1, migrants=2)
    testing.check_algorithm(graph, next(iter(testing.sample_problems(graph).values())))


def test_evaluations_are_pooled_and_the_budget_goes_in_island_order():
    run = og.Run(
        al.with_islands(al.es(mu=2, lam=5), islands=3), Sphere(2), stop=og.Stop(evaluations=18)
    )
    rows = run.ask()
    assert len(rows) == 6
    run.tell(Sphere(2).evaluate(rows))
    children = [island["offspring/solution"] for island in run.scope["islands"].children]
    np.testing.assert_array_equal(run.ask(), np.concatenate(children)[:12])
    assert [frame.scope.path for frame in run.stack] == ["", "", "islands/0"]


@pytest.mark.parametrize(("topology", "reached"), [("ring", [1, 2, 3, 4]), ("all", [1, 4, 4, 4])])
def test_a_good_solution_travels_along_the_topology(topology, reached):
    @og.operator(writes="solution")
    def plant(solution, scope):
        return solution * (scope.parent.name != "0")

    graph = al.es(mu=3, lam=3, plus=True).remove("mutate").insert_after("create", plant())
    run = og.Run(al.with_islands(graph, interval=1, topology=topology), Sphere(2), seed=1)
    for generation, expected in enumerate(reached, 1):
        run.execute(stop=og.Stop(generations=generation))
        assert (
            sum(0 in island["population/quality"] for island in run.scope["islands"].children)
            == expected
        )


def test_the_run_ends_when_every_island_has_stopped():
    run = og.Run(al.with_islands(al.os_es(mu=4, max_pressure=8)), Sphere(2), seed=1)
    result = run.execute()
    assert result.stop_reason == "selection pressure"
    assert all(island["./stop_reason"] for island in run.scope["islands"].children)
    assert (
        len({np.isfinite(result.history[f"islands/{i}/success_ratio"]).sum() for i in range(4)}) > 1
    )


def test_the_front_joins_the_islands_archives():
    graph = al.with_islands(al.nsga2(mu=4).insert_after("evaluate", op.Archive()), islands=2)
    assert len(og.Run(graph, ZDT1(n=2), seed=1, stop=og.Stop(generations=40)).execute().front) > 8
