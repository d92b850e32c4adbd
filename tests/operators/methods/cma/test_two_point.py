import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import cma_es, os_cma_es, with_islands, with_restarts
from opgraph.problems import Sphere


@pytest.mark.parametrize("boundary", ["hold", "fold", "resample"])
def test_the_pair_lies_along_the_last_move_of_the_mean(boundary):
    problem = og.Problem(
        Sphere(5).function, og.Real(-99, 99, n=5), vectorized=True, initial=[1] * 5
    )
    run = og.Run(cma_es(sigma=0.1, step_size="two-point", boundary=boundary), problem, seed=1)
    run.execute(stop=og.Stop(generations=4))
    before = run.scope["mean"]
    run.execute(stop=og.Stop(generations=5))
    move, (forward, backward) = run.scope["mean"] - before, run.scope["offspring/solution"][:2]
    assert (forward + backward) / 2 == pytest.approx(run.scope["mean"])
    ratio = (forward - backward) / move
    assert ratio == pytest.approx(np.full(5, abs(ratio[0])))


def test_it_corrects_a_poor_sigma_sooner():
    def reached(rule):
        graph = cma_es(sigma=1e-6, step_size=rule, diagonal=True)
        return og.Run(graph, Sphere(40), seed=1).execute(stop=og.Stop(generations=150)).fun

    assert reached("two-point") < 0.1 * reached("cumulative")


@pytest.mark.parametrize(("n", "rule"), [(99, "cumulative"), (100, "two-point")])
def test_the_default_follows_the_number_of_variables(n, rule):
    assert og.Run(cma_es(), Sphere(n)).bound_graph["update_sigma"].rule == rule


@pytest.mark.parametrize(
    "graph",
    [
        os_cma_es(step_size="two-point", reference="median", batch_size=1),
        os_cma_es(step_size="two-point", reference="median", batch_size=3),
        with_restarts(cma_es(step_size="two-point", lam=2)),
        with_islands(cma_es(step_size="two-point"), islands=2),
    ],
)
def test_it_works_under_the_splices(graph):
    stop = og.Stop(evaluations=3000, target=1e-6)
    assert og.Run(graph, Sphere(3), seed=1, stop=stop).execute().stop_reason == "target"
