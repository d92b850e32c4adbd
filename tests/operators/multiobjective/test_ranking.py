"""The order by hypervolume, mating on the front, and the crossover by differences."""

import moocore
import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.operators.multiobjective.indicators import _ranking as ranking_kernels


def sphere(seed, n, m):
    points = np.abs(np.random.default_rng(seed).normal(size=(n, m)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def ranked(quality, violation=None, worst=None, maximize=False, **settings):
    problem = og.Problem(None, og.Real(0, 1, n=1), objectives=quality.shape[1], maximize=maximize)
    scope = og.Population({"solution": np.arange(len(quality))[:, None], "quality": quality})
    chosen, worst = op.VolumeSelector(**settings).apply(scope, quality, problem, violation, worst)
    assert chosen["fitness"].tolist() == list(range(len(chosen)))
    return chosen["solution"][:, 0].tolist(), worst


def taken_apart(n, worth):
    """The rows from the last to go to the first, if each time the most `worth` is left."""
    left, gone = list(range(n)), []
    while len(left) > 1:
        gone.append(max(left, key=lambda row: worth([r for r in left if r != row])))
        left.remove(gone[-1])
    return left + gone[::-1]


@pytest.mark.parametrize("m", [2, 3])
def test_the_least_exact_contribution_goes_first(m):
    points = sphere(m, 15, m)
    corner = points.max(axis=0) + (0.15 if m == 3 else 1e3) * np.ptp(points, axis=0)
    expected = taken_apart(15, lambda rows: moocore.hypervolume(points[rows], ref=corner))
    order, _ = ranked(points)
    assert order[2:] == expected[2:]


def test_the_rays_are_updated_as_if_they_were_measured_again():
    gaps, rays = 1.1 - sphere(1, 12, 5), np.random.default_rng(2).uniform(0.01, 1, (300, 5))
    lengths = (gaps[:, None] / rays).min(axis=2)
    expected = taken_apart(12, lambda rows: (lengths[rows].max(axis=0) ** 5).sum())
    assert ranking_kernels.estimated_places(gaps.T.copy(), rays).argsort().tolist() == expected


def test_the_estimate_keeps_nearly_as_much_volume_as_exact_removals():
    points = sphere(3, 24, 4)
    corner = points.max(axis=0) + 0.15 * np.ptp(points, axis=0)

    def volume(rows):
        return moocore.hypervolume(points[rows], ref=corner)

    assert volume(ranked(points, count=8)[0]) > 0.99 * volume(taken_apart(24, volume)[:8])


@pytest.mark.parametrize("m", [2, 3, 5])
def test_the_order_is_by_violation_then_front_at_any_scale_and_direction(m):
    front = sphere(m, 8, m)
    quality = np.vstack([front + 2, front, front - 5, np.full((2, m), np.nan)])
    violation = np.repeat([0.0, 0.0, 1.0, 0.0], [8, 8, 8, 2])
    order, worst = ranked(quality, violation, count=50, rays=40)
    assert [row // 8 for row in order] == [1] * 8 + [0] * 8 + [2] * 8 + [3] * 2
    assert worst is None if m < 4 else worst.tolist() == front.max(axis=0).tolist()
    scales = -(2.0 ** np.linspace(-600, 600, m))
    assert ranked(quality * scales, violation, maximize=True, count=50, rays=40)[0] == order


def test_near_copies_go_first_however_few_the_rays():
    front = sphere(6, 20, 8)
    copies = front[:5] + 1e-4 * np.random.default_rng(1).normal(size=(5, 8))
    order, _ = ranked(np.vstack([front, copies]), count=20, rays=5)
    assert sorted(row % 20 for row in order) == list(range(20))


def test_an_outlier_goes_first_and_leaves_the_box_alone():
    front = sphere(5, 20, 4) + 0.01
    outlier = [1e4, *(front[0, 1:] - 1e-6)]
    order, worst = ranked(np.vstack([front, outlier]), rays=40)
    assert order[-1] == 20 and worst.max() < 2


@pytest.mark.parametrize("pressure", [1, 3])
def test_mates_are_near_and_first_parents_win_a_tournament(pressure):
    rng, line = np.random.default_rng(1), np.arange(50.0)
    quality, fitness = np.column_stack([line, -1e9 * line]), rng.permutation(line)
    scope = og.Population({"solution": line[:, None], "fitness": fitness})
    problem, distances = og.Problem(None, og.Real(0, 50, n=1), objectives=2), []
    for locality in (0, 1):
        mating = op.NearbyMating(count=2000, group=3, pressure=pressure, locality=locality)
        parents = mating.apply(scope, quality, fitness, rng, problem)
        families = parents["solution"].reshape(-1, 3)
        assert np.diff(np.sort(families), axis=1).all()
        winners = rng.integers(50, size=(20_000, pressure)).min(axis=1)
        assert parents["fitness"][::3].mean() == pytest.approx(winners.mean(), abs=1)
        distances.append(np.abs(families[:, 0] - families[:, 1]).mean())
    assert distances[1] < distances[0] / 4


def test_a_difference_moves_all_variables_by_one_factor():
    rng = np.random.default_rng(1)
    parents = rng.random((200, 3, 4))
    children = op.DifferenceVectorCrossover(scale=2).cross(parents, rng, og.Real(-9, 9, n=4))
    factors = (children - parents[:, 0]) / (parents[:, 1] - parents[:, 2])
    assert np.ptp(factors, axis=1).max() < 1e-9
    assert 1 < factors.min() < 1.1 and 2.9 < factors.max() < 3
