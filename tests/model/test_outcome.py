"""Equalities and extra outputs, from the objective to the result."""

import pickle

import numpy as np
import pytest

import opgraph as og
from opgraph import testing
from opgraph.algorithms import cma_es, es, nsga2, with_islands

BOX, STOP = og.Real(-2, 2, n=3), og.Stop(evaluations=330)


def design(x):
    extras = {"mass": x[..., 0] + 1, "modes": x * 2}
    return og.Outcome((x**2).sum(-1), g=x[..., :2] - 1, h=x[..., 2:] - 0.5, extras=extras)


def problem(**options):
    return og.Problem(
        design, BOX, **{"constraints": 2, "equalities": 1, "tolerance": 0.1, **options}
    )


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("graph", [es(mu=4, lam=20, plus=True), cma_es(), with_islands(es(lam=20))])
def test_every_part_stays_with_its_solution(graph, vectorized):
    @og.operator
    def look(solution, extras, constraints, equalities, violation):
        assert [row["mass"] for row in extras] == list(solution[:, 0] + 1)
        assert np.array_equal(constraints, solution[:, :2] - 1)
        assert np.array_equal(equalities, solution[:, 2:] - 0.5)
        excess = np.column_stack((constraints, abs(equalities) - 0.1))
        assert np.array_equal(violation, np.maximum(excess, 0).sum(axis=1))

    graph = graph.insert_after("select_survivors", look())
    result = og.Run(graph, problem(vectorized=vectorized), seed=1, stop=STOP).execute()
    assert result.feasible and not result.violated and abs(result.x[2] - 0.5) <= 0.1
    assert result.best_extras["mass"] == result.x[0] + 1
    assert np.array_equal(result.best_extras["modes"], result.x * 2)


@pytest.mark.parametrize("check", ["engines", "saving", "extending", "ask_tell"])
def test_the_guarantee_holds(check):
    def plain(x):
        return og.Outcome(x @ x, h=[x[0]], extras={"mass": x[0]} if check != "ask_tell" else None)

    testing.CHECKS[check](es(mu=2, lam=5), og.Problem(plain, BOX, equalities=1))


def test_a_front_has_its_extras_by_row_and_by_name():
    def two(x):
        extras = {"sum": x.sum(), "side": "left"} if x[0] < 0 else None
        return og.Outcome([x @ x, (x - 1) @ (x - 1) + 4 * x[0]], extras=extras)

    run = og.Run(nsga2(mu=20), og.Problem(two, BOX, objectives=2), seed=1, stop=STOP)
    result = pickle.loads(pickle.dumps(run.execute()))
    left = result.front_solutions[:, 0] < 0
    assert left.any() and not left.all()
    sums = np.where(left, result.front_solutions.sum(axis=1), np.nan)
    np.testing.assert_array_equal(result.front_extras["sum"], sums)
    assert [row.get("side") for row in result.front_extras] == ["left" if x else None for x in left]


def test_a_users_own_column_called_extras_stays():
    @og.operator(writes="extras")
    def mine(solution):
        return np.ones(len(solution))

    graph = es().insert_after("mutate", mine())
    run = og.Run(graph, og.Problem(lambda x: x @ x, BOX), stop=og.Stop(generations=2))
    run.execute()
    assert run.scope["population/extras"].all()


@pytest.mark.parametrize("objectives", [1, 2])
def test_an_infeasible_result_names_what_fails(objectives):
    def hopeless(x):
        return og.Outcome(x[:objectives], g=[-1, 0.25], h=[0, -3])

    hard = og.Problem(hopeless, BOX, objectives=objectives, constraints=2, equalities=2)
    result = og.Run(es() if objectives == 1 else nsga2(), hard, seed=1, stop=STOP).execute()
    assert result.violated == {"g[1]": 0.25, "h[1]": 3}
    assert "h[1] by 3, g[1] by 0.25" in repr(result)


@pytest.mark.parametrize(
    ("answer", "options", "message"),
    [
        (og.Outcome(1.0), {"equalities": 1}, "needs h="),
        (og.Outcome(1.0, g=[0.0]), {}, "needs constraints="),
        (og.Outcome(1.0, h=[0, 0]), {"equalities": 1}, "equalities=1"),
        ((1.0, [0.0]), {"equalities": 1, "constraints": 1}, "og.Outcome"),
        (og.Outcome(1.0, extras=[1]), {}, "map names"),
        (og.Outcome(1.0, extras={"model": object()}), {}, "'model' must be a number"),
    ],
)
def test_a_wrong_outcome_is_explained(answer, options, message):
    with pytest.raises(og.ObjectiveError, match=message):
        og.Run(es(), og.Problem(lambda x: answer, BOX, **options), stop=STOP).execute()


def test_outcomes_can_be_told():
    run = og.Run(es(mu=3, lam=6), problem(), seed=1, stop=og.Stop(evaluations=30))
    while len(rows := run.ask()):
        run.tell([design(x) for x in rows])
    expected = og.Run(run.graph, problem(), seed=1, stop=run.stop)
    expected.execute()
    testing.assert_same(run, expected)
