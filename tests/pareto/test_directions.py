"""Reference directions, against pymoo's lattices and by their gaps."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from opgraph.pareto import reference_directions


def as_set(rows):
    return set(map(tuple, rows.round(9)))


@pytest.mark.parametrize(
    ("m", "layers"), [(2, [99]), (3, [12]), (5, [5]), (8, [3, 1]), (10, [2, 2]), (15, [2, 1])]
)
def test_the_defaults_are_the_published_lattices(m, layers):
    lattice = pytest.importorskip("pymoo.util.reference_direction").das_dennis
    outer, *inner = (lattice(divisions, m) for divisions in layers)
    expected = np.concatenate([outer, *(rows / 2 + 0.5 / m for rows in inner)])
    assert as_set(reference_directions(m)) == as_set(expected)


@pytest.mark.parametrize("m", [2, 3, 4, 7, 30])
@pytest.mark.parametrize("count", [1, 2, 5, 12, 50, 104])
def test_any_count_is_spread_over_the_simplex(m, count):
    rows = reference_directions(m, count)
    assert rows.shape == (count, m)
    assert rows.min() >= 0
    np.testing.assert_allclose(rows.sum(axis=1), 1)
    if count >= m:
        assert as_set(np.eye(m)) <= as_set(rows)
    if count >= 12:
        random = np.random.default_rng(1).dirichlet(np.ones(m), count)
        assert pdist(rows).min() > pdist(random).min()


def test_the_default_stays_small_with_very_many_objectives():
    assert [len(reference_directions(m)) for m in (30, 50, 200)] == [300, 100, 400]


@pytest.mark.parametrize(("arguments", "name"), [((1,), "objectives"), ((3, 0), "count")])
def test_bad_sizes_are_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        reference_directions(*arguments)
