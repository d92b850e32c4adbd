"""The operators of NSGA-III and MOEA/D, against their definitions."""

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import opgraph as og
from opgraph import operators as op
from opgraph.pareto import reference_directions


def problem_of(m):
    return og.Problem(None, og.Real(0, 1), objectives=m)


def rows_of(quality, first=0, **columns):
    numbers = first + np.arange(len(quality), dtype=float)[:, None]
    return og.Population({"solution": numbers, "quality": np.array(quality, float), **columns})


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def along_and_off(points, lines):
    along = points @ lines.T
    return along, np.linalg.norm(points[:, None] - along[..., None] * lines, axis=2)


@pytest.mark.parametrize("m", [2, 3, 6])
def test_the_nadir_is_where_the_front_cuts_the_axes(m):
    scale, shift = 10.0 ** np.arange(m), np.arange(m) - 2.0
    front = reference_directions(m, 30) * scale + shift
    members, children = rows_of(front), rows_of(front + 3 * scale)
    children.vars["quality"] = np.r_[children["quality"], [[np.nan] * m, [1e38] + [-9] * (m - 1)]]
    ideal, nadir, _ = op.TrackIdealAndNadir(rate=1).apply(members, children, problem_of(m))
    np.testing.assert_allclose([ideal, nadir], [shift, shift + scale], atol=1e-9)


def test_the_ideal_is_the_best_feasible_so_far_and_the_nadir_follows_slowly():
    def step(quality, violation, *state):
        rows = rows_of(quality, violation=np.array(violation, float))
        return op.TrackIdealAndNadir(rate=0.25).apply(rows, rows, problem_of(2), *state)

    state = step([[-9, -9]], [1])
    assert np.isinf(state[:2]).all()
    state = step([[0, 8], [8, 1], [-9, -9]], [0, 0, 1], *state)
    state = step([[0, 4], [4, 1], [5, 5]], [0, 0, 0], *state)
    np.testing.assert_allclose(state[:2], [[0, 1], [7, 7]])


@pytest.mark.parametrize("theta", [None, 5.0])
@pytest.mark.parametrize("m", [2, 3, 5])
@pytest.mark.parametrize("seed", range(5))
def test_niches_fill_as_in_the_paper(seed, m, theta):
    rng = np.random.default_rng(seed)
    points = unit(rng.random((60, m)) ** 2) * rng.uniform(1, 1.2, (60, 1))
    lines, pool = unit(reference_directions(m, 15)), rows_of(points)
    kept = op.NicheSelector(count=25, theta=theta).apply(
        pool, points, lines, np.zeros(m), np.ones(m), rng, problem_of(m)
    )
    stays = np.isin(np.arange(60), kept["solution"])
    rank, (along, off) = moocore.pareto_rank(points), along_and_off(points, lines)
    niche, last = off.argmin(axis=1), rank[stays].max()
    assert stays.sum() == 25
    assert stays[rank < last].all()
    crowd, front = np.bincount(niche[stays], minlength=15), rank == last
    assert (crowd[niche[front & stays], None] <= crowd[niche[front & ~stays]] + 1).all()
    value = off if theta is None else along + theta * off
    for k in set(niche[front & stays]) - set(niche[rank < last]):
        assert stays[np.where(front & (niche == k), value[:, k], np.inf).argmin()]


def test_mates_are_the_nearest_subproblems():
    rng = np.random.default_rng(0)
    lines = unit(rng.random((30, 4)))
    neighbors = op.LinkSubproblems(size=5).apply(lines, 30)
    np.testing.assert_array_equal(neighbors, cdist(lines, lines).argsort(axis=1)[:, :5])
    for locality in (0, 1):
        mating = op.SubproblemMating(group=3, locality=locality)
        families = mating.apply(rows_of(lines), neighbors, rng)["solution"].reshape(30, 3)
        assert families[:, 0].tolist() == list(range(30))
        assert (families[:, 1:] != families[:, :1]).all()
        assert (families[..., None] == neighbors[:, None]).any(axis=2).all() == locality


@pytest.mark.parametrize("decomposition", ["tchebycheff", "pbi"])
@pytest.mark.parametrize("seed", range(10))
def test_a_child_replaces_the_neighbours_that_it_beats(seed, decomposition):
    rng = np.random.default_rng(seed)
    lines, points = unit(rng.uniform(0.1, 1, (20, 3))), rng.random((21, 3))
    violation = rng.choice([0, 0, 0, 1.0, 2.0], 21)
    members = rows_of(points[:20], violation=violation[:20])
    child = rows_of(points[20:], 20, violation=violation[20:], slot=np.array([7]))
    neighbors = op.LinkSubproblems(size=8).apply(lines, 20)
    after = op.SubproblemSelector(decomposition=decomposition, replacements=3).apply(
        child, members, lines, neighbors, np.zeros(3), np.ones(3), rng, problem_of(3)
    )
    along, off = along_and_off(points, lines)
    value = along + 5 * off
    if decomposition == "tchebycheff":
        value = (points[:, None] / lines).max(axis=2) + 1e-3 * points.sum(axis=1, keepdims=True)

    def wins(k):
        if violation[20] != violation[k]:
            return violation[20] < violation[k]
        better = points[20] < points[k]
        return better.all() or (better.any() and value[20, k] <= value[k, k])

    expected = np.arange(20)
    expected[list(filter(wins, neighbors[7 if violation[20] else off[20].argmin()]))[:3]] = 20
    assert after["solution"][:, 0].tolist() == expected.tolist()
    assert after.vars.keys() == members.vars.keys()


def test_kernels_refuse_what_does_not_fit():
    rows, near = rows_of(np.eye(3)), np.zeros((3, 1), int)
    fitting = {"directions": np.eye(3), "neighbors": near, "ideal_point": np.zeros(3)}
    wrong = [("directions", np.eye(2)), ("directions", np.eye(3)[:0]), ("ideal_point", np.zeros(2))]
    for name, value in [*wrong, ("neighbors", near[:2]), ("neighbors", near + 3)]:
        rest = np.ones(3), np.random.default_rng(0), problem_of(3)
        with pytest.raises(ValueError, match=name):
            op.SubproblemSelector().apply(rows, rows, *{**fitting, name: value}.values(), *rest)
