"""The neighbourhoods of MOEA/D, against all pairs."""

import numpy as np
import pytest

from opgraph import operators as op
from opgraph import pareto


@pytest.mark.parametrize("size", [1, 20, 500])
@pytest.mark.parametrize(
    ("m", "count", "mu"), [(2, 300, 300), (3, 231, 231), (5, 70, 200), (2, 1, 9)]
)
def test_the_nearest_come_first_and_ties_go_by_position(m, count, mu, size):
    directions = pareto.reference_directions(m, count)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    rows = directions[np.arange(mu) % count]
    squares = np.square(rows[:, None] - rows).sum(axis=2)
    np.fill_diagonal(squares, -1)
    expected = squares.argsort(axis=1, kind="stable")[:, :size]
    assert np.array_equal(op.LinkSubproblems(size=size).apply(directions, mu), expected)
