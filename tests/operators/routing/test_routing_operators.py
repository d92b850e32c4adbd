"""The routing operators against full evaluation and brute force."""

import itertools

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, ga, with_local_search
from opgraph.operators.routing.tours import _assembly
from opgraph.operators.routing.tours import _search as _tour_search
from opgraph.operators.routing.vehicles import _ruin
from opgraph.operators.routing.vehicles import _search as _route_search
from opgraph.problems import CVRP, TSP, Sphere

pytestmark = pytest.mark.slow  # Each of the four kernels takes seconds to compile.

KINDS = ("plane", "duplicates", "symmetric", "asymmetric", "ties")
ALL = 1000  # Neighbours.


def cities(kind, n, rng):
    if kind in ("plane", "duplicates"):
        return {
            "coordinates": rng.random((n, 2)) if kind == "plane" else rng.integers(3, size=(n, 2))
        }
    matrix = rng.integers(-1, 3, (n, n)) if kind == "ties" else rng.random((n, n))
    return {"distances": matrix + matrix.T if kind == "symmetric" else matrix}


def tsps(sizes, kinds=KINDS):
    for kind, n in itertools.product(kinds, sizes):
        rng = np.random.default_rng(n)
        yield TSP(**cities(kind, n, rng)), rng


def cvrps(sizes):
    for kind, n, capacity in itertools.product(KINDS, sizes, (0.5, 1.2, 99)):
        rng = np.random.default_rng(n)
        demands, depot = rng.integers(6, size=n) / 10, int(rng.integers(n))
        yield CVRP(**cities(kind, n, rng), demands=demands, capacity=capacity, depot=depot), rng


def spy(monkeypatch, module, name):
    """Return the list of the gains that a kernel will report."""
    gains, kernel = [], getattr(module, name)
    watched = type("Kernels", (), {name: staticmethod(lambda *args: gains.append(kernel(*args)))})
    monkeypatch.setattr(module.__name__.replace("._", ".") + ".kernels", watched)
    return gains


def reversals(tour):
    for shift, j in itertools.product(range(len(tour)), range(2, len(tour))):
        t = tour[shift:] + tour[:shift]
        yield t[:j][::-1] + t[j:]


def insertions(tour, longest, turned):
    for shift, k in itertools.product(range(len(tour)), range(1, min(longest + 1, len(tour)))):
        t = tour[shift:] + tour[:shift]
        for j, way in itertools.product(range(k + 1, len(t)), (1, -1) if turned else (1,)):
            yield t[k:j] + t[:k][::way] + t[j:]


@pytest.mark.parametrize(
    ("search", "longest"), [(op.TwoOpt, 0), (op.OrOpt, 3), (op.ThreeOpt, 99)], ids=str
)
def test_no_move_shortens_a_searched_tour(search, longest):
    for problem, rng in tsps((1, 2, 3, 4, 5, 6, 9, 14)):
        symmetric = problem.routing.symmetric
        for tour in (
            search(neighbors=ALL).apply(problem.space.sample(4, rng), rng, problem).tolist()
        ):
            others = [tour, *insertions(tour, longest, symmetric)]
            others += reversals(tour) if symmetric or not longest else []
            lengths = problem.evaluate(others)
            assert lengths.min() > lengths[0] - 1e-9


@pytest.mark.parametrize("effort", [1, 300, 10**6])
def test_the_gains_of_moves_and_kicks_are_those_of_the_tour(monkeypatch, effort):
    gains = spy(monkeypatch, _tour_search, "search")
    for (problem, rng), kicks in itertools.product(tsps((3, 4, 5, 8, 60, 130)), (0, 1, 40)):
        for search in (op.OrOpt, op.ThreeOpt):
            before = problem.space.sample(1, rng)
            after = search(kicks=kicks, effort=effort).apply(before, rng, problem)
            assert gains[-1] > -1e-9
            assert problem.evaluate(before) - problem.evaluate(after) == pytest.approx([gains[-1]])


def test_missing_edges_do_not_drown_the_gains():
    rng = np.random.default_rng(1)
    matrix = np.where(rng.random((40, 40)) < 0.5, 1e18, rng.random((40, 40)))
    problem = TSP(distances=np.minimum(matrix, matrix.T))
    tours = op.ThreeOpt().apply(problem.space.sample(5, rng), rng, problem)
    kicked = op.ThreeOpt(kicks=300).apply(tours, rng, problem)
    assert (problem.evaluate(kicked) <= problem.evaluate(tours) + 1e-9).all()
    assert problem.evaluate(kicked).max() < 10


def route_moves(search, routes):
    """Yield the routes after each move, by its definition."""
    for a, b in itertools.product(range(len(routes)), repeat=2):
        one, two = routes[a], routes[b]
        rest = [route for k, route in enumerate(routes) if k not in (a, b)]
        for i, j in itertools.product(range(len(one) + 1), range(len(two) + 1)):
            if search in (op.TwoOptStar, op.RouteSearch) and a != b:
                yield [*rest, one[:i] + two[j:], two[:j] + one[i:]]
            if search in (op.SwapCustomers, op.RouteSearch) and i < len(one) and j < len(two):
                swap = {one[i]: two[j], two[j]: one[i]}
                yield [[swap.get(city, city) for city in route] for route in routes]
            for k in {op.Relocate: [1], op.RouteSearch: [1, 2, 3]}.get(search, []):
                left, moved = one[:i] + one[i + k :], one[i : i + k]
                into, others = (left, rest) if a == b else (two, [*rest, left])
                yield [*others, into[:j] + moved + into[j:]]


def length_of(problem, routes):
    if any(problem.demands[route].sum() > problem.capacity + 1e-9 for route in routes):
        return np.inf
    stops = [problem.depot, *(city for route in routes for city in (*route, problem.depot))]
    return problem.routing.table[0][stops[:-1], stops[1:]].sum()


@pytest.mark.parametrize("search", [op.Relocate, op.SwapCustomers, op.TwoOptStar, op.RouteSearch])
def test_no_move_shortens_searched_routes_and_the_gains_are_theirs(monkeypatch, search):
    gains = spy(monkeypatch, _route_search, "search")
    for problem, rng in cvrps((3, 4, 10)):
        row, routing = problem.space.sample(1, rng), problem.routing
        stops = search(neighbors=ALL)._shorten(routing.stops(row[0]), routing, 10**6, rng).tolist()
        parts = itertools.groupby(stops, lambda city: city == problem.depot)  # noqa: B023
        routes = [list(part) for is_depot, part in parts if not is_depot]
        length = length_of(problem, routes)
        assert problem.evaluate(row) - length == pytest.approx([gains[-1]], abs=1e-9)
        moved = [length_of(problem, other) for other in route_moves(search, routes)]
        assert min(moved, default=length) > length - 1e-9
        assert problem.evaluate(search().apply(row, rng, problem)) <= problem.evaluate(row) + 1e-9


@pytest.mark.parametrize("temperature", [0, 5])
def test_ruin_and_recreate_gains_what_it_says(monkeypatch, temperature):
    gains = spy(monkeypatch, _ruin, "anneal")
    for (problem, rng), near in itertools.product(cvrps((3, 4, 6, 70)), (3, 40)):
        before = problem.space.sample(1, rng)
        ruin = op.RuinAndRecreate(rounds=30, temperature=temperature, neighbors=near)
        gained = problem.evaluate(before) - problem.evaluate(ruin.apply(before, rng, problem))
        assert gained >= gains[-1] - 1e-9  # Cutting the routes anew may gain more.
        assert temperature or gains[-1] >= 0
        if problem.capacity == 99 and problem.distances is None and not temperature:
            assert gained == pytest.approx([gains[-1]], abs=0.1 * gains[-1] + 1e-9)


def edges(tour, symmetric):
    pairs = zip(tour.tolist(), np.roll(tour, -1).tolist(), strict=True)
    return {frozenset(pair) if symmetric else pair for pair in pairs}


def test_edge_assembly_gains_what_it_says(monkeypatch):
    gains = spy(monkeypatch, _assembly, "assemble")
    for (problem, rng), near in itertools.product(tsps((3, 4, 5, 6, 30, 520)), (1, 10)):
        tours = problem.space.sample(8, rng)
        tours[4:], tours[3] = op.ThreeOpt().apply(tours[4:], rng, problem), tours[2]
        parents = og.Population({"solution": tours, "family": np.arange(8) // 2})
        children = op.EdgeAssemblyCrossover(neighbors=near).apply(parents, rng, problem)["solution"]
        gained = problem.evaluate(tours[::2]) - problem.evaluate(children)
        assert gained == pytest.approx(gains[-4:], abs=1e-9)
        assert (children[1] == tours[2]).all()


@pytest.mark.parametrize("kind", ["plane", "asymmetric"])
def test_a_child_takes_edges_of_the_second_parent_and_few_others(kind):
    ((problem, rng),) = tsps([200], [kind])
    tours = op.ThreeOpt().apply(problem.space.sample(40, rng), rng, problem)
    parents = og.Population({"solution": tours, "family": np.arange(40) // 2})
    children = op.EdgeAssemblyCrossover().apply(parents, rng, problem)["solution"]
    inherited = foreign = 0
    for family in zip(tours[::2], tours[1::2], children, strict=True):
        first, second, child = (edges(tour, kind == "plane") for tour in family)
        inherited, foreign = (
            inherited + len(child & second - first),
            foreign + len(child - first - second),
        )
    assert inherited > max(2 * foreign, 20)


def test_in_a_ring_every_member_is_each_parent_once():
    members = og.Population({"solution": np.arange(7)})
    pairs = op.RingSelector(group=2).apply(members, np.random.default_rng(1))["solution"]
    assert pairs[::2].tolist() == sorted(pairs[1::2]) == list(range(7))
    assert (pairs[::2] != pairs[1::2]).all()


def test_the_starts_follow_their_definitions():
    for problem, rng in tsps((1, 2, 3, 11), ("plane", "symmetric", "asymmetric")):
        matrix, n, symmetric = problem.routing.table[0], problem.space.n, problem.routing.symmetric
        for tour in op.NearestNeighborTours(count=3).apply(rng, problem)["solution"]:
            assert all(matrix[tour[k - 1], tour[k:]].argmin() == 0 for k in range(1, n))
        paths = [[city] for city in range(n)]
        for a, b in sorted(itertools.permutations(range(n), 2), key=matrix.__getitem__):
            paths = joined(paths, a, b, symmetric, lambda path: True)
        tour = op.GreedyEdges(count=1).apply(rng, problem)["solution"][0]
        assert edges(tour, symmetric) == edges(np.array(paths[0]), symmetric)


def joined(paths, a, b, symmetric, fits):
    one, two = (next(path for path in paths if city in path) for city in (a, b))
    rest = [path for path in paths if path not in (one, two)]
    if one is not two and symmetric:
        one, two = one[::-1] if one[0] == a else one, two[::-1] if two[-1] == b else two
    can = one is not two and (one[-1], two[0]) == (a, b) and fits(one + two)
    return [*rest, one + two] if can else paths


@pytest.mark.parametrize("kind", ["plane", "asymmetric"])
def test_savings_are_those_of_clarke_and_wright(kind):
    rng = np.random.default_rng(3)
    demands = rng.integers(1, 9, 30)
    problem = CVRP(**cities(kind, 30, rng), demands=demands, capacity=20)
    d, routes = problem.routing.table[0], [[city] for city in range(1, 30)]
    savings = d[:, :1] + d[:1] - d
    for a, b in sorted(itertools.permutations(range(1, 30), 2), key=lambda pair: -savings[pair]):
        if savings[a, b] >= 0:
            routes = joined(routes, a, b, kind == "plane", lambda path: demands[path].sum() <= 20)
    rows = op.Savings(count=5).apply(rng, problem)["solution"]
    assert 0.95 < problem.evaluate(rows[0]) / length_of(problem, routes) < 1 + 1e-9
    assert len(np.unique(rows, axis=0)) > 1


def test_they_splice_into_other_algorithms():
    (tour, _), (routes, _) = next(tsps([60])), list(cvrps([40]))[1]
    plain = ga(mu=10)
    crossing = ga(mu=10, crossover=op.EdgeAssemblyCrossover(), mutation=op.OrOpt())
    for problem, graph in (
        (tour, crossing),
        (tour, plain.replace("create", op.GreedyEdges())),
        (tour, with_local_search(plain, op.TwoOpt(), steps=1)),
        (tour, es(mu=2, lam=4).insert_after("mutate", op.ThreeOpt(kicks=5))),
        (routes, plain.replace("create", op.Savings())),
        (routes, plain.replace("create", op.NearestNeighborTours())),
        (routes, with_local_search(plain, op.RouteSearch(), steps=1)),
        (routes, es(mu=2, lam=4, mutation=op.RuinAndRecreate(rounds=10))),
    ):
        runs = [og.Run(g, problem, seed=1, stop=og.Stop(evaluations=60)) for g in (graph, plain)]
        assert runs[0].execute().best_quality < 0.8 * runs[1].execute().best_quality
        assert len(runs[0].scope["population"]) in (2, 10)


def test_what_does_not_fit_is_refused():
    (tour, rng), (routes, _) = next(tsps([6], ["asymmetric"])), next(cvrps([6]))
    for operator, problem, words in (
        (op.ThreeOpt(), Sphere(2), "self.routing"),
        (op.ThreeOpt(), routes, "RouteSearch"),
        (op.Relocate(), tour, "ThreeOpt"),
        (op.TwoOpt(kicks=1), tour, "asymmetric"),
    ):
        with pytest.raises(og.GraphError, match=words):
            og.Run(es(mutation=operator), problem)
    with pytest.raises(ValueError, match="each number from 0 to 5 once"):
        op.ThreeOpt().apply(np.array([[0, 1, 2, 3, 4, 9]]), rng, tour)
