"""`Distances`, and how the problems offer them."""

import pickle

import numpy as np
import pytest

from opgraph.problems import CVRP, TSP
from opgraph.toolkit import Distances

RNG = np.random.default_rng(1)
CITIES = RNG.random((30, 2))


@pytest.mark.parametrize(
    "given",
    [
        {"coordinates": CITIES},
        {"coordinates": RNG.random((30, 3)) * 1e150},
        {"coordinates": RNG.integers(3, size=(30, 2))},
        {"coordinates": np.column_stack([np.zeros(30), np.arange(30)])},
        {"coordinates": RNG.integers(-80, 80, (30, 2)) * (1, 2), "metric": "GEO"},
        {"distances": np.abs(CITIES[:, :1] - CITIES[:, 0]).round(1)},
    ],
)
def test_the_neighbours_are_the_nearest(given):
    routing, cities = Distances(**given), np.arange(30)[:, None]
    matrix = routing.table[0] + np.diag(np.full(30, np.inf))
    for count in (1, 7, 99):
        near, lengths = routing.neighbors(count)
        assert (lengths == np.sort(matrix)[:, : min(count, 29)]).all()
        assert (lengths == matrix[cities, near]).all()
        assert (np.diff(np.sort(near)) > 0).all()


def test_the_neighbours_lead_out_of_a_cluster():
    near = Distances(np.vstack([CITIES[:15], CITIES[15:] + 100])).neighbors(10)[0]
    assert (near[:15] >= 15).any()
    assert (np.diff(np.sort(near)) > 0).all()


def test_a_changed_objective_is_not_exact():
    class Named(TSP):
        def __init__(self):
            super().__init__(CITIES, name="mine")

    class Late(TSP):
        def _lengths(self, tours):
            return super()._lengths(tours) + tours[:, 0]

    class Repaired(CVRP):
        def repair(self, rows):
            return np.sort(rows)

    swapped = TSP(CITIES)
    assert all(problem.routing.measures(problem) for problem in (swapped, Named()))
    swapped.function = lambda tours: tours[:, 0]
    for problem in (swapped, Late(CITIES), Repaired(CITIES, demands=[1] * 30, capacity=4)):
        assert not problem.routing.measures(problem)
    assert not Distances(CITIES).measures(Named()) and not Named().routing.measures(swapped)
    assert Distances(CITIES, exact=True).measures(swapped)


def test_the_distances_follow_the_problem():
    matrix = np.ones((4, 4)) - np.eye(4)
    problem = CVRP(distances=matrix, demands=[0, 1, 1, 1], capacity=1)
    matrix[:] = 0
    assert problem.evaluate([0, 1, 2]) == 6
    problem.capacity = 3
    assert problem.routing.lengths(np.array([[0, 1, 2]])) == problem.evaluate([0, 1, 2]) == 4
    assert pickle.loads(pickle.dumps(problem.routing)).stops(np.arange(3)).tolist() == [
        0,
        1,
        2,
        3,
        0,
    ]
    problem.routing = "a subclass's own"
    assert problem.evaluate([0, 1, 2]) == 4


def test_a_missing_edge_between_two_routes_costs_nothing():
    matrix = np.full((4, 4), 0.25)
    matrix[1, 2] = 1e18
    problem = CVRP(distances=matrix, demands=[0, 1, 1, 1], capacity=3)
    assert (problem.evaluate([0, 1, 2]), problem.routes([0, 1, 2])) == (1.25, [[1], [2, 3]])
