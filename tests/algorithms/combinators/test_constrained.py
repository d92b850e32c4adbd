"""The splices for constraints: they solve equalities, fit any graph, and leave the results true."""

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph import testing

SPLICES = [al.with_augmented_lagrangian, al.with_epsilon_level]


def values(x, objectives=1):
    quality = x[:, :2] if objectives == 2 else x.sum(axis=1)
    return og.Outcome(quality, 0.2 - x[:, 2], np.square(x).sum(axis=1) - 1)


def on_sphere(objectives=1, **options):
    options |= {"objectives": objectives, "constraints": 1, "equalities": 1, "vectorized": True}
    return og.Problem(lambda x: values(x, objectives), og.Real(-2, 2, n=3), **options)


def run(graph, problem, callback=None, **limits):
    return og.Run(graph, problem, seed=1, stop=og.Stop(**limits)).execute(callback=callback)


@pytest.mark.parametrize("project", [True, False])
@pytest.mark.parametrize("splice", SPLICES)
def test_cma_es_reaches_the_optimum_on_an_equality(splice, project):
    target = 0.2 - np.sqrt(2 * 0.96) + 1e-4
    result = run(splice(al.cma_es(), project=project), on_sphere(), evaluations=4000, target=target)
    assert result.stop_reason == "target"


def test_the_multipliers_approach_lagrange_s():
    problem = og.Problem(
        lambda x: (-x @ x, [x.sum() - 2]), og.Real(-5, 5, n=2), equalities=1, maximize=True
    )
    search = og.Run(al.with_augmented_lagrangian(al.cma_es(), project=False), problem, seed=1)
    search.execute(stop=og.Stop(generations=100))
    state = search.scope["lagrangian"]
    assert state["multipliers"] * state["units"] == pytest.approx([-2], rel=1e-3)


@pytest.mark.parametrize("splice", SPLICES)
def test_nsga2_reaches_the_ends_of_a_front_on_an_equality(splice):
    result = run(splice(al.nsga2(mu=40)), on_sphere(2), evaluations=6000)
    assert result.feasible and len(result.front) > 20
    assert result.front.min(axis=0) == pytest.approx(-np.sqrt(0.96), abs=0.02)


def plain_graph():
    step = [op.NormalMutation(on="population"), op.Evaluate(), op.Sort()]
    return og.Graph([op.Create(count=8), op.Evaluate(), og.Loop(step)])


def archived():
    return al.nsga2(mu=8).insert_before("select_survivors", op.Archive(on="offspring"))


PLAIN = {
    "ga": (lambda: al.ga(mu=8), 1),
    "plus": (lambda: al.es(mu=3, lam=8, plus=True), 1),
    "os_cma_es": (al.os_cma_es, 1),
    "annealing": (al.simulated_annealing, 1),
    "annealing-2": (al.simulated_annealing, 2),
    "paes": (al.paes, 2),
    "sms_emoa": (lambda: al.sms_emoa(mu=6), 2),
    "archived": (archived, 2),
    "own": (plain_graph, 1),
}
AROUND = {
    "offspring_selection": lambda g: al.with_offspring_selection(g, at_limit="continue"),
    "islands": lambda g: al.with_islands(g, islands=2, interval=2),
    "restarts": lambda g: al.with_restarts(
        g.insert_after("analyze", op.StopOnStagnation(patience=1))
    ),
    "local_search": lambda g: al.with_local_search(g, steps=2),
    "async": lambda g: al.with_async(g, in_flight=3),
    "sequence": lambda g: al.in_sequence((g, og.Stop(generations=5)), al.quasi_newton()),
    "portfolio": lambda g: al.in_portfolio(g, al.cma_es()),
}


def assert_true_values(graph, objectives):
    problem, seen = on_sphere(objectives), []

    def check(search):
        for name in ("population", "archive"):
            if (found := search.scope.get(name)) is not None:
                quality, g, h = problem.evaluate(found["solution"])
                violation = np.maximum(g, 0) + np.maximum(np.abs(h) - 1e-4, 0)
                assert np.array_equal(found["quality"], quality)
                assert found["violation"] == pytest.approx(violation[:, 0])
        seen.append(ranked(search.scope))

    result = run(graph, problem, check, generations=12)
    assert any(seen)
    assert np.array_equal(result.front.ravel(), problem.evaluate(result.front_solutions)[0].ravel())
    assert all(np.nanmax(np.abs(result.history[k])) <= 6 for k in result.history if "best" in k)


def ranked(scope):
    inner = [] if isinstance(scope, og.Population) else scope.children
    return bool({"lagrangian", "epsilon"} & set(scope)) or any(map(ranked, inner))


@pytest.mark.parametrize("splice", SPLICES)
@pytest.mark.parametrize("name", PLAIN)
def test_any_graph_reports_true_values(name, splice):
    make, objectives = PLAIN[name]
    assert_true_values(splice(make()), objectives)


@pytest.mark.parametrize("name", AROUND)
def test_other_splices_go_before_or_after(name):
    splice, other = al.with_augmented_lagrangian, AROUND[name]
    assert_true_values(splice(other(al.ga(mu=8))), 1)
    assert_true_values(other(splice(al.ga(mu=8))), 1)


def test_the_spliced_graph_conforms():
    graph = al.with_islands(al.with_augmented_lagrangian(al.ga(mu=8)), islands=2, interval=2)
    for name in ("saving", "extending", "direction", "budget"):
        testing.CHECKS[name](graph, on_sphere())


def test_failures_stay_worst_and_no_constraint_changes_nothing():
    def flaky(x):
        return None if x[0] > 1 else (x @ x, [np.nan if x[1] > 1.5 else x.sum() - 1])

    space, graph = og.Real(-2, 2, n=2), al.with_augmented_lagrangian(al.cma_es())
    assert run(graph, og.Problem(flaky, space, equalities=1), evaluations=600).fun < 0.501
    free = og.Problem(lambda x: x @ x, space)
    assert run(graph, free, evaluations=99).fun == run(al.cma_es(), free, evaluations=99).fun


def test_what_cannot_be_spliced_is_refused():
    with pytest.raises(og.GraphError, match="already"):
        al.with_epsilon_level(al.with_augmented_lagrangian(al.ga()))
    with pytest.raises(og.GraphError, match="needs no splice"):
        al.with_epsilon_level(al.quasi_newton())


def test_only_a_graph_that_would_stall_on_an_equality_is_warned_of(recwarn):
    class Repaired(og.Problem):
        def repair(self, rows):
            return rows - rows.mean(axis=1, keepdims=True)

    for graph in (*(splice(al.ga()) for splice in SPLICES), al.quasi_newton()):
        og.Run(graph, on_sphere())
    og.Run(al.ga(), on_sphere(tolerance=0.5))
    og.Run(al.ga(), Repaired(lambda x: (x @ x, [x.sum()]), og.Real(-1, 1, n=2), equalities=1))
    short = {"evaluations": 20, "seed": 1}
    numbers = {"a": og.Real(0, 1), "k": og.Integer(0, 3)}
    al.minimize(lambda x: (x["k"], [x["a"] - 0.5]), numbers, equalities=1, **short)
    room = {"type": "ineq", "fun": sum}
    al.minimize(sum, [(0, 1)] * 2, constraints=room, algorithm=al.ga(), **short)
    assert not recwarn.list
    og.Run(al.with_restarts(al.cma_es()), on_sphere())
    (warning,) = recwarn.list
    assert "with_augmented_lagrangian(graph)" in str(warning.message)
    assert warning.filename == __file__
