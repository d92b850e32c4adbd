"""The surrogate spares evaluations, and none of its values passes for the objective's."""

import numpy as np
import pytest
from scipy.stats import kendalltau

import opgraph as og
from opgraph import algorithms as al
from opgraph import testing
from opgraph.algorithms import cma_es, with_surrogate
from opgraph.operators.methods.surrogate.model import concordance, fit
from opgraph.problems import Ellipsoid, Rosenbrock, Sphere

BOX = og.Real(-5, 5, n=3)


def bowl(x):
    return float(np.square(x - 1).sum() + 0.1 * np.sum((x - 1) ** 4))


def solve(graph, problem, evaluations, target=None, **options):
    stop = og.Stop(evaluations=evaluations, target=target)
    return og.Run(graph, problem, seed=1, stop=stop).execute(**options)


@pytest.mark.parametrize("local", [False, True])
def test_the_model_recovers_a_quadratic_and_its_optimum_within_bounds(local):
    rng = np.random.default_rng(0)
    root, points = rng.normal(size=(4, 4)), rng.normal(size=(60, 4))
    values = np.square(points @ root).sum(axis=1, keepdims=True)
    model = fit(points[:30], values[:30], local=local)
    assert model(points[30:]) == pytest.approx(values[30:])
    lower, curvature = np.array([0.1, -9, -9, -9]), root @ root.T
    rest = np.linalg.solve(curvature[1:, 1:], -0.1 * curvature[1:, 0])
    assert model.descents(lower, np.full(4, 9.0))[0] == pytest.approx([0.1, *rest])


def test_concordance_is_kendalls_tau():
    a, b = np.random.default_rng(0).integers(0, 6, (2, 20))
    assert concordance(a, a + b) == pytest.approx(kendalltau(a, a + b).statistic)


def test_a_quadratic_is_solved_soon_after_it_is_determined():
    result = solve(with_surrogate(cma_es()), Ellipsoid(5, rotation=True), 60, 1e-8)
    assert result.stop_reason == "target"


@pytest.mark.parametrize(
    "graph",
    [
        al.with_restarts(cma_es()),
        al.os_cma_es(reference="median"),
        al.es(mu=4, lam=20),
        al.es(mu=4, lam=20, plus=True),
        al.ga(mu=20),
        al.de(mu=12, shrink=False),
    ],
    ids=["cma_es", "os_cma_es", "es", "plus", "ga", "de"],
)
@pytest.mark.slow
def test_ranking_alone_spares_evaluations(graph):
    plain = solve(graph, og.Problem(bowl, BOX), 5000, 1e-3)
    spared = solve(with_surrogate(graph, optimum=False), og.Problem(bowl, BOX), 5000, 1e-3)
    assert spared.evaluations < 0.7 * plain.evaluations


@pytest.mark.parametrize(
    "graph",
    [
        with_surrogate(al.es(mu=6, lam=12, plus=True)),
        with_surrogate(al.with_augmented_lagrangian(cma_es())),
        with_surrogate(al.de(mu=8)),
        al.with_offspring_selection(with_surrogate(al.ga(mu=8)), success_ratio=0.2),
        al.with_islands(with_surrogate(al.ga(mu=8)), islands=2),
        al.in_sequence((with_surrogate(cma_es()), 0.5), al.es(mu=6, lam=12, plus=True)),
    ],
    ids=["plus", "lagrangian", "de", "selection", "islands", "sequence"],
)
def test_only_true_values_are_seen(graph):
    true = {}

    def objective(x):
        if x[2] > 3:
            return None
        true[x.tobytes()] = -bowl(x)
        return og.Outcome(-bowl(x), g=[x[0] - 0.5], extras={"first": x[0]})

    def look(run):
        for x, quality in zip(
            *(run.scope[f"population/{c}"] for c in ("solution", "quality")), strict=True
        ):
            assert np.isnan(quality) or quality == true[x.tobytes()]

    problem = og.Problem(objective, BOX, constraints=1, maximize=True)
    result = solve(graph, problem, 90, callback=look)
    assert result.feasible and result.best_quality == true[result.x.tobytes()]
    assert result.best_extras == {"first": result.x[0]}
    for name in ("best", "worst"):
        assert set(result.history[name][np.isfinite(result.history[name])]) <= set(true.values())


def test_integers_and_log_scales():
    space = {"rate": og.Real(1e-4, 1, log=True), "k": og.Integer(0, 20, n=2)}
    problem = og.Problem(lambda x: (np.log10(x["rate"]) + 3) ** 2 + bowl(x["k"] - 6), space)
    assert solve(with_surrogate(cma_es()), problem, 150, 1e-6).stop_reason == "target"


def test_known_integers_do_not_keep_new_ones_from_being_evaluated():
    problem = og.Problem(lambda x: np.abs(x - 2).sum(), og.Integer(0, 3, n=2))
    assert solve(with_surrogate(cma_es()), problem, 80, 0).stop_reason == "target"


@pytest.mark.slow
def test_it_conforms():
    testing.check_algorithm(with_surrogate(cma_es()), Rosenbrock(2))


def test_it_evaluates_in_multiples_of_the_batch():
    sizes = []
    problem = og.Problem(lambda x: sizes.append(len(x)) or [*map(bowl, x)], BOX, vectorized=True)
    solve(with_surrogate(cma_es(lam=16), batch=4), problem, 80)
    assert min(sizes) == 4 and not any(size % 4 for size in sizes)


def test_it_learns_from_what_an_earlier_stage_hands_over():
    first = al.de(mu=30), og.Stop(generations=1)
    graph = al.in_sequence(first, with_surrogate(al.es(mu=1, lam=5)))
    assert solve(graph, Ellipsoid(3, rotation=True), 61).best_quality < 1e-8


@pytest.mark.parametrize(
    ("make", "problem", "message"),
    [
        (al.ga, og.Problem(sum, og.Permutation(4)), "numbers that have an order"),
        (al.ga, Sphere(500), "fewer than 500"),
        (al.nsga2, og.Problem(list, BOX, objectives=3), "one objective"),
        (al.quasi_newton, Sphere(2), "needs no surrogate"),
        (lambda: al.with_islands(al.ga()), Sphere(2), "to the members first"),
        (lambda: al.with_local_search(al.ga()), Sphere(2), "in_sequence"),
        (lambda: al.with_async(al.ga()), Sphere(2), "Leave out with_async"),
        (lambda: with_surrogate(al.ga()), Sphere(2), "already"),
        (lambda: al.with_epsilon_level(with_surrogate(al.ga())), Sphere(2), "Apply it first"),
    ],
)
def test_refusals(make, problem, message):
    with pytest.raises(ValueError, match=message):
        og.Run(with_surrogate(make()), problem)
