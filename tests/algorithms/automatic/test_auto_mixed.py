"""What `auto()` does under one objective on mixed and discrete spaces."""

import math

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import auto, minimize

CHOICES = {"x": og.Real(1e-3, 9, n=2, log=True), "k": og.Integer(-4, 9), "c": og.Choice([5, 0, 2])}


class Shares(og.Space):
    n, dtype = 4, np.float64

    def sample(self, count, rng):
        return rng.dirichlet(np.ones(4), count)

    def contains(self, rows):
        return (rows >= 0).all(axis=-1) & (np.abs(rows.sum(axis=-1) - 1) < 1e-9)


class Words(og.Space):
    n, dtype = 5, object

    def sample(self, count, rng):
        return rng.choice(np.array([*"abcdef"], object), (count, 5))

    def contains(self, rows):
        return np.ones(len(rows), bool)


SPACES = {
    "choices": og.Mixed(CHOICES),
    "numbers": og.Mixed({"x": og.Real(-3, 3, n=2), "k": og.Integer(0, 99, n=2), "b": og.Binary()}),
    "with an order": og.Mixed({**CHOICES, "order": og.Permutation(5)}),
    "with one's own": og.Mixed({**CHOICES, "own": Shares()}),
    "one integer": og.Integer(0, 10**9),
    "integers": og.Integer(-50, 50, n=6),
    "many integers": og.Integer(-50, 50, n=300),
    "bits": og.Binary(30),
    "labels": og.Choice([0, 1, 2], n=15),
    "order": og.Permutation(9),
    "own": Shares(),
}


def flat(batch):
    return np.column_stack([*batch.values()]) if isinstance(batch, dict) else batch


def distance(batch):
    x = flat(batch).astype(float)
    return np.abs(x - np.arange(x.shape[1]) % 3).sum(axis=1)


def solve(problem, budget, batch=1, **options):
    stop = og.Stop(evaluations=budget)
    return og.Run(auto(batch=batch), problem, seed=1, stop=stop, **options).execute()


def variants(space, sizes):
    def plain(batch):
        sizes.append(len(flat(batch)))
        return distance(batch)

    def limited(batch):
        x = flat(batch).astype(float)
        return -plain(batch), x[:, :1] - 1, x[:, -1:] - 1

    def noisy(batch, rng):
        return plain(batch) + rng.random(len(flat(batch)))

    def failing(batch):
        return np.where(plain(batch) * 7 % 2 < 1, np.nan, distance(batch))

    starts = space.to_batch(space.sample(3, np.random.default_rng(1)))
    limits = {"constraints": 1, "equalities": 1, "maximize": True, "initial": starts}
    for function, options in ((failing, {}), (limited, limits), (noisy, {})):
        yield og.Problem(function, space, vectorized=True, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", SPACES)
def test_every_budget_and_batch_has_a_graph_that_fits(name):
    for problem in variants(SPACES[name], []):
        assert og.Run(auto(), problem, horizon=1000).bound_graph != auto()
    for horizon, batch in ((None, 1), (1, 1), (10**7, 16)):
        assert og.Run(auto(batch=batch), problem, horizon=horizon).bound_graph != auto()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["choices", "numbers", "labels", "order", "own"])
def test_it_spends_the_budget_and_keeps_the_workers_busy(name):
    sizes = []
    problem = next(variants(SPACES[name], sizes))
    assert solve(problem, 2400, 16, horizon=2001).evaluations == 2400
    assert sum(-(-size // 16) for size in sizes) <= 2400 // 16 + 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["choices", "with one's own", "one integer"])
def test_it_goes_on_beyond_its_horizon(name):
    for problem in variants(SPACES[name], []):
        assert solve(problem, 240, 8, horizon=20).evaluations == 240


@pytest.mark.parametrize("batch", [1, 16])
@pytest.mark.parametrize("budget", [20, 1000])
def test_a_tiny_space_has_no_repeats_and_ends_when_it_is_exhausted(budget, batch):
    calls = []
    space = {"c": og.Choice(["a", "b", "c"]), "k": og.Integer(1, 5), "on": og.Binary()}
    problem = og.Problem(lambda x: calls.append((*x.values(),)) or (x["k"] - 2) ** 2, space)
    result = solve(problem, budget, batch)
    assert len(calls) == len(set(calls)) == min(budget, 30) and result.best_quality == 0
    assert result.stop_reason == ("evaluations" if budget < 30 else "space exhausted")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bits", "labels", "integers", "own"])
def test_it_finds_the_optimum(name):
    space = SPACES[name]
    goal = space.sample(1, np.random.default_rng(5))
    goal = space.to_batch(goal).astype(float)
    problem = og.Problem(lambda x: np.abs(x - goal).sum(axis=1), space, vectorized=True)
    assert solve(problem, 2500).best_quality < 0.01


def test_it_orders_jobs_as_smiths_rule_does():
    times, weights = np.random.default_rng(1).uniform(1, 9, (2, 12))

    def waiting(orders):
        return (weights[orders] * times[orders].cumsum(axis=-1)).sum(axis=-1)

    result = solve(og.Problem(waiting, og.Permutation(12), vectorized=True), 3000)
    assert result.best_solution.tolist() == (times / weights).argsort().tolist()


def test_it_searches_rows_of_objects():
    result = solve(og.Problem(lambda x: sum(x != [*"faced"]), Words()), 800)
    assert "".join(result.best_solution) == "faced"


@pytest.mark.slow
@pytest.mark.parametrize("plate", [og.Integer(1, 99), og.Choice(0.0625 * np.arange(1, 100))])
def test_it_designs_the_pressure_vessel(plate):
    unit = 0.0625 if isinstance(plate, og.Integer) else 1

    def vessel(x):
        shell, head, (r, length) = unit * x["shell"], unit * x["head"], x["size"]
        cost = 0.6224 * shell * r * length + 1.7781 * head * r * r
        cost += shell**2 * (3.1661 * length + 19.84 * r)
        volume = math.pi * r * r * (length + 4 / 3 * r)
        return og.Outcome(cost, g=[0.0193 * r - shell, 0.00954 * r - head, 1296000 - volume])

    space = {"shell": plate, "head": plate, "size": og.Real(10, 200, n=2)}
    result = minimize(vessel, space, evaluations=6000, target=6059.72, seed=1)
    assert result.feasible and result.fun == pytest.approx(6059.714, abs=0.01)


def test_batches_repeat_no_solution_where_the_optimum_is_on_a_bound():
    space = {"d": og.Real(0.1, 0.6), "r": og.Real(300, 6000, log=True), "b": og.Integer(2, 9)}
    space["k"], seen = og.Choice([1.2, 1, 0.7]), []

    def cost(x):
        seen.append(tuple(x.values()))
        d, r, b, k = seen[-1]
        mass = d * d * r / 10 * k + b * 0.3 + (k == 0.7) * 4
        return og.Outcome(mass, g=[30 - d * r * k * b**0.5 / 20])

    minimize(cost, space, constraints=1, evaluations=100, batch=4, seed=1)
    assert len(set(seen)) == len(seen) == 100


def test_differential_evolution_repeats_no_member_that_the_model_handed_over():
    space = {"wall": og.Real(0.5, 8), "ribs": og.Integer(1, 12), "steel": og.Choice([True, False])}
    seen = []

    def cost(x):
        seen.append(tuple(x.values()))
        wall, ribs, steel = seen[-1]
        strength, density = (2, 7.8) if steel else (1, 2.7)
        return og.Outcome(density * (ribs + 3 * wall), g=[40 / (strength * ribs * wall) - 2])

    minimize(cost, space, constraints=1, evaluations=300, seed=0)
    assert len(set(seen)) >= 290  # A descent may probe where an earlier one has.
