"""The comparators and the selector of offspring selection, against their definitions."""

import math
from fractions import Fraction

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.problems import Sphere


def child_by_child(quality, success, mu, ratio, max_pressure):
    """Algorithm 3.1: return the next population, how many were taken, and whether it gave up."""
    chosen, pool, taken = [], [], 0
    while Fraction(len(chosen), mu) < ratio or taken < mu:
        if taken >= max_pressure * mu:
            break
        wanted = success[taken] and Fraction(len(chosen), mu) < ratio
        (chosen if wanted else pool).append(taken)
        taken += 1
    gave_up = Fraction(len(chosen), mu) < ratio
    pool.sort(key=lambda i: (math.isnan(quality[i]), np.nan_to_num(quality[i])))
    return sorted(chosen + pool[: mu - len(chosen)]), taken, gave_up


@pytest.mark.parametrize("seed", range(150))
def test_the_selector_is_algorithm_3_1(seed):
    rng = np.random.default_rng(seed)
    mu, batch, limit = (int(rng.integers(1, top)) for top in (21, 45, 9))
    ratio = Fraction(int(rng.integers(21)), 20)
    quality = np.where(rng.random(400) < 0.1, np.nan, rng.integers(30, size=400))
    success = rng.random(400) < rng.random() ** 2

    @og.operator(writes=("offspring", "made"))
    def breed(made=0):
        rows = np.arange(made, made + batch)
        return og.Population(
            {"id": rows, "quality": quality[rows], "success": success[rows]}
        ), made + batch

    selector = op.OffspringSelector(
        size=mu, success_ratio=float(ratio), max_pressure=limit, on="offspring"
    )
    inner = og.Loop([breed(on="."), selector], until="offspring_complete")
    run = og.Run(og.Graph([og.Loop(inner, times=1)]), Sphere(1))
    result = run.execute()
    expected, taken, gave_up = child_by_child(quality, success, mu, ratio, limit)
    assert sorted(run.scope["offspring/id"]) == expected
    assert run.scope["selection_pressure"] == taken / mu
    assert run.scope["made"] == math.ceil(taken / batch) * batch
    assert (result.stop_reason == "selection pressure") == gave_up


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("factor", [0, 0.25, 1])
@pytest.mark.parametrize("rho", [1, 2, 3])
def test_the_comparator_follows_its_definition(apply, maximize, factor, rho):
    rng = np.random.default_rng(rho)
    theirs, own = (
        rng.integers(9, size=(300, rho)).astype(float),
        rng.integers(9, size=300).astype(float),
    )
    scope = apply(
        op.ParentComparator(factor=factor, on="offspring"),
        parents=og.Population({"quality": theirs.ravel(), "family": np.arange(300 * rho) // rho}),
        offspring=og.Population({"quality": own}),
        problem=og.Problem(sum, og.Real(0, 1), maximize=maximize),
    )
    for family, child, success in zip(theirs, own, scope["offspring/success"], strict=True):
        best, worst = (max(family), min(family)) if maximize else (min(family), max(family))
        bar = worst + factor * (best - worst)
        assert success == (child > bar if maximize else child < bar)


@pytest.mark.parametrize("size", [1, 4, 7])
def test_median_comparator(size):
    rng = np.random.default_rng(size)
    rivals, quality = rng.normal(size=size), rng.normal(size=200)
    problem = og.Problem(None, og.Real(0, 1), maximize=True)
    success = op.MedianComparator().apply(quality, og.Population({"quality": rivals}), problem)
    assert np.array_equal(success, quality > np.median(rivals))
