"""Every hypervolume method against moocore, and against counting cells."""

import itertools
from fractions import Fraction

import moocore
import numpy as np
import pytest

from opgraph import pareto
from opgraph.pareto import _methods, _volume

every_method = pytest.mark.parametrize("method", pareto.METHODS)


def sphere(count, objectives, seed=0):
    rows = np.abs(np.random.default_rng(seed).standard_normal((count, objectives)))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def random_sets(objectives):
    """Fronts, clouds, and sets with many ties."""
    count = {2: 40, 3: 30, 4: 16, 5: 11, 6: 8}[objectives]
    for seed in range(4):
        yield sphere(count, objectives, seed)
        yield np.round(sphere(count, objectives, seed) * 4) / 4
        yield np.random.default_rng(seed).uniform(-0.2, 1.2, (count, objectives))


@every_method
@pytest.mark.parametrize("objectives", range(2, 7))
def test_agrees_with_moocore(method, objectives):
    reference = np.linspace(1, 1.3, objectives)
    for points in random_sets(objectives):
        whole = moocore.hypervolume(points, ref=reference)
        assert pareto.hypervolume(points, reference, method=method) == pytest.approx(whole, 1e-12)
        rests = [np.delete(points, i, axis=0) for i in range(len(points))]
        lost = [whole - moocore.hypervolume(rest, ref=reference) for rest in rests]
        found = pareto.contributions(points, reference, method=method)
        np.testing.assert_allclose(found, lost, rtol=0, atol=1e-12)


@every_method
@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
def test_agrees_with_counting_unit_cells(method, objectives):
    cells = np.array(list(itertools.product(range(5), repeat=objectives)))
    rng = np.random.default_rng(objectives)
    for trial in range(40):
        points = rng.integers(0, 7, (trial % 20, objectives))
        if trial >= 20:
            points = points[pareto.nondominated(points, distinct=True)]
        covers = (points[:, None] <= cells).all(axis=2)
        maximize = rng.random(objectives) < 0.5
        turn = np.where(maximize, -1, 1)
        given, options = (points * turn, 5 * turn), {"method": method, "maximize": maximize}
        assert pareto.hypervolume(*given, **options) == covers.any(axis=0).sum()
        alone = (covers & (covers.sum(axis=0) == 1)).sum(axis=1)
        assert pareto.contributions(*given, **options).tolist() == alone.tolist()


@every_method
@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_awkward_points(method, objectives):
    def both(points, reference=1.1):
        found = pareto.contributions(points, reference, method=method)
        return np.array([pareto.hypervolume(points, reference, method=method), *found])

    points = sphere(8, objectives)
    plain = both(points)
    for scales in (np.logspace(-9, 9, objectives), np.full(objectives, 1e-9)):
        np.testing.assert_allclose(both(points * scales, 1.1 * scales), plain * scales.prod(), 1e-9)
    constant = np.insert(points, 1, 0.6, axis=1)
    np.testing.assert_allclose(both(constant), plain / 2, 1e-9)

    useless = np.zeros((5, objectives))
    useless[:, 0] = np.nan, np.inf, 1.1, 7, np.inf
    useless[4, 1] = -np.inf
    assert both(np.vstack([points, useless])).tolist() == [*plain, 0, 0, 0, 0, 0]
    assert not both(useless).any()
    assert both([]).tolist() == [0]
    assert both(np.zeros(objectives), 2).tolist() == [2**objectives] * 2

    endless = np.full((1, objectives), 0.9)
    endless[0, 0] = -np.inf
    finite = both(np.vstack([points, np.maximum(endless, 0)]))
    for copies, expected in ((1, [np.inf]), (2, [0, 0])):
        found = both(np.vstack([points, *[endless] * copies]))
        np.testing.assert_allclose(found, [np.inf, *finite[1:-1], *expected], 1e-9)


@pytest.mark.parametrize("objectives", [2, 3, 4, 5])
def test_tiny_contributions_are_not_rounded_to_zero(objectives):
    points = sphere(7, objectives)
    points[1] = points[0] + 1e-11 * np.resize([1, -1], objectives)

    def exact(rows):
        return sum(
            (-1) ** (size + 1) * np.prod([2 - Fraction(v) for v in np.max(subset, axis=0)])
            for size in range(1, len(rows) + 1)
            for subset in itertools.combinations(rows, size)
        )

    lost = [float(exact(points) - exact(np.delete(points, i, axis=0))) for i in (0, 1)]
    np.testing.assert_allclose(pareto.contributions(points, 2)[:2], lost, 1e-2)


def test_values_at_the_ends_of_the_float_range():
    assert pareto.hypervolume([[-1e308, 0]], [1e308, 1e-300]) == pytest.approx(2e8)
    assert pareto.hypervolume([[0, 0]], 1e200) == np.inf


@pytest.mark.parametrize("objectives", [20, 50])
def test_few_points_in_many_objectives(objectives):
    points = sphere(15, 6)
    padded = np.pad(points, ((0, 0), (0, objectives - 6)))
    assert pareto.hypervolume(padded, 1) == pytest.approx(moocore.hypervolume(points, ref=1))


def test_the_heuristics_on_beumes_table_3_2():
    points = np.array([[5, 1, 1], [4, 2, 5], [3, 3, 4], [2, 4, 3], [1, 5, 2]], dtype=float)
    assert _methods.slicing_order(points, _methods.surviving_points)[-1] == 0
    assert _methods.slicing_order(points, _methods.worst_case_work)[-1] == 1


@every_method
@pytest.mark.parametrize("function", [pareto.hypervolume, pareto.contributions])
@pytest.mark.parametrize(("count", "objectives"), [(500, 10), (50, 50), (3000, 200)])
def test_hours_of_work_are_refused(function, method, count, objectives):
    with pytest.raises(ValueError, match="sampled_hypervolume.*force=True"):
        function(sphere(count, objectives), 1.1, method=method)


def test_force_insists_and_dominated_points_do_not_count(monkeypatch):
    monkeypatch.setattr(_volume, "_MOST_SECONDS", 1e-5)
    points = sphere(14, 10)
    with pytest.raises(ValueError, match="force=True"):
        pareto.hypervolume(points, 1)
    expected = moocore.hypervolume(points, ref=1)
    assert pareto.hypervolume(points, 1, force=True) == pytest.approx(expected)
    assert pareto.hypervolume(np.vstack([points, np.zeros(10)]), 1) == 1


@pytest.mark.parametrize(
    "function", [pareto.hypervolume, pareto.contributions, pareto.sampled_hypervolume]
)
def test_bad_reference_points(function):
    for reference in ([1], [1, 1, 1]):
        with pytest.raises(ValueError, match="but the points have 2 objectives"):
            function([[0, 0]], reference)
    for reference in ([1, np.inf], [1, np.nan], []):
        with pytest.raises(ValueError, match="Give finite numbers"):
            function([[0, 0]], reference)


@pytest.mark.parametrize(("objectives", "reference"), [(2, 1.1), (4, 1.0), (6, 3.0), (50, 0.6)])
def test_the_standard_error_is_honest(objectives, reference):
    points = sphere(12, objectives)
    exact = pareto.hypervolume(points, reference)
    estimates = [
        pareto.sampled_hypervolume(points, reference, samples=2000, seed=s) for s in range(200)
    ]
    scores = np.array([(value - exact) / error for value, error in estimates])
    assert abs(scores.mean()) < 0.3
    assert 0.8 < scores.std() < 1.2
    assert max(error for _, error in estimates) < 0.03 * exact


def test_sampling_finds_a_volume_that_fills_almost_none_of_its_box():
    points = np.where(np.eye(12), 0.0, 0.9)
    value, error = pareto.sampled_hypervolume(-points, -1, maximize=True)
    assert value == pytest.approx(0.1**12 * (1 + 12 * 9), abs=4 * error, rel=0)
    assert error < value / 100


def test_sampling_of_awkward_points():
    assert pareto.sampled_hypervolume([[1, 1], [1, 1], [np.nan, 0]], 3) == (4, 0)
    assert pareto.sampled_hypervolume([[5, 1]], 3) == (0, 0)
    assert pareto.sampled_hypervolume([[-np.inf, 1]], 3) == (np.inf, 0)
