"""Children in flight: one result enters at a time, so the order of arrival decides the run."""

import pickle

import numpy as np
import pytest

import opgraph as og
from opgraph import testing
from opgraph.algorithms import es
from opgraph.graph.asynchronous import Collect, Submit

GRAPH = (
    es(mu=4, lam=5, plus=True)
    .insert_before("evaluate", Submit())
    .replace("evaluate", Collect(in_flight=5))
)


def cost(x):
    return og.Outcome(float(x @ x), g=[x[0] - 1], extras={"first": x[0]})


def new(space, cache, **options):
    problem = og.Problem(cost, space, constraints=1, cache=cache)
    return og.Run(GRAPH, problem, seed=1, stop=og.Stop(evaluations=60), **options)


@pytest.mark.parametrize("check", ["saving", "extending", "budget", "direction"])
def test_in_one_process_the_guarantee_holds(check):
    testing.CHECKS[check](GRAPH, og.Problem(lambda x: x @ x, og.Real(-3, 3, n=3)))


@pytest.mark.parametrize(
    ("space", "cache"), [(og.Real(-3, 3, n=3), False), (og.Integer(-9, 9, n=4), True)]
)
def test_the_journal_replays_any_order_of_arrival(tmp_path, space, cache):
    run = new(space, cache, journal=tmp_path / "run.journal")
    rng, out, most = np.random.default_rng(0), [], 0
    while not run.finished:
        out += list(run.ask(count=9))
        most = max(most, len(out))
        rng.shuffle(out)
        rows = [out.pop() for _ in range(min(len(out), rng.integers(1, 4)))]
        run = pickle.loads(pickle.dumps(run))
        run.tell([cost(x) for x in rows], rows=rows)
    assert (most, run.evaluations, len(run.result.journal)) == (5, 60, 60)
    in_order, replayed = new(space, cache), new(space, cache, journal=tmp_path / "run.journal")
    replayed.execute(og.DebugEngine())
    testing.assert_same(run, replayed)
    assert len(replayed.result.journal) == 60
    assert in_order.execute().history != run.result.history
    population = run.scope["population"]
    assert [row["first"] for row in population["extras"]] == list(population["solution"][:, 0])
