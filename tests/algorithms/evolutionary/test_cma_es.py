"""CMA-ES and OS-CMA-ES as users run and edit them."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import opgraph as og
from opgraph import operators as op
from opgraph import testing
from opgraph.algorithms import cma_es, os_cma_es, with_offspring_selection
from opgraph.problems import Ellipsoid, Rosenbrock, Sphere

THESIS = {"lam": 10, "sigma": 0.5, "active": False, "boundary": "resample"}


def solve(graph, problem, evaluations=30_000, target=1e-8, seed=1):
    stop = og.Stop(evaluations=evaluations, target=target)
    return og.Run(graph, problem, seed=seed, stop=stop).execute()


def bowl(centre, space, scale=1.0, **options):
    return og.Problem(
        lambda x: np.square((x - centre) / scale).sum(axis=1), space, vectorized=True, **options
    )


@pytest.mark.parametrize("weights", ["log", "linear", "equal"])
@pytest.mark.parametrize("boundary", ["hold", "fold", "resample"])
def test_it_learns_a_rotated_ellipsoid(weights, boundary):
    graph = cma_es(weights=weights, boundary=boundary)
    assert solve(graph, Ellipsoid(6, rotation=True), 5000).stop_reason == "target"


@pytest.mark.slow
def test_the_active_update_saves_evaluations():
    active, passive = (solve(cma_es(active=a), Ellipsoid(15)).evaluations for a in (True, False))
    assert active < 0.85 * passive


@pytest.mark.slow
def test_diagonal_learns_scales_faster_and_holds_no_matrix():
    assert solve(cma_es(diagonal=True), Ellipsoid(40), 15_000).stop_reason == "target"
    run = og.Run(cma_es(diagonal=True), Sphere(20_000), seed=1)
    run.execute(stop=og.Stop(generations=2))
    assert run.scope["covariance"].shape == run.scope["factor"].shape == (20_000,)


@pytest.mark.parametrize("lam", [None, 2, 3, 300])
@pytest.mark.parametrize("diagonal", [False, True])
def test_any_population_size_in_one_and_three_dimensions(lam, diagonal):
    for n in (1, 3):
        assert solve(cma_es(lam=lam, diagonal=diagonal), Sphere(n)).stop_reason == "target"


def test_an_optimum_on_many_bounds():
    centre = np.array([2.0, -2.0, 0.5, 1.0] * 3)
    result = solve(cma_es(), bowl(centre, og.Real(-1, 1, n=12)), 6000, target=6 + 1e-9)
    assert result.x == pytest.approx(centre.clip(-1, 1), abs=1e-4)


def test_variables_of_very_different_scales_and_fixed_ones():
    scale = np.array([1e-12, 1.0, 1e15, 1.0, 1e-3])
    upper = scale * [1, 1, 1, 0, 1]
    result = solve(cma_es(), bowl(0.3 * upper, og.Real(0, upper), scale), 1200)
    assert result.stop_reason == "target"


def test_wide_bounds_and_tiny_qualities_do_not_end_the_run_early():
    result = solve(cma_es(), bowl(1e-3, og.Real(-1e12, 1e12, n=3), 1e20), target=None)
    assert result.stop_reason == "converged"
    assert result.x == pytest.approx(1e-3, abs=1e-10)


def test_constraints_and_maximisation():
    def objective(x):
        return -np.square(x).sum(axis=1), 1 - x[:, 0] - x[:, 1]

    space = og.Real(-5, 5, n=4)
    problem = og.Problem(objective, space, maximize=True, constraints=1, vectorized=True)
    for graph in (cma_es(), os_cma_es(reference="median")):
        assert solve(graph, problem, target=-0.5 - 1e-6).stop_reason == "target"


def test_failed_evaluations_are_avoided():
    problem = og.Problem(lambda x: x @ x if x[0] < 0.1 else None, og.Real(-1, 1, n=4))
    result = solve(cma_es(), problem)
    assert result.failures and result.stop_reason == "target"


@pytest.mark.parametrize(
    ("function", "space", "reason"),
    [
        (lambda x: 1.0, og.Real(0, 1, n=3), "quality no longer changes"),
        (lambda x: np.nan, og.Real(0, 1, n=3), "no finite quality"),
        (lambda x, rng: rng.random(), og.Real(0, 1, n=2), "quality no longer improves"),
        (lambda x: x @ x, og.Real(2, 2, n=3), "converged"),
        (
            lambda x: abs(x[0] - x[1]) * 1e20 + x @ x,
            og.Real(-1, 1, n=2),
            "ill-conditioned covariance",
        ),
    ],
)
def test_it_stops_by_itself(function, space, reason):
    assert solve(cma_es(), og.Problem(function, space), target=None).stop_reason == reason


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize(
    "function", [lambda x: 0 * x[:, 0], Rosenbrock(2).function, Sphere(2).function]
)
def test_it_stays_finite_without_its_stop_criteria(function, diagonal):
    graph = (
        cma_es(lam=40, diagonal=diagonal).remove("stop_on_stagnation").remove("stop_on_collapse")
    )
    run = og.Run(graph, og.Problem(function, og.Real(-2, 2, n=2), vectorized=True), seed=1)
    assert run.execute(stop=og.Stop(generations=2500)).failures == 0
    assert all(np.isfinite(run.scope[name]).all() for name in ("mean", "sigma", "covariance"))


def test_starting_solutions_are_evaluated_and_the_first_is_the_mean():
    initial = np.array([[-1.0, 0.3, 0.99], [0.5, 0.5, 0.5]])
    run = og.Run(cma_es(sigma=1e-4), bowl(0, og.Real(-1, 1, n=3), initial=initial), seed=1)
    rows = run.ask()
    assert np.array_equal(rows[:2], initial)
    assert np.abs(rows[2:] - initial[0]).max() < 1e-3


@og.operator(writes="solution")
def jitter(solution, rng, *, scale):
    return solution + scale * rng.standard_normal(solution.shape)


@og.operator(writes="solution")
def inject(solution, rng, *, at=None):
    solution = solution.copy()
    solution[0] = rng.uniform(-5, 5, solution.shape[1]) if at is None else at
    return solution


def test_the_update_uses_the_solutions_as_evaluated():
    run = og.Run(cma_es(sigma=0.1).insert_after("mutate", jitter(scale=0.01)), Sphere(5), seed=2)
    run.execute(stop=og.Stop(generations=25))
    expected = np.maximum(run.scope["weights"], 0) @ run.scope["population/solution"]
    run.execute(stop=og.Stop(generations=26))
    assert run.scope["mean"] == pytest.approx(expected)


@pytest.mark.parametrize("diagonal", [False, True])
def test_it_converges_despite_jitter_and_wild_injections(diagonal):
    graph = cma_es(diagonal=diagonal)
    assert solve(graph.insert_after("mutate", jitter(scale=1e-3)), Sphere(8), 4000).fun < 1e-4
    assert solve(graph.insert_after("mutate", inject()), Ellipsoid(8), 8000).fun < 1e-8


def test_a_good_injected_solution_draws_the_mean():
    graph = cma_es(sigma=1e-3).insert_after("mutate", inject(at=0.0))
    run = og.Run(graph, Sphere(8), seed=1)
    run.execute(stop=og.Stop(generations=120))
    assert np.abs(run.scope["mean"]).max() < 1e-2


def test_a_migrant_without_the_columns_of_cma_es_is_learnt_from():
    run = og.Run(cma_es(sigma=0.01), bowl(0, og.Real(-5, 5, n=3), initial=[3, 3, 3]), seed=1)
    run.execute(stop=og.Stop(generations=1))
    migrant = og.Population({"solution": [[0.0, 3, 3]], "quality": [18.0]})
    run.scope["population"] = og.Population.merge([run.scope["population"], migrant])
    before = run.scope["mean"][0]
    run.execute(stop=og.Stop(generations=2))
    assert 0.005 < before - run.scope["mean"][0] < 0.1


def test_a_variable_of_the_wrong_shape_is_reported():
    graph = cma_es().insert_after("recombine", op.Assign(values={"mean": np.zeros(2)}))
    with pytest.raises(og.NodeError, match="keep its shape"):
        solve(graph, Sphere(5))


@pytest.mark.slow
def test_the_bits_do_not_depend_on_blas_threads():
    runs = [og.Run(cma_es(), Sphere(150), seed=1, stop=og.Stop(generations=20)) for _ in range(2)]
    for threads, run in enumerate(runs, 1):
        with threadpool_limits(threads):
            run.execute()
    testing.assert_same(*runs)


@pytest.mark.parametrize(
    ("options", "problem", "message"),
    [
        ({"lam": 1}, Sphere(2), "lam must be at least 2"),
        ({"sigma": 0}, Sphere(2), "sigma must lie in"),
        ({"sigma": [1, 2, 3]}, Sphere(2), "3 values for 2 variables"),
        ({"weights": "linar"}, Sphere(2), "linear"),
        ({"boundary": "clip"}, Sphere(2), "boundary cannot be"),
        ({}, Sphere(20_000), "diagonal=True"),
        ({}, og.Problem(sum, og.Binary(3)), "space is Binary"),
        ({}, og.Problem(list, og.Real(0, 1, n=2), objectives=2), "one objective"),
    ],
)
def test_refusals(options, problem, message):
    with pytest.raises(ValueError, match=message):
        og.Run(cma_es(**options), problem)


def test_os_cma_es_is_the_splice():
    assert os_cma_es() == with_offspring_selection(cma_es())
    spliced = with_offspring_selection(cma_es(lam=8), reference="median", success_ratio=0.5)
    assert os_cma_es(lam=8, reference="median", success_ratio=0.5) == spliced
    testing.check_algorithm(spliced)


def test_the_thesis_algorithm_stalls_and_names_the_remedy():
    result = solve(os_cma_es(**THESIS, success_ratio=0.1), Rosenbrock(20))
    assert "reference='median'" in result.stop_reason
    assert result.generations < 20 and result.fun > 50


def test_the_median_repairs_it():
    plain = solve(cma_es(**THESIS), Rosenbrock(20))
    repaired = solve(os_cma_es(**THESIS, reference="median"), Rosenbrock(20))
    assert plain.stop_reason == repaired.stop_reason == "target"
    assert repaired.evaluations < 1.5 * plain.evaluations


def test_the_batch_size_leaves_the_population_size_alone():
    run = og.Run(os_cma_es(lam=12, batch_size=5, reference="median"), Sphere(4), seed=1)
    result = run.execute(stop=og.Stop(generations=5))
    assert len(run.scope["population"]) == 12 and (result.evaluations - 12) % 5 == 0
