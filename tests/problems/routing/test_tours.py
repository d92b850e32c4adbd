"""TSP and CVRP against brute force, and the public instances against their known optima."""

import csv
import itertools
import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import opgraph as og
from opgraph import testing
from opgraph.algorithms import es
from opgraph.problems import CVRP, TSP, read_routes, read_tour

DATA = Path(__file__).parents[4] / "shared/data/tsplib"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data/tsplib is absent")


def length(matrix, cities):
    return sum(matrix[a][b] for a, b in zip(cities, [*cities[1:], cities[0]], strict=True))


@pytest.mark.parametrize("n", [1, 2, 9, 600])
@pytest.mark.parametrize("width", [2, 3])
def test_tour_length_from_coordinates(n, width):
    rng = np.random.default_rng(n)
    cities = rng.normal(size=(n, width))
    problem = TSP(cities)
    tours = problem.space.sample(3, rng)
    legs = np.linalg.norm(cities[tours] - cities[np.roll(tours, 1, axis=1)], axis=2)
    assert problem.evaluate(tours) == pytest.approx(legs.sum(axis=1))


def test_an_asymmetric_matrix_leads_from_row_to_column():
    problem = TSP(distances=[[math.inf, 1, 10], [20, math.inf, 2], [4, 40, math.inf]])
    assert problem.evaluate([[0, 1, 2], [2, 1, 0]]).tolist() == [7, 70]
    assert problem.coordinates is None


@pytest.mark.parametrize(
    ("metric", "far", "distance"),
    [
        ("EUC_2D", [1.5, 2], 3),  # 2.5 rounds up, not to the even number.
        ("EUC_3D", [2, 3, 6.4], 7),
        ("CEIL_2D", [3, 4.01], 6),
        ("MAN_2D", [1.25, -1.25], 3),
        ("MAN_3D", [1, 2, 3.4], 6),
        ("MAX_2D", [1, -4.5], 5),
        ("MAX_3D", [1, 2, 3.4], 3),
        ("ATT", [10, 0], 4),
        ("GEO", [0, -1.59], 221),  # 1 degree 59 minutes of the equator.
    ],
)
def test_tsplib_metrics(metric, far, distance):
    assert TSP([[0] * len(far), far], metric=metric).evaluate([0, 1]) == 2 * distance


@pytest.mark.parametrize("seed", range(20))
def test_splitting_is_optimal(seed):
    rng = np.random.default_rng(seed)
    n, capacity = int(rng.integers(2, 10)), 9
    matrix, demands, depot = rng.integers(50, size=(n, n)), rng.integers(10, size=n), seed % n
    problem = CVRP(distances=matrix, demands=demands, capacity=capacity, depot=depot)
    tours = problem.space.sample(4, rng)

    def cost(routes):
        fits = all(demands[route].sum() <= capacity for route in routes)
        return sum(length(matrix, [depot, *route]) for route in routes) if fits else math.inf

    for tour, value in zip(tours, problem.evaluate(tours), strict=True):
        cities = np.delete(np.arange(n), depot)[tour]
        cuts = (c for k in range(n) for c in itertools.combinations(range(1, n - 1), k))
        assert value == min(cost(np.split(cities, cut)) for cut in cuts)
        assert value == cost(problem.routes(tour))
        assert (problem.giant_tour(problem.routes(tour)) == tour).all()


def test_fractional_demands_fill_a_vehicle():
    problem = CVRP([[0, 0], [5, 0], [6, 0]], demands=[0, 0.1, 0.2], capacity=0.3)
    assert problem.routes([0, 1]) == [[1, 2]]


def test_routing_problems_keep_the_guarantee():
    cities = np.random.default_rng(1).random((8, 2))
    for problem in (TSP(cities), CVRP(cities, demands=[1] * 8, capacity=3, depot=2)):
        testing.check_algorithm(es(mu=3, lam=6), problem)


LINE = [[0, 0], [1, 0], [2, 0]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TSP(), "coordinates or distances"),
        (lambda: TSP("a.tsp"), "from_file"),
        (lambda: TSP(np.ones((5, 5))), "distances="),
        (lambda: TSP([[0, 0], [1, math.nan]]), "city 1"),
        (lambda: TSP(distances=LINE), "square"),
        (lambda: TSP(distances=[[0, math.inf], [1, 0]]), r"\[0\]\[1\]"),
        (lambda: TSP(LINE, distances=np.eye(2)), "3 cities"),
        (lambda: TSP(LINE, metric="euc2d"), "EUC_2D"),
        (lambda: CVRP(LINE, demands=[1, 1], capacity=2), "each of the 3"),
        (lambda: CVRP(LINE, demands=[0, 1, 3], capacity=2), "city 2"),
        (lambda: CVRP(LINE, demands=[0, 1, 1], capacity=2, depot=3), "0 to 2"),
        (lambda: CVRP(LINE, demands=[0, 1, 1], capacity=2).routes([1, 2]), "0 to 1"),
        (lambda: CVRP(LINE, demands=[0, 1, 1], capacity=2).giant_tour([[1]]), "each city"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@needs_data
def test_public_instances_load_and_their_solutions_are_optimal():
    rows = list(csv.DictReader((DATA / "optima.csv").read_text().splitlines()))
    assert {row["instance"] for row in rows} == {
        path.name for path in DATA.iterdir() if path.suffix in (".tsp", ".atsp", ".vrp")
    }
    for instance, solution, optimum in map(dict.values, rows):
        is_vrp = instance.endswith(".vrp")
        problem = (CVRP if is_vrp else TSP).from_file(DATA / instance)
        assert problem.evaluate(np.arange(problem.space.n)) >= int(optimum), instance
        if solution:
            path = DATA / solution
            tour = problem.giant_tour(read_routes(path)) if is_vrp else read_tour(path)
            assert problem.evaluate(tour) == int(optimum), instance


@needs_data
def test_the_optimum_of_an_asymmetric_instance_is_found():
    stop = og.Stop(evaluations=20_000)
    run = og.Run(es(plus=True), TSP.from_file(DATA / "br17.atsp"), seed=1, stop=stop)
    assert run.execute().best_quality == 39


def test_many_cities_need_no_matrix():
    cities = np.random.default_rng(1).random((5000, 2))
    TSP(cities[:3]).evaluate([0, 1, 2])  # Compiles.
    tracemalloc.start()
    try:
        TSP(cities).evaluate(np.arange(5000))
        assert tracemalloc.get_traced_memory()[1] < 5000**2 / 10
    finally:
        tracemalloc.stop()
