"""The algorithms for several objectives, their archives and their splices, in whole runs."""

import tracemalloc

import moocore
import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph import testing
from opgraph.algorithms import (
    es,
    esp,
    hype,
    ibea,
    moead,
    nsga2,
    nsga3,
    sms_emoa,
    spea2,
    with_offspring_selection,
)
from opgraph.problems import BNH, DTLZ2, ZDT1, Sphere

ALGORITHMS = [nsga2, spea2, sms_emoa, hype, ibea, esp, nsga3, moead]
VARIANTS = {
    **{f"sms{v}": sms_emoa(mu=12, variant=v, lam=v) for v in (2, 3, 4, 5)},
    "sms_sampled": sms_emoa(mu=12, method="sampled", samples=500),
    "hype_tournament": hype(mu=12, mating="tournament", remember=False),
    "hype_sampled": hype(mu=12, method="sampled", samples=500),
    "hype_fresh": hype(mu=12, method="sampled", samples=200, reuse_samples=False),
    "rhv": hype(mu=12, fitness="exclusive", method="exact"),
    "hype_one_shot": hype(mu=12, removal="one_shot"),
    "rs": hype(mu=12, fitness="constant"),
    "ibea_hv": ibea(mu=12, indicator="hypervolume"),
    "os_nsga2": with_offspring_selection(nsga2(mu=12)),
    "os_sms": with_offspring_selection(sms_emoa(mu=12)),
    "archive": nsga2(mu=12).insert_after("evaluate", op.Archive(size=8)),
}
GRAPHS = {**{a.__name__: a(mu=12) for a in ALGORITHMS}, **VARIANTS}


def run(graph, problem, evaluations=300, seed=1):
    started = og.Run(graph, problem, seed=seed, stop=og.Stop(evaluations=evaluations))
    started.execute()
    return started


def of(function, objectives=2, n=3, **options):
    space = og.Real(0, 1, n=n)
    return og.Problem(function, space, objectives=objectives, vectorized=True, **options)


def watched(problem):
    seen = []

    def function(x):
        seen.append(problem.evaluate(x))
        return seen[-1]

    return of(function, problem.objectives, problem.space.n), seen


def distinct_front(points):
    return np.unique(moocore.filter_dominated(points), axis=0)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_converges_on_zdt1(algorithm):
    result = run(algorithm(mu=30), ZDT1(n=8), 4500).result
    assert moocore.hypervolume(result.front, ref=[1.1, 1.1]) > 0.84
    assert result.history["front_size"][-1] == len(result.front)
    assert result.history["best_2"][-1] == result.front[:, 1].min()


@pytest.mark.slow
def test_hype_beats_random_selection_with_many_objectives():
    problem = DTLZ2(n=10, objectives=6)
    fronts = [
        run(hype(mu=20, samples=2000, fitness=fitness), problem, 1000).result.front
        for fitness in ("shared", "constant")
    ]
    ours, random = (moocore.hypervolume(front, ref=[1.1] * 6) for front in fronts)
    assert ours > 2 * random


def test_hype_runs_with_50_objectives():
    assert run(hype(mu=10, samples=500), DTLZ2(n=55, objectives=50), 50).result.front.shape[1] == 50


@pytest.mark.slow
@pytest.mark.parametrize("name", VARIANTS)
def test_variants_conform(name):
    problem = testing.sample_problems(VARIANTS[name])["real-3-constrained"]
    for check in ("extending", "direction", "saving"):
        testing.CHECKS[check](VARIANTS[name], problem)


@pytest.mark.parametrize("m", [2, 3])
@pytest.mark.parametrize("name", GRAPHS)
def test_the_scale_of_an_objective_changes_nothing(name, m):
    problem, scale = DTLZ2(n=4, objectives=m), np.array([2.0**30, 1, 2.0**-30])[:m]
    plain = run(GRAPHS[name], problem).result
    scaled = run(GRAPHS[name], of(lambda x: problem.evaluate(x) * scale, m, 4)).result
    np.testing.assert_array_equal(scaled.front, plain.front * scale)


AWKWARD = {
    "flat": lambda x: np.ones((len(x), 3)),
    "constant": lambda x: np.c_[x[:, 0], 1 - x[:, 0], np.zeros(len(x))],
    "one_point": lambda x: np.c_[x[:, 0], x[:, 0], x[:, 0]],
    "ties": lambda x: np.c_[x[:, 0], x[:, 1], 2 - x[:, 0] - x[:, 1]].round(),
    "nan": lambda x: np.where(x[:, :1] > 0.5, np.nan, np.c_[x[:, 1], 1 - x[:, 1], x[:, 2]]),
    "inf": lambda x: np.c_[x[:, 1], 1 - x[:, 1], np.where(x[:, 0] > 0.5, np.inf, x[:, 2])],
    "minus_inf": lambda x: np.c_[x[:, 1], 1 - x[:, 1], np.where(x[:, 0] > 0.9, -np.inf, 1)],
    "huge": lambda x: 1.7e308 * np.c_[2 * x[:, 0] - 1, 1 - 2 * x[:, 0], x[:, 1]],
}


@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize("name", GRAPHS)
def test_awkward_objectives(name, kind):
    problem, seen = watched(of(AWKWARD[kind], 3))
    done = run(GRAPHS[name], problem, 200)
    front, seen = done.result.front, np.concatenate(seen)
    assert len(front)
    assert not np.isnan(done.scope["population"]["quality"]).any()
    if kind == "flat":
        assert len(front) == 1
    if kind == "one_point":
        assert front[0, 0] <= seen[: len(seen) // 2, 0].min()
    if kind == "constant" and name != "rs":
        fronts = [front, *(run(GRAPHS[name], problem, 200, seed).result.front for seed in (2, 3))]
        assert np.median([np.ptp(each[:, 0]) for each in fronts]) > 0.6


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_smallest_populations_and_nothing_but_failures(algorithm):
    for mu, lam in ((1, 1), (2, 5)):
        graph = moead(mu=mu) if algorithm is moead else algorithm(mu=mu, lam=lam)
        assert 1 <= len(run(graph, ZDT1(n=2), 30).result.front) <= mu
    graph = algorithm(mu=5).insert_after("evaluate", op.Archive(size=3))
    result = run(graph, of(lambda x: np.full((len(x), 2), np.nan), n=1), 30).result
    assert (len(result.front), result.failures) == (0, 30)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_constraints_come_first(algorithm):
    problem = of(lambda x: (np.c_[x[:, 0], 1 - x[:, 0]] + x[:, 1:2], 0.9 - x[:, 1:]), constraints=2)
    population = run(algorithm(mu=12), problem, 900).scope["population"]
    assert (population["solution"][:, 1:] >= 0.9).all()
    assert run(algorithm(mu=12), BNH()).result.feasible


@pytest.mark.parametrize("algorithm", [sms_emoa, hype])
def test_reference_points(algorithm):
    problem = DTLZ2(n=4, objectives=3)
    one = run(algorithm(mu=10, reference_point=1.5), problem).result.front
    mirror = of(lambda x: problem.evaluate(x) * [1, -1, 1], 3, 4, maximize=[False, True, False])
    other = run(algorithm(mu=10, reference_point=np.array([1.5, -1.5, 1.5])), mirror).result.front
    np.testing.assert_array_equal(one, np.unique(other * [1, -1, 1], axis=0))
    assert len(run(algorithm(mu=10, reference_point=-1), problem).result.front)
    with pytest.raises(og.GraphError, match="has 2 values, but the problem has 3"):
        og.Run(algorithm(reference_point=(1, 1)), problem)
    for bad in ("far", [], [1, np.nan], [[1, 2], [3]]):
        with pytest.raises((TypeError, ValueError), match="reference_point must be"):
            algorithm(reference_point=bad)


def test_hype_takes_a_reference_set():
    graph = hype(mu=10, reference_point=[(0.3, 1.1), (1.1, 0.3)])
    front = run(graph, DTLZ2(n=3, objectives=2), 1000).result.front
    assert (front.min(axis=1) < 0.3).all()
    assert (front.min(axis=0) < 0.3).all()


@pytest.mark.parametrize(
    "make",
    [
        sms_emoa,
        lambda **options: hype(**{"method": "exact", **options}),
        lambda **options: nsga2().insert_after("evaluate", op.Archive(size=100, **options)),
    ],
)
def test_hours_of_exact_hypervolume_are_refused_at_once(make):
    problem = DTLZ2(n=15, objectives=10)
    with pytest.raises(og.GraphError, match='method="sampled".*force=True'):
        og.Run(make(), problem)
    og.Run(make(force=True), problem)
    assert run(make(method="sampled", samples=100), problem, 110).evaluations == 110


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_one_objective_is_refused(algorithm):
    with pytest.raises(og.GraphError, match="several objectives"):
        og.Run(algorithm(), Sphere(3))


def test_dynamic_population_sizes():
    def sizes(variant):
        count = op.CountSubScopes()
        graph = sms_emoa(mu=10, variant=variant).insert_after(
            "analyze", og.Graph([count, op.VariableAnalyzer(name="size")])
        )
        history = run(graph, ZDT1(n=5), 1000).result.history
        return history["size"], history["front_size"]

    size, _ = sizes(4)
    assert size[0] < size.max() == 10 > size[size.argmax() :].min()
    size, front = sizes(5)
    assert size[0] < 10 == size[size.argmax() :].min() > front[size.argmax() :].min()


@pytest.mark.parametrize("graph", [nsga2(mu=10), sms_emoa(mu=10), VARIANTS["os_nsga2"]])
def test_the_archive_holds_the_front_of_all_that_was_evaluated(graph):
    problem, seen = watched(DTLZ2(n=4, objectives=3))
    graph = graph.insert_after("evaluate", op.Archive())
    front = og.Run(graph, problem, seed=1, stop=og.Stop(generations=8)).execute().front
    np.testing.assert_array_equal(front, distinct_front(np.concatenate(seen)))


def test_an_archive_of_one_objective_holds_the_best():
    done = run(es().insert_after("evaluate", op.Archive(size=5)), Sphere(3), 310)
    assert done.scope["archive"]["quality"].tolist() == [done.result.best_quality]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("m", [2, 3, 4])
def test_a_bounded_archive_never_loses_hypervolume(m, seed):
    volumes = []

    def watch(current):
        quality = current.scope["archive"]["quality"]
        assert len(quality) == len(distinct_front(quality)) <= 6
        volumes.append(moocore.hypervolume(quality, ref=[2] * m))

    graph = nsga2(mu=10).insert_after("evaluate", op.Archive(size=6, reference_point=2))
    stop = og.Stop(generations=25)
    og.Run(graph, DTLZ2(n=5, objectives=m), seed=seed, stop=stop).execute(callback=watch)
    assert np.diff(volumes).min() >= -1e-12 < volumes[-1] - volumes[0] - 0.1


def test_offspring_selection_in_nsga2():
    result = run(with_offspring_selection(nsga2(mu=30)), ZDT1(n=8), 5000).result
    assert result.history["selection_pressure"].max() > 1
    assert result.history["success_ratio"].min() >= 0.8
    assert moocore.hypervolume(result.front, ref=[1.1, 1.1]) > 0.84


def test_a_selector_moves_into_another_algorithm():
    graph = nsga2(mu=10).replace("select_survivors", op.ContributionSelector())
    assert len(run(graph, ZDT1(n=3)).scope["population"]) == 10


def test_a_large_population_needs_no_matrix():
    run(nsga2(mu=4), ZDT1(n=2), 20)
    tracemalloc.start()
    run(nsga2(mu=10_000), ZDT1(n=2), 30_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
