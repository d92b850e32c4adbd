import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import cma_es

SPACE = og.Real(-5, 5, n=3)
ROWS = np.vstack([np.random.default_rng(0).uniform(-4, -2, (30, 3)), [[3.0, 3.0, 3.1]]])


def cost(x):
    return ((x - 3) ** 2).sum(axis=-1)


@pytest.mark.parametrize("count", [2, 31])
def test_all_starting_rows_are_evaluated_and_the_search_goes_on_from_the_best(count):
    run = og.Run(cma_es(sigma=0.01), og.Problem(None, SPACE, initial=ROWS[-count:]), seed=1)
    first = run.ask()
    assert np.array_equal(first[:count], ROWS[-count:])
    run.tell(cost(first))
    assert np.abs(run.ask() - ROWS[-1]).max() < 0.05


def test_given_solutions_come_before_the_problems_and_cost_nothing():
    given = og.Population({"solution": ROWS, "quality": cost(ROWS)})
    graph = cma_es(sigma=0.01).insert_after(
        "parameters", op.Assign(values={"given_solutions": given}), name="give"
    )
    run = og.Run(graph, og.Problem(None, SPACE, initial=[0, 0, 0]), seed=1)
    assert np.abs(run.ask() - ROWS[-1]).max() < 0.05


@pytest.mark.parametrize(
    ("lower", "upper", "start"),
    [(0, 300, 2), (0, 1e9, 2), (-1e20, 0, -2), (1e6, None, 1e6 + 2), (-1e6, 1e6, 1e6 - 2)],
)
def test_sigma_is_honoured_beside_one_end_of_a_wide_range(lower, upper, start):
    problem = og.Problem(None, og.Real(lower, upper, n=2), initial=[start] * 2)
    first = og.Run(cma_es(sigma=0.5, lam=400), problem, seed=1).ask()
    assert first.std(axis=0) == pytest.approx(0.5, rel=0.12)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_optimum_on_the_near_bound_is_found_under_a_vast_one(sign):
    space, goal = og.Real(*sorted([0, sign * 1e20]), n=2), sign * np.array([-1, 1])
    problem = og.Problem(lambda x: ((x - goal) ** 2).sum(), space, initial=[2 * sign] * 2)
    result = og.Run(cma_es(sigma=0.5), problem, seed=1).execute()
    assert result.best_solution == pytest.approx([0, sign], abs=1e-6)


def test_samples_that_cannot_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr("opgraph.base.sizes._memory", lambda: 400e6)
    problem = og.Problem(sum, og.Real(0, 1, n=10**5))
    with pytest.raises(ValueError, match="lam=45 and n=100,000, needs about 0.6 GB"):
        og.Run(cma_es(lam=45, diagonal=True), problem, stop=og.Stop(evaluations=1000))
