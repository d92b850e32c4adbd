"""The routing algorithms and `auto` against brute force and known optima."""

import itertools

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph import testing
from opgraph.problems import CVRP, TSP
from opgraph.toolkit import Distances

slow = pytest.mark.slow  # The kernels take seconds to compile.
CITIES = np.random.default_rng(1).random((40, 2))


def best(graph, problem, evaluations, **options):
    run = og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=evaluations), **options)
    result = run.execute()
    assert result.best_quality == problem.evaluate(result.best_solution)
    return result


def optimum(problem):
    return problem.evaluate(list(itertools.permutations(range(problem.space.n)))).min()


@slow
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 7])
def test_small_instances_are_solved(n):
    rng = np.random.default_rng(n)
    for given in ({"distances": rng.random((n + 1, n + 1))}, {"coordinates": CITIES[: n + 1]}):
        routes = CVRP(**given, demands=rng.integers(1, 5, n + 1), capacity=8, depot=n // 2)
        for graph in (al.auto(), al.iterated_local_search(kicks=20)):
            assert best(graph, routes, 30).best_quality == pytest.approx(optimum(routes))
    for tour in (TSP(distances=rng.random((n, n))), TSP(CITIES[:n]), TSP(np.zeros((n, 2)))):
        for graph in (al.auto(), al.eax_ga(mu=8), al.iterated_local_search()):
            assert best(graph, tour, 30).best_quality == pytest.approx(optimum(tour))


@slow
def test_a_grid_is_solved():
    grid = TSP(np.random.default_rng(1).permutation(list(np.ndindex(24, 22))))
    for graph in (al.iterated_local_search(), al.eax_ga(mu=30)):
        run = og.Run(graph, grid, seed=1, stop=og.Stop(evaluations=3000, target=24 * 22))
        assert run.execute().best_quality == 24 * 22


@slow
@pytest.mark.parametrize("problem", [TSP(CITIES), CVRP(CITIES, demands=[1] * 40, capacity=7)])
def test_auto_fills_batches_and_goes_on(problem):
    run, sizes = og.Run(al.auto(batch=16), problem, seed=1, stop=og.Stop(evaluations=10**9)), []
    while run.evaluations < (1500 if isinstance(problem, TSP) else 60):
        sizes.append(len(rows := run.ask()))
        run.tell(problem.evaluate(rows))
    assert sum(size % 16 > 0 for size in sizes) <= 3  # A stage's given solution is free.
    testing.check_saving(al.auto(), problem)


class Deliveries(og.Problem):
    """A problem of one's own."""

    def __init__(self, distances):
        self.distances, self.routing = distances, Distances(distances=distances, exact=True)
        super().__init__(self.cost, og.Permutation(len(distances)))

    def cost(self, tour):
        return 3 * self.distances[tour, np.roll(tour, -1)].sum()


class Urgent(TSP):
    """The cities 0 to 2 should come first, whatever the detour."""

    def __init__(self, coordinates):
        super().__init__(coordinates)
        length = self.function
        self.function = lambda tours: length(tours) + 9 * np.abs(tours[:, :3] - range(3)).sum(1)


@slow
def test_auto_follows_the_distances_only_as_far_as_the_objective_does():
    matrix = np.random.default_rng(1).random((40, 40))
    shortest = best(al.auto(), TSP(distances=matrix), 50).best_quality
    own = best(al.auto(), Deliveries(matrix), 50)
    assert own.best_quality == pytest.approx(3 * shortest, rel=0.02)
    urgent = Urgent(CITIES[:7])
    assert best(al.auto(), urgent, 2000).best_quality == pytest.approx(optimum(urgent))


def test_cycles_double_and_the_last_ends_at_the_horizon():
    for horizon, begins in ((None, [0, 10, 30, 70]), (100, [0, 10, 30, 100])):
        cycle, seen = None, []
        for evaluations in range(101):
            *now, cycle = op.CoolInCycles(length=10).apply(evaluations, horizon, cycle)
            seen.append(now)
        temperatures, reheated = np.array(seen).T
        assert np.flatnonzero(reheated).tolist() == begins
        assert temperatures[np.array(begins[1:]) - 1] == pytest.approx([0.01] * 3)
