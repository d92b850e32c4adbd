import itertools
import threading

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, minimize, nsga2, os_es, with_restarts
from opgraph.problems import ZDT1, Sphere
from opgraph.testing import assert_same

BOX = og.Real(-5, 5, n=3)


def sphere(x):
    return float(x @ x)


def solve(function, space=BOX, evaluations=2000, graph=None, **options):
    problem = og.Problem(function, space, **options)
    graph = graph or es(mu=5, rho=2, lam=20)
    return og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=evaluations)).execute()


@pytest.mark.parametrize("graph", [es(mu=5, lam=20), os_es(mu=5, max_pressure=None)])
@pytest.mark.parametrize("budget", [1, 4, 5, 6, 25, 333])
def test_the_budget_is_used_exactly_and_the_best_is_the_best_seen(graph, budget):
    seen = []
    result = solve(lambda x: seen.append(sphere(x)) or seen[-1], evaluations=budget, graph=graph)
    assert len(seen) == result.evaluations == budget
    assert result.best_quality == min(seen) == sphere(result.best_solution)
    assert (result.finished, result.stop_reason) == (True, "evaluations")


@pytest.mark.parametrize("budget", [5, 39])
def test_a_front_includes_the_rows_of_a_batch_cut_short(budget):
    seen = []
    problem = og.Problem(
        lambda x: seen.append(ZDT1(3).evaluate(x)[0]) or seen[-1], ZDT1(3).space, objectives=2
    )
    front = og.Run(nsga2(mu=20), problem, seed=1, stop=og.Stop(evaluations=budget)).execute().front
    best = {tuple(a) for a in seen if not any((b <= a).all() and (b < a).any() for b in seen)}
    assert sorted(best) == list(map(tuple, front))


def test_each_limit():
    def stopped(problem=None, **limits):
        result = og.Run(es(), problem or Sphere(3), seed=1, stop=og.Stop(**limits)).execute()
        assert result.stop_reason == next(iter(limits))
        return result

    assert stopped(generations=7).evaluations == 710
    assert stopped(generations=0).evaluations == 10
    reached = stopped(target=1e-6)
    assert reached.best_quality <= 1e-6 < reached.history["best_so_far"][-1]
    assert stopped(og.Problem(lambda x: -sphere(x), BOX, maximize=True), target=-0.01).fun >= -0.01
    assert stopped(og.Problem(lambda x: 1, BOX), stagnation=4).generations == 4
    assert stopped(seconds=0.05).seconds >= 0.05


def test_a_drawn_seed_is_recorded():
    first = og.Run(es(), Sphere(3), stop=og.Stop(generations=3))
    again = og.Run(es(), Sphere(3), seed=first.execute().seed, stop=first.stop)
    again.execute()
    assert_same(first, again)
    assert og.Run(es(), Sphere(3)).seed != first.seed


def test_history_is_what_a_callback_sees_and_can_be_thinned():
    seen = []
    run = og.Run(es(), Sphere(3), seed=1)
    result = run.execute(
        callback=lambda r: seen.append(r.scope["population/quality"]) or len(seen) == 6
    )
    assert (result.stop_reason, result.generations) == ("callback", 6)
    for name, summary in {"best": np.min, "average": np.mean, "worst": np.max}.items():
        np.testing.assert_allclose(result.history[name], summary(seen, axis=1))
    assert result.history["evaluations"].tolist() == list(range(110, 611, 100))
    thin = og.Run(es(), Sphere(3), seed=1, stop=og.Stop(generations=6), history_every=3).execute()
    assert thin.history["generation"].tolist() == [3, 6]
    np.testing.assert_array_equal(thin.history["best"], result.history["best"][2::3])
    run.execute(stop=og.Stop(generations=9))
    assert len(result.history["best"]) == 6


def test_history_takes_vectors_and_text():
    graph = es().insert_after("analyze", op.VariableAnalyzer(name="best_solution"))
    graph = graph.insert_after("analyze", op.VariableAnalyzer(name="word"))
    graph = graph.insert_after(
        "analyze", op.VariableAnalyzer(name="sigma", summary="max", label="top")
    )
    run = og.Run(graph, Sphere(3), seed=1, stop=og.Stop(generations=2), variables={"word": "12"})
    result = run.execute()
    np.testing.assert_array_equal(result.history["best_solution"][-1], result.x)
    assert result.history["word"].tolist() == ["12", "12"]
    assert result.history["top"][-1] == run.scope["population/sigma"].max()


def test_awkward_objectives_work():
    def vandal(x):
        value = sphere(x)
        x[:] = 99
        return value

    assert solve(vandal).fun == solve(sphere).fun < 1e-6
    assert solve(lambda x: x**2, og.Real(-1, 2)).fun < 1e-9
    assert solve(sphere, og.Real([-1, 2], [1, 2])).x[1] == 2
    assert solve(sphere, og.Real(2, 2, n=2)).fun == 8
    assert solve(lambda x: 0).fun == 0
    assert solve(lambda x: np.inf).fun == np.inf
    assert solve(lambda x: 0, graph=os_es(mu=5)).stop_reason == "selection pressure"
    assert solve(sphere, initial=[0, 0, 0], evaluations=1).fun == 0


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("bad", [np.nan, None])
@pytest.mark.parametrize("graph", [es(mu=5, lam=20), os_es(mu=5, rho=2)])
def test_nan_ranks_worst(maximize, bad, graph):
    sign, failures = -1 if maximize else 1, []

    def holes(x):
        return failures.append(1) or bad if x[0] < 1 else sign * sphere(x)

    result = solve(holes, maximize=maximize, graph=graph, evaluations=3001)
    assert 1 <= sign * result.fun < 1.5
    assert result.failures == len(failures)
    nothing = solve(lambda x: bad, maximize=maximize, graph=graph, evaluations=99)
    assert (nothing.best_solution, nothing.failures) == (None, 99)


def test_constraints():
    result = solve(lambda x: (sphere(x), 1 - x[0]), constraints=1, evaluations=5000)
    assert result.feasible
    assert 1 <= result.fun < 1.05
    hopeless = solve(lambda x: (sphere(x), [6 - x[0], -1]), constraints=2)
    assert (hopeless.feasible, hopeless.violation) == (False, 1)
    assert "nothing feasible" in repr(hopeless)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda x: x, {}, r"shape \(3,\).*one number"),
        (lambda x: "1.5", {}, "not str"),
        (lambda x: 1j, {}, "not complex"),
        (lambda x: {"f": 1}, {}, "not dict"),
        (lambda x: x.sum(), {"vectorized": True}, r"shape \(\).*shape \(5,\)"),
        (lambda x: x.sum(axis=0), {"vectorized": True}, r"shape \(3,\)"),
        (lambda x: 1.0, {"constraints": 1}, r"\(quality, g\)"),
        (lambda x: (1.0, [1, 2]), {"constraints": 3}, "constraints=3"),
    ],
)
def test_a_wrong_return_is_an_error_under_any_policy(function, options, message):
    for policy in (None, og.OnFailure(then="worst", retries=1)):
        run = og.Run(es(mu=5), og.Problem(function, BOX, **options), on_failure=policy)
        with pytest.raises(og.ObjectiveError, match=f"evaluate_initial.*{message}"):
            run.execute(stop=og.Stop(evaluations=50))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: es(mu=10, lam=5), "lam=5 is less than mu=10"),
        (lambda: es(mu=2, rho=3), "rho=3 exceeds mu=2"),
        (lambda: es(mu=2.5), "mu must be a whole number"),
        (lambda: es(plus="no"), "plus must be True or False"),
        (lambda: es(lamb=5), "Did you mean 'lam'"),
        (lambda: es(crossover=op.AverageCrossover), "Call it first"),
        (lambda: os_es(success_ratio=1.5), r"success_ratio must lie in \[0, 1\]"),
        (lambda: os_es(comparison_factor=np.nan), "comparison_factor"),
        (lambda: os_es(sucess_ratio=1), "Did you mean 'success_ratio'"),
        (lambda: og.Real([0, 2], [1, 1]), "variable 1 are reversed"),
        (lambda: og.Real(0, np.nan), "upper bounds hold NaN"),
        (lambda: og.Real([0, 0], [1, 1, 1]), "lower has 2 values"),
        (lambda: og.Integer(0, 1.5), "whole numbers"),
        (lambda: og.Stop(evaluation=5), "Did you mean 'evaluations'"),
        (lambda: og.Stop(evaluations=0), "evaluations must be at least 1"),
        (lambda: og.Problem(sphere, BOX, maximise=True), "Did you mean 'maximize'"),
        (lambda: og.Problem(sphere, BOX, initial=[9, 0, 0]), "Row 0 of initial"),
        (lambda: og.Problem(sphere, [(0, 1)]), "og.Real"),
        (lambda: og.Run(es, Sphere(2)), "graph must be"),
        (lambda: og.Run(es(), Sphere(2), stop=100), "og.Stop"),
        (lambda: og.Run(es(), Sphere(2)).execute(), "no way to stop"),
        (lambda: og.Run(os_es(max_pressure=None), Sphere(2)).execute(), "no way to stop"),
        (
            lambda: og.Run(with_restarts(os_es(), max_restarts=None), Sphere(2)).execute(),
            "no way to stop",
        ),
        (lambda: op.TournamentSelector(siz=2), "Did you mean 'size'"),
        (lambda: minimize(sphere, (-5, 5)), "pair per variable"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("source", ["objective", "operator", "callback", "thread"])
def test_pausing_changes_nothing(source):
    calls, run = itertools.count(1), None

    def objective(x):
        if next(calls) % 7 == 0 and run and source in ("objective", "thread"):
            thread = threading.Thread(target=run.pause)
            thread.run() if source == "objective" else (thread.start(), thread.join())
        return sphere(x)

    @og.operator
    def pause(run):
        if source == "operator":
            run.pause()

    def new():
        graph = os_es(mu=5, batch_size=10).insert_after("mutate", pause())
        return og.Run(graph, og.Problem(objective, BOX), seed=1, stop=og.Stop(evaluations=200))

    run, stops = new(), []
    while not run.execute(callback=lambda r: source == "callback" and r.pause()).finished:
        stops.append((run.evaluations, run.next_node))
    assert next(calls) == 201
    if source in ("objective", "thread"):
        assert [count for count, _ in stops] == list(range(7, 200, 7))
    elif source == "operator":
        assert {node for _, node in stops} == {"generations/offspring_selection/evaluate"}
    assert len(stops) > 3
    paused, run, source = run, None, None
    plain = new()
    plain.execute()
    assert_same(paused, plain)


def test_a_run_cannot_execute_twice_at_once():
    run = og.Run(es(), Sphere(2), stop=og.Stop(generations=2))
    with pytest.raises(og.NodeError, match="already executing"):
        run.execute(callback=lambda r: r.execute())
    assert run.execute().generations == 2


@pytest.mark.parametrize(("given", "expected"), [(None, 50), (999, 999)])
def test_the_horizon_is_fixed_at_the_start(given, expected):
    @og.operator(on=".")
    def plan(record, horizon=None):
        record(horizon=horizon)

    run = og.Run(es(lam=10).insert_after("analyze", plan()), Sphere(2), horizon=given)
    run.execute(stop=og.Stop(evaluations=50))
    assert set(run.execute(stop=og.Stop(evaluations=200)).history["horizon"]) == {expected}
