"""The distance indicators against their definitions."""

import numpy as np
import pytest

from opgraph import pareto

DISTANCES = [pareto.convergence, pareto.igd, pareto.igd_plus, pareto.epsilon]


@pytest.mark.parametrize("objectives", [1, 2, 3, 40])
def test_against_the_definitions(objectives):
    rng = np.random.default_rng(objectives)
    points, front = rng.uniform(1, 2, (2, 30, objectives)) * np.logspace(0, 9, objectives)
    points[1] = points[0]
    maximize = rng.random(objectives) < 0.5
    gaps = np.where(maximize, -1, 1) * (points[:, None] - front)
    ratios = np.where(maximize, front / points[:, None], points[:, None] / front)
    lengths = np.linalg.norm(gaps, axis=2)
    expected = [
        lengths.min(axis=1).mean(),
        lengths.min(axis=0).mean(),
        np.linalg.norm(np.maximum(gaps, 0), axis=2).min(axis=0).mean(),
        gaps.max(axis=2).min(axis=0).max(),
    ]
    given = np.vstack([points, np.full(objectives, np.nan)])
    assert [f(given, front, maximize=maximize) for f in DISTANCES] == pytest.approx(expected)
    factor = pareto.epsilon(given, front, maximize=maximize, multiplicative=True)
    assert factor == pytest.approx(ratios.max(axis=2).min(axis=0).max())


def test_infinite_values_and_no_points():
    def values(points):
        return [f(points, [[0, 0]]) for f in DISTANCES]

    assert values([[3, 4], [np.inf, 0]]) == [np.inf, 5, 5, 4]
    assert values([[3, 4], [-np.inf, 1]]) == [np.inf, 5, 1, 1]
    assert values([]) == values([[np.nan, 0]]) == values([[np.inf, -np.inf]]) == [np.inf] * 4


def test_bad_fronts():
    with pytest.raises(ValueError, match="has 3 objectives, but the points have 2"):
        pareto.igd([[1, 2]], [[1, 2, 3]])
    with pytest.raises(ValueError, match="finite"):
        pareto.igd([[1, 2]], [])
    with pytest.raises(ValueError, match="positive"):
        pareto.epsilon([[0, 2]], [[1, 2]], multiplicative=True)
