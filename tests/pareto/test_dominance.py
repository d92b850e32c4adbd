"""Dominance and ranks against their definitions."""

import numpy as np
import pytest

from opgraph import pareto


def beats(a, b, mine, theirs):
    if np.isnan([*a, mine]).any():
        return False
    if np.isnan([*b, theirs]).any():
        return True
    return mine < theirs or (mine == theirs and all(a <= b) and any(a < b))


@pytest.mark.parametrize("objectives", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("constrained", [False, True])
def test_against_the_definition(objectives, constrained):
    rng = np.random.default_rng(objectives)
    values = [0, 1, 2, 3, 1e-9, 1e9, np.finfo(float).max, np.inf, -np.inf, np.nan]
    for trial in range(20):
        points = rng.choice(values[: 4 + 6 * (trial % 2)], (trial, objectives))
        violation = rng.choice([0, 0, 0, 1, 1, 2.5, np.inf, np.nan], trial) * 1
        violation = violation if constrained else np.zeros(trial)
        maximize = rng.random(objectives) < 0.5
        rows = list(zip(np.where(maximize, -points, points), violation, strict=True))
        table = np.array([[beats(a, b, u, v) for b, v in rows] for a, u in rows], dtype=bool)
        table = table.reshape(trial, trial)
        expected, left = np.zeros(trial, dtype=int), np.ones(trial, dtype=bool)
        while left.any():
            left = left & table[left].any(axis=0)
            expected += left

        options = {"maximize": maximize, "violation": violation if constrained else None}
        assert np.array_equal(pareto.nondomination_ranks(points, **options), expected)
        alive = ~np.isnan(points).any(axis=1) & ~np.isnan(violation)
        assert np.array_equal(pareto.nondominated(points, **options), alive & (expected == 0))
        found = pareto.dominates(
            points[:, None],
            points,
            maximize=maximize,
            violation=violation[:, None],
            other_violation=violation,
        )
        assert np.array_equal(found, table)


@pytest.mark.parametrize("objectives", [1, 2, 3, 4, 6])
def test_distinct_keeps_the_first_of_equal_points(objectives):
    for seed in range(20):
        points = np.random.default_rng(seed).integers(0, 3, (60, objectives))
        expected = np.zeros(60, dtype=bool)
        expected[np.unique(points, axis=0, return_index=True)[1]] = True
        expected &= pareto.nondominated(points)
        assert np.array_equal(pareto.nondominated(points, distinct=True), expected)


def test_single_points_and_none():
    assert pareto.dominates([1, 2], [1, 3]) and not pareto.dominates([1, 2], [1, 2])
    assert pareto.nondomination_ranks([]).tolist() == pareto.nondominated([]).tolist() == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pareto.nondomination_ranks([[1, 2], [3]]), "as many in every row"),
        (lambda: pareto.nondomination_ranks([[1, 2]], maximize=[True]), "1 flags for 2"),
        (lambda: pareto.nondomination_ranks([[1, 2]], maximize="no"), "True or False"),
        (lambda: pareto.nondomination_ranks([[1, 2]], maximise=True), "maximize"),
        (lambda: pareto.nondomination_ranks([[1, 2]], violation=[[1, 2]]), "one total per point"),
        (lambda: pareto.nondomination_ranks(np.zeros((2, 2, 2))), "a row per point"),
        (lambda: pareto.dominates([1, 2], [1, 2, 3]), "2 objectives"),
        (lambda: pareto.dominates([1, 2], [1, 2], violation=1), "both"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize("objectives", [1, 2, 3])
def test_outperformance_against_beumes_definitions(objectives):
    def front(points):
        return {p for p in points if not any(beats(np.array(q), p, 0, 0) for q in points)}

    rng, seen = np.random.default_rng(objectives), set()
    maximize = rng.random(objectives) < 0.5
    turn = np.where(maximize, -1, 1)
    for _ in range(150):
        x, y = (rng.integers(3, size=(rng.integers(1, 5), objectives)) for _ in "xy")
        x = np.vstack([x, y[: rng.integers(3)]])
        a, b = (front(set(map(tuple, points))) for points in (x, y))
        joint = front(a | b)
        expected = {"weak": a != b, "strong": bool(b - joint), "complete": not b & joint}
        found = [
            pareto.outperforms(x * turn, y * turn, relation=name, maximize=maximize)
            for name in expected
        ]
        assert found == [joint == a and holds for holds in expected.values()]
        seen.add(sum(found))
    assert seen == ({0, 3} if objectives == 1 else {0, 1, 2, 3})


def test_outperformance_of_failed_and_empty_fronts():
    assert pareto.outperforms([1, 2], [[0, np.nan]], relation="complete")
    assert pareto.outperforms([1, 2], [], relation="strong", maximize=[True, False])
    assert not pareto.outperforms([], [1, 2])
    assert not pareto.outperforms([], [])
    with pytest.raises(ValueError, match="2 objectives, but others have 3"):
        pareto.outperforms([1, 2], [1, 2, 3])
    with pytest.raises(ValueError, match="strong"):
        pareto.outperforms([1, 2], [2, 3], relation="strung")
