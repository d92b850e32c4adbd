"""The cache, warm starts, and telling by row."""

import pickle

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph import testing
from opgraph.algorithms import (
    es,
    ga,
    nsga2,
    simulated_annealing,
    with_async,
    with_islands,
    with_restarts,
)

GRID, BOX = og.Integer(0, 20, n=3), og.Real(-5, 5, n=3)
RESTARTING = with_restarts(ga(mu=10).insert_after("analyze", op.StopOnStagnation(patience=3)))


def watched(space, seen, **options):
    def cost(x):
        seen.append(tuple(x))
        return None if x[0] == 3 else float(((x - 7) ** 2).sum())

    return og.Problem(cost, space, **options)


@pytest.mark.parametrize("graph", [ga(mu=20), with_islands(ga(mu=8)), RESTARTING])
def test_a_cache_spares_exactly_the_repeats(graph):
    plain, once, stop = [], [], og.Stop(generations=25)
    expected = og.Run(graph, watched(GRID, plain), seed=1, stop=stop).execute()
    run = og.Run(graph, watched(GRID, once, cache=True), seed=1, stop=stop, journal=True)
    result = run.execute()
    assert once == list(dict.fromkeys(plain)) and len(once) < len(plain)
    assert result.evaluations == len(result.journal) == len(once)
    assert result.failures == sum(x[0] == 3 for x in once)
    assert np.array_equal(result.history["average"], expected.history["average"], equal_nan=True)


@pytest.mark.parametrize("check", ["engines", "saving", "extending", "ask_tell"])
def test_the_guarantee_holds_with_a_cache(check):
    problem = og.Problem(lambda x: x @ x, og.Integer(0, 3, n=3), cache=True)
    testing.CHECKS[check](with_islands(ga(mu=6), islands=2), problem)


@pytest.mark.parametrize("graph", [ga(), simulated_annealing()])
def test_a_run_without_new_solutions_ends(graph):
    problem = og.Problem(np.sum, og.Binary(3), cache=True)
    result = og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=100)).execute()
    assert (result.stop_reason, result.finished) == ("no new solution", True)
    assert result.evaluations <= 8


def test_noise_refuses_a_cache():
    with pytest.raises(ValueError, match="noisy"):
        og.Problem(lambda x, rng: 0.0, BOX, cache=True)


@pytest.mark.parametrize("source", ["values", "result", "journal", "file"])
def test_a_warm_start_pays_nothing_again(source, tmp_path):
    first, seen = [], []
    journal = tmp_path / "first" if source != "result" else None
    stop = og.Stop(evaluations=8)
    earlier = og.Run(es(), watched(BOX, first), seed=1, stop=stop, journal=journal).execute()
    start = {
        "values": lambda: {"initial": first, "initial_quality": earlier.journal.quality},
        "result": lambda: {"initial": earlier},
        "journal": lambda: {"initial": earlier.journal},
        "file": lambda: {"initial": og.read_journal(journal)},
    }[source]()
    run = og.Run(es(), watched(BOX, seen, **start), seed=2, stop=og.Stop(generations=0))
    copy = pickle.loads(pickle.dumps(run))
    result = run.execute()
    assert not set(seen) & set(first) and result.fun <= earlier.fun
    assert result.evaluations == copy.execute().evaluations == (9 if source == "result" else 2)


def test_a_warm_start_keeps_constraints_and_extras():
    def two(x):
        return og.Outcome([x[0], x @ x], g=[x[1]], h=[0.0], extras={"sum": x.sum()})

    options = {"objectives": 2, "constraints": 1, "equalities": 1}
    stop = og.Stop(generations=5)
    earlier = og.Run(nsga2(mu=8), og.Problem(two, BOX, **options), seed=1, stop=stop).execute()
    problem = og.Problem(None, BOX, initial=earlier, **options)
    run = pickle.loads(pickle.dumps(og.Run(nsga2(mu=len(earlier.front)), problem)))
    run.ask()
    assert run.evaluations == 0 and np.array_equal(run.result.front, earlier.front)
    assert list(run.result.front_extras) == list(earlier.front_extras)


def test_given_solutions_are_not_evaluated_again():
    rows, seen = np.eye(3), []
    given = og.Population({"solution": rows[:2], "quality": [5.0, 6.0]})
    variables = {"given_solutions": given, "population": og.Population({"solution": rows})}
    run = og.Run(og.Graph([op.Evaluate()]), watched(BOX, seen), variables=variables)
    assert (run.execute().evaluations, seen) == (1, [(0, 0, 1)])
    assert list(run.scope["population/quality"][:2]) == [5, 6]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("space", [BOX, og.Binary(2)], ids=repr)
def test_rows_can_be_told_in_any_order_and_in_parts(seed, space):
    problem = og.Problem(lambda x: float(x @ np.arange(len(x))), space)
    graph, stop = with_islands(es(mu=2, lam=5), islands=2), og.Stop(evaluations=37)
    run, expected = (og.Run(graph, problem, seed=1, stop=stop) for _ in range(2))
    rng, out = np.random.default_rng(seed), []
    while not run.finished:
        out += list(run.ask(count=rng.integers(4)))
        rng.shuffle(out)
        run = pickle.loads(pickle.dumps(run))
        rows = [out.pop() for _ in range(rng.integers(len(out) + 1))]
        run.tell([problem.function(x) for x in rows], rows=rows)
    expected.execute()
    testing.assert_same(run, expected)


def test_unknown_and_repeated_rows_change_nothing():
    run = og.Run(es(mu=4), og.Problem(None, BOX), seed=1)
    unasked = pickle.loads(pickle.dumps(run)).ask()[3]
    a, b, c = run.ask(count=3)
    run.tell(1.0, rows=a)
    for rows in ([b, a], [b, b], [b, unasked], [b, c + 1e-9]):
        with pytest.raises(ValueError, match="Row 1.*awaits no result"):
            run.tell([0.0, 0.0], rows=rows)
    assert (run.evaluations, run.result.fun) == (1, 1.0)
    assert np.array_equal(run.ask(), [b, c, unasked])


def test_a_policy_asks_for_a_failed_row_again():
    run = og.Run(es(mu=2), og.Problem(None, BOX), seed=1, on_failure=og.OnFailure(retries=1))
    rows = run.ask()
    run.tell([1.0, None])
    assert np.array_equal(run.ask(count=5), rows[1:])
    run.tell([None])
    assert (run.evaluations, run.result.retries, run.result.failures) == (2, 1, 1)


@pytest.mark.parametrize("journal", [False, True])
def test_a_space_with_values_of_its_own_exports_and_restarts(journal):
    class Words(og.Binary):
        def to_value(self, row):
            return "".join("ab"[bit] for bit in row.tolist())

    stop, cost = og.Stop(evaluations=30), lambda word: word.count("a")
    first = og.Run(ga(mu=10), og.Problem(cost, Words(9)), seed=1, stop=stop, journal=journal)
    earlier = first.execute()
    assert earlier.to_columns()["quality"] == earlier.x.count("a")
    again = og.Run(es(mu=1), og.Problem(cost, Words(9), initial=earlier))
    result = again.execute(stop=og.Stop(generations=0))
    assert (result.x, result.evaluations) == (earlier.x, 0)


@pytest.mark.parametrize("graph", [ga(mu=10), RESTARTING, with_async(ga(mu=10), in_flight=3)])
def test_given_results_stay_free_without_a_cache(graph):
    rows, seen = np.array(list(np.ndindex(3, 3, 3))[::2]), []
    start = {"initial": rows, "initial_quality": ((rows - 7) ** 2).sum(axis=1)}
    problem = watched(og.Integer(0, 2, n=3), seen, **start)
    result = og.Run(graph, problem, seed=1, stop=og.Stop(generations=12)).execute()
    assert result.evaluations == len(seen) > 0
    assert not set(seen) & set(map(tuple, rows))


def test_a_run_on_given_results_alone_ends():
    problem = og.Problem(np.sum, og.Binary(1), initial=[[0], [1]], initial_quality=[0, 1])
    result = og.Run(ga(mu=1000), problem, seed=1, stop=og.Stop(evaluations=10)).execute()
    assert (result.stop_reason, result.evaluations) == ("no new solution", 0)


@pytest.mark.parametrize("cache", [True, False])
def test_a_large_warm_start_is_not_taken_for_repetition(cache):
    rows = np.random.default_rng(1).uniform(-5, 5, (12_000, 3))
    problem = og.Problem(np.sum, BOX, cache=cache, initial=rows, initial_quality=rows.sum(axis=1))
    result = og.Run(ga(mu=10), problem, seed=1, stop=og.Stop(evaluations=20)).execute()
    assert (result.stop_reason, result.evaluations) == ("evaluations", 20)
