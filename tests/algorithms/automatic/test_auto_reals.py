"""What `auto()` finds on real vectors, in each kind of situation that it chooses for."""

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import auto, minimize

BOX = og.Real(-2, 7, n=3)
slow = pytest.mark.slow


def bowl(x):
    return float(np.square(np.cumsum(x - 1)).sum())


def crashing(x):
    return None if x[0] + x[1] > 2.5 else bowl(x)


CASES = {
    "one variable": (lambda x: -np.sinc(4 * (x[0] - 1)) + 1, og.Real(-2, 7, n=1), {}),
    "fixed variables": (bowl, og.Real([1, -2, 1], [1, 7, 1]), {}),
    "no free variable": (bowl, og.Real([1, 1], [1, 1]), {}),
    "open bounds": (lambda x: bowl(x / 300), og.Real(None, None, n=3), {"initial": [1, 0, 2]}),
    "log scale": (lambda x: bowl(np.log10(x)), og.Real(1e-6, 1e6, n=3, log=True), {}),
    "on the bounds": (lambda x: bowl(x) - 14, og.Real(2, 9, n=3), {}),
    "failures": (crashing, BOX, {"initial": [6, 6, 6]}),
    "steps": (lambda x: bowl(np.rint(x)), BOX, {}),
    "several starts": (bowl, BOX, {"initial": [[0, 0, 0], [5, 5, 5], [2, 1, 0]]}),
    "cache": (bowl, BOX, {"cache": True}),
    "constraint": (lambda x: (x @ x - 3, [3 - x.sum()]), BOX, {"constraints": 1}),
    "equality": (lambda x: og.Outcome(3 - x.sum(), h=[x @ x - 3]), BOX, {"equalities": 1}),
}


@pytest.mark.parametrize(
    ("budget", "batch"),
    [(400, 1), *(pytest.param(*p, marks=slow) for p in [(3000, 8)])],
)
@pytest.mark.parametrize("name", CASES)
def test_it_spends_the_budget_and_finds_the_optimum(name, budget, batch):
    function, space, options = CASES[name]
    problem = og.Problem(function, space, **options)
    result = og.Run(auto(batch=batch), problem, seed=1).execute(stop=og.Stop(evaluations=budget))
    assert result.evaluations == budget
    assert result.feasible and result.fun == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("batch", [1, 4])
def test_with_very_few_evaluations_it_beats_ten_times_as_many_random_ones(batch):
    result = minimize(bowl, BOX, evaluations=48, batch=batch, seed=1)
    assert result.fun < min(map(bowl, BOX.sample(480, np.random.default_rng(1))))


def test_batches_are_full_in_every_stage():
    problem = og.Problem(lambda x: np.cos(3 * x.cumsum()).sum(axis=-1), BOX)
    run, sizes = og.Run(auto(batch=16), problem, seed=1, stop=og.Stop(evaluations=4000)), []
    while len(rows := run.ask()):
        sizes.append(len(rows))
        run.tell(problem.evaluate(rows))
    assert run.scope["stage"] >= 4
    assert sum(size % 16 > 0 for size in sizes) <= 3


@slow
def test_without_a_horizon_it_goes_on_beyond_all_its_stages():
    run = og.Run(auto(), og.Problem(bowl, og.Real(-2, 7, n=2)), seed=1)
    result = run.execute(callback=lambda run: run.evaluations > 5000)
    assert result.stop_reason == "callback" and result.fun < 1e-12
    assert {0, 1, 2} <= set(result.history["stages/5/member"])


@pytest.mark.parametrize("declared", [True, False])
def test_under_noise_the_true_value_is_well_below_the_noise(declared):
    hidden = np.random.default_rng(1)

    def noisy(x, rng):
        return bowl(x) + rng.normal()

    function = noisy if declared else lambda x: noisy(x, hidden)
    result = minimize(function, BOX, evaluations=2000, seed=1)
    assert bowl(result.recommended) < (0.1 if declared else 0.7)


def test_it_follows_the_edge_of_a_failing_region():
    """The point nearest to the origin with a sum of at least 1 is (0.5, 0.5)."""
    result = minimize(
        lambda x: x @ x if x.sum() >= 1 else None, [(-5, 5)] * 2, evaluations=300, seed=0
    )
    assert result.fun == pytest.approx(0.5, abs=0.02)
