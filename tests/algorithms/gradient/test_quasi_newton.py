"""`quasi_newton`, against known optima, SciPy and the optimality conditions."""

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import rosen

import opgraph as og
from opgraph import algorithms, testing
from opgraph.algorithms import quasi_newton
from opgraph.operators.methods.sqp import quadratic

BOX = og.Real(-5, 5, n=3)


def sphere(x):
    return np.square(x - 1).sum()


def hs71(x):
    return og.Outcome(x[0] * x[3] * x[:3].sum() + x[2], [25 - x.prod()], [x @ x - 40])


def solve(function, space=BOX, graph=None, budget=3000, **options):
    problem = og.Problem(function, space, **options)
    stop = og.Stop(evaluations=budget)
    return og.Run(graph or quasi_newton(), problem, seed=1, stop=stop).execute()


@pytest.mark.parametrize("seed", range(30))
def test_the_quadratic_programme_meets_the_optimality_conditions(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 9, 2)
    root, g, rows = rng.normal(size=(n, n)), 5 * rng.normal(size=n), rng.normal(size=(m, n))
    hessian, room = root @ root.T + 0.1 * np.eye(n), rng.random((2, n)) * [[-1], [1]]
    limits = rows @ rng.uniform(*room) + rng.random(m) * (rng.random(m) < 0.5)
    rows, limits = np.vstack([rows, rows[:1]]), np.append(limits, limits[0])
    with np.errstate(all="ignore"):
        step, multipliers, b_step, missed = quadratic.solve(
            lambda a: a @ np.linalg.inv(hessian), g, rows, limits, room
        )
    slack, force = limits - rows @ step, g + hessian @ step + rows.T @ multipliers
    assert slack.min() > -1e-9 and multipliers.min() >= 0 and missed.max() < 1e-9
    assert np.abs(slack * multipliers).max() < 1e-6 and b_step == pytest.approx(
        hessian @ step, abs=1e-6
    )
    assert np.clip(step - force, *room) == pytest.approx(step, abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_the_quadratic_programme_copes_with_equalities_and_contradictions(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 6), rng.integers(2, 14)
    root, g, rows = rng.normal(size=(n, n)), 5 * rng.normal(size=n), rng.normal(size=(m, n))
    hessian, room = root @ root.T + 0.1 * np.eye(n), rng.random((2, n)) * [[-1], [1]]
    limits = rows @ rng.uniform(*room) + rng.normal(size=m) * (seed % 2)
    rows, limits = np.vstack([rows, -rows[:2]]), np.append(limits, -limits[:2])
    with np.errstate(all="ignore"):
        step, multipliers, _, missed = quadratic.solve(
            lambda a: a @ np.linalg.inv(hessian), g, rows, limits, room
        )
    slack, force = limits + missed - rows @ step, g + hessian @ step + rows.T @ multipliers
    assert slack.min() > -1e-7 and np.abs(slack[multipliers > 1e-6]).max(initial=0) < 1e-7
    assert np.clip(step - force, *room) == pytest.approx(step, abs=1e-5)
    assert (missed.max() < 1e-7) == scipy.optimize.linprog(g, rows, limits, bounds=room.T).success


def test_it_needs_about_as_many_evaluations_as_slsqp():
    start, seen = [1, 5, 5, 1], set()

    def part(x):
        seen.add(x.tobytes())
        return hs71(x)

    kinds = [
        {"type": "ineq", "fun": lambda x: -part(x).g[0]},
        {"type": "eq", "fun": lambda x: part(x).h},
    ]
    peer = scipy.optimize.minimize(
        lambda x: part(x).quality, start, bounds=[(1, 5)] * 4, constraints=kinds, tol=1e-12
    )
    options = {"constraints": 1, "equalities": 1, "tolerance": 1e-8, "initial": start}
    result = solve(hs71, og.Real(1, 5, n=4), **options)
    assert result.feasible and result.stop_reason == "converged"
    assert result.x == pytest.approx(peer.x, abs=1e-5) and result.evaluations <= 1.3 * len(seen)


@pytest.mark.parametrize("memory", [None, 5])
@pytest.mark.parametrize("scale", [1e-20, -1e200])
def test_the_cost_may_have_any_scale_and_direction(memory, scale):
    graph, options = quasi_newton(memory=memory), {"maximize": scale < 0, "initial": [0, 0, 0]}
    result = solve(lambda x: scale * (1 + rosen(x)), graph=graph, **options)
    assert result.x == pytest.approx(1, abs=1e-4) and result.stop_reason == "converged"


def test_differences_come_in_one_batch_within_the_bounds():
    batches = []

    def rows(x):
        batches.append(x)
        return np.square(x - [9, 1, -9]).sum(axis=1)

    result = solve(rows, vectorized=True, initial=[5, -5, 0])
    assert len(batches[1]) == 3 and np.abs(np.vstack(batches)).max() <= 5
    assert result.x == pytest.approx([5, 1, -5])


@pytest.mark.parametrize("equalities", [0, 1])
def test_limited_memory_finds_many_active_bounds(equalities):
    centre = 2 * np.sin(np.arange(30))

    def rows(x):
        cost = (np.arange(1, 31) * np.square(x - centre)).sum(axis=1)
        return og.Outcome(cost, h=x.sum(axis=1) - 3 if equalities else None)

    def best(price):
        return np.clip(centre - price / np.arange(1, 31), -1, 1)

    price = scipy.optimize.brentq(lambda p: best(p).sum() - 3, -99, 99) if equalities else 0
    graph, options = quasi_newton(memory=5), {"equalities": equalities, "tolerance": 1e-8}
    result = solve(rows, og.Real(-1, 1, n=30), graph, vectorized=True, **options)
    assert result.x == pytest.approx(best(price), abs=1e-3)


def test_log_scales_open_bounds_and_parts():
    space = {
        "rate": og.Real(1e-9, 1, log=True),
        "at": og.Real(None, None, n=2),
        "k": og.Integer(0, 5),
    }
    start = {"rate": 0.1, "at": [1, 0], "k": 4}
    result = solve(
        lambda x: (np.log10(x["rate"]) + 6) ** 2 + sphere(x["at"] / 1e3), space, initial=start
    )
    assert [result.x["rate"] * 1e9, *result.x["at"]] == pytest.approx([1e3] * 3, rel=1e-5)
    assert (result.x["k"], result.stop_reason) == (4, "converged in the real variables")
    with pytest.raises(og.GraphError, match="has none"):
        solve(sum, og.Integer(0, 5, n=2))


@pytest.mark.parametrize("beyond", [None, np.inf, 1e20])
def test_it_slides_along_a_wall(beyond):
    result = solve(lambda x: sphere(x) if x[0] < 0 else beyond, initial=[-4, 4, 3])
    assert result.x == pytest.approx([0, 1, 1], abs=1e-4) and result.stop_reason == "converged"


def test_it_leaves_a_failed_start_and_a_contradictory_linearisation():
    assert solve(lambda x: sphere(x) if x[0] < 2 else None, initial=[4, 4, 4]).fun < 1e-12
    result = solve(lambda x: (x.sum(), [x @ x - 3]), equalities=1, initial=[0, 0, 0])
    assert result.feasible and result.x == pytest.approx(-1, abs=1e-3)


def test_a_tiny_start_does_not_hide_a_far_feasible_point():
    def far(x):
        return x[0], [x[0] - 900 + 1000 * np.sin(x[1]), np.sin(x[1]) - 0.1]

    space = og.Real([0, -1], [1200, 1])
    assert solve(far, space, budget=100, equalities=2, initial=[1e-3, 0]).fun == pytest.approx(800)


def test_it_says_why_it_ends():
    rng = np.random.default_rng(0)
    noisy = solve(lambda x: sphere(x) + 1e-6 * rng.normal())
    assert noisy.stop_reason == "noise" and sphere(noisy.x) < 1e-4
    assert solve(lambda x: 1.0).stop_reason == "plateau"
    assert solve(lambda x: None).stop_reason == "no finite quality"
    apart = solve(lambda x: (sphere(x), [x @ x + 1]), constraints=1)
    assert apart.stop_reason == "no step lowers the violation" and apart.violation < 1.001
    assert solve(lambda x: round(sphere(x), 3)).fun == 0


def test_it_combines():
    def wells(x):
        return (x[0] ** 2 - 4) ** 2 + x[0] + sphere(x[1:])

    best = scipy.optimize.minimize(wells, [-2, 1, 1]).fun
    assert solve(wells, initial=[2, 1, 1]).fun > best + 3
    for graph in (
        algorithms.with_restarts(quasi_newton()),
        algorithms.in_sequence((algorithms.ga(mu=50), og.Stop(generations=3)), quasi_newton()),
        algorithms.with_local_search(algorithms.ga(mu=20), quasi_newton(), share=0.1),
    ):
        assert solve(wells, graph=graph, budget=400, initial=[2, 1, 1]).fun < best + 1e-8
    testing.check_contract(quasi_newton(), og.Problem(sphere, BOX))


def test_the_quadratic_programme_is_exact_with_many_active_bounds():
    rng, n = np.random.default_rng(1), 40
    root, room = rng.normal(size=(n, n)), np.array([np.zeros(n), np.ones(n)])
    inverse, g = np.eye(n) + root @ root.T / n, rng.normal(size=n)
    with np.errstate(all="ignore"):
        step, multipliers, *_ = quadratic.solve(
            lambda a: a @ inverse, g, np.ones((1, n)), np.array([5.0]), room
        )
    force = g + np.linalg.solve(inverse, step) + multipliers
    assert (step < 1e-12).sum() > 15
    assert np.clip(step - force, *room) == pytest.approx(step, abs=1e-10)


def test_a_cost_that_is_flat_at_the_start_does_not_hold_back_the_way_to_the_equalities():
    def flat(x):
        return np.exp(-2 * x.sum()), [x @ x - 3]

    result = solve(flat, budget=90, equalities=1, initial=[3, 4, 3.5])
    assert result.feasible and result.fun == pytest.approx(np.exp(-6), rel=1e-3)


def test_the_memory_may_be_a_variable():
    graph, problem = quasi_newton(memory=og.Var("pairs")), og.Problem(sphere, BOX)
    assert og.Run(graph, problem, seed=1, variables={"pairs": 3}).execute().fun < 1e-12


@pytest.mark.parametrize("start", [[3, -2, 1], [-4, 4, 0.5], [1, 1, 1]])
def test_it_ends_from_any_start_where_the_constraints_cannot_be_met(start):
    apart = solve(lambda x: (sphere(x), [x @ x + 1]), budget=600, constraints=1, initial=start)
    assert apart.stop_reason == "no step lowers the violation" and apart.violation < 1.001


def test_an_ill_conditioned_valley_is_followed_to_its_floor():
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(4, 4)))[0]
    problem = og.Problem(
        lambda x: 100 + np.logspace(0, 6, 4) @ (turn @ (x - 3)) ** 2, og.Real(-5, 5, n=4)
    )
    run = og.Run(quasi_newton(), problem, seed=1, stop=og.Stop(evaluations=150))
    assert run.execute().fun < 100 + 1e-8


def test_in_batches_it_reaches_the_same_optimum():
    problem = og.Problem(
        hs71, og.Real(1, 5, n=4), constraints=1, equalities=1, initial=[1, 5, 5, 1]
    )
    run, sizes = og.Run(quasi_newton(batch=8), problem, seed=1), []
    while len(rows := run.ask()):
        sizes.append(len(rows))
        run.tell([hs71(x) for x in rows])
    assert run.result.feasible and run.result.fun == pytest.approx(17.0140173, abs=1e-3)
    assert set(sizes[1:]) == {8} and len(sizes) < 40
