import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.toolkit import Coordinates

SIZES = [0.5 * k for k in range(1, 41)]
MIXED = og.Mixed(
    {
        "rate": og.Real(1e-4, 1, log=True),
        "fixed": og.Integer(3, 3),
        "k": og.Integer(-2, 5, n=2),
        "c": og.Choice(["a", "b", "c"]),
        "size": og.Choice(SIZES),
        "bits": og.Binary(2),
        "order": og.Permutation(4),
    }
)


class Subsets(og.Space):
    n, dtype = 8, np.int64

    def sample(self, count, rng):
        return rng.permuted(np.tile([1, 1, 1, 0, 0, 0, 0, 0], (count, 1)), axis=1)

    def contains(self, rows):
        return (rows.sum(axis=-1) == 3) & np.isin(rows, (0, 1)).all(axis=-1)


class Directions(og.Space):
    n, dtype = 3, np.float64

    def sample(self, count, rng):
        return self.admit(rng.standard_normal((count, 3)))

    def contains(self, rows):
        return np.abs(np.linalg.norm(rows, axis=-1) - 1) < 1e-12

    def admit(self, rows):
        return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def moved(space, rows=None, **options):
    rng = np.random.default_rng(1)
    rows = space.sample(600, rng) if rows is None else rows
    return rows, op.NeighborMutation(**options).mutate(rows, rng, space)


@pytest.mark.parametrize(
    "space",
    [
        *(MIXED, og.Binary(9), og.Binary(1), og.Integer(0, 1, n=2), og.Integer(-(10**9), 10**9)),
        *(og.Choice(["a", "b"], n=3), og.Permutation(5), og.Real(0, 1, n=2), Directions()),
        og.Mixed({"own": Directions(), "k": og.Integer(0, 4)}),
    ],
    ids=repr,
)
def test_every_row_changes_and_stays_in_its_space(space):
    old, new = moved(space)
    assert new.dtype == old.dtype and space.contains(new).all()
    assert (new != old).any(axis=1).all()


def test_moves_in_a_space_of_ones_own_are_legal_and_mostly_small():
    old, new = moved(Subsets())
    assert Subsets().contains(new).all() and np.median((old != new).sum(axis=1)) <= 2
    old, new = moved(Directions())
    assert (np.linalg.norm(new - old, axis=1) < 0.1).mean() > 0.25


def test_reals_can_be_left_alone():
    old, new = moved(MIXED, reals=False)
    assert (new[:, 0] == old[:, 0]).all() and (new != old).any(axis=1).all()


def test_sizes_step_to_their_neighbours_and_labels_to_any_other():
    start = np.full((2000, 1), 20, np.int16)
    steps = np.abs(moved(og.Choice(SIZES), start)[1] - 20)
    assert (steps == 1).mean() > 0.5 and steps.max() == 20
    counts = np.bincount(moved(og.Choice(map(str, SIZES)), start)[1][:, 0])
    assert counts[20] == 0 and np.delete(counts, 20).min() > 25


@pytest.mark.parametrize(
    ("options", "ordered"),
    [
        *(([16, 32, 64], True), ([0.3, 0.2, 0.1], True), (range(17, 29), True)),
        *((range(1, 100), True), (range(5), False), ([1, 2, 3], False), ([5, 0, 2], False)),
        *((["a", "b", "c"], False), ([None, 4, 8], False), ([2.0, np.nan, 3.0], False)),
    ],
)
def test_which_choices_have_an_order(options, ordered):
    assert Coordinates.of(og.Choice(options)).ordered.tolist() == [ordered]
