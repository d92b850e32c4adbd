"""Fitness and selection against their definitions, by brute force."""

import itertools
import math

import moocore
import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.operators._shared import as_table, dominance_kernels
from opgraph.operators.multiobjective.indicators import _sms as sms_kernels
from opgraph.operators.multiobjective.indicators.shares import hype_fitness


def dominates(a, b, va=0, vb=0):
    return va < vb or (va == vb and (a <= b).all() and (a < b).any())


def dominance(points, violation=None):
    v = np.zeros(len(points)) if violation is None else violation
    rows = list(zip(points, v, strict=True))
    return np.array([[dominates(a, b, va, vb) for b, vb in rows] for a, va in rows])


def depths(points, violation=None):
    beats, depth = dominance(points, violation), np.zeros(len(points), int)
    for _ in points:
        depth = np.where(beats, depth[:, None] + 1, 0).max(axis=0)
    return depth


def sphere(rng, n, m):
    points = rng.random((n, m))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def unit(points):
    return (points - points.min(axis=0)) / np.where(np.ptp(points, 0) > 0, np.ptp(points, 0), 1)


def losses(points, reference):
    whole = moocore.hypervolume(points, ref=reference)
    rests = (np.delete(points, i, axis=0) for i in range(len(points)))
    return np.array([whole - moocore.hypervolume(rest, ref=reference) for rest in rests])


def survivors(selector, quality, seed=0):
    problem = og.Problem(None, og.Real(0, 1, n=1), objectives=quality.shape[1])
    scope = og.Population({"solution": np.arange(len(quality))[:, None], "quality": quality})
    chosen = selector.apply(scope, quality, np.random.default_rng(seed), problem)
    return sorted(chosen["solution"][:, 0])


@pytest.mark.parametrize("m", [2, 3, 4, 6, 70])
def test_fronts_and_strengths_with_ties_infinities_and_violations(m):
    rng = np.random.default_rng(m)
    for trial in range(12):
        points = rng.choice([-np.inf, 0, 1, 2, 3, 4, np.inf], (25, m))
        points[:5] = np.maximum(points[:5], points[5:10])  # Else many objectives give one front.
        violation = rng.choice([0.0, 0.0, 1.0, 2.5], 25) if trial % 2 else None
        beats = dominance(points, violation)
        fitness = op.CrowdingFitness().fitness(points, violation)
        assert (np.floor(fitness) == depths(points, violation)).all()
        for operator in (op.StrengthFitness(), op.BoxFitness()):
            assert (np.floor(operator.fitness(points, violation)) == beats.sum(1) @ beats).all()


def test_a_failed_row_ranks_behind_infinite_and_infeasible_ones():
    points = np.array([[np.nan, -5], [np.inf, np.inf], [1, 1], [0, 0]])
    fitness = op.CrowdingFitness().fitness(points, np.array([0, 0, 0, 9.0]))
    assert fitness.argsort().tolist() == [2, 1, 3, 0]


@pytest.mark.parametrize("m", [2, 3, 5])
def test_crowding_distance(m):
    points = sphere(np.random.default_rng(m), 30, m)
    distance = np.zeros(30)
    for column in unit(points).T:
        order = column.argsort()
        distance[order] += np.r_[np.inf, column[order[2:]] - column[order[:-2]], np.inf]
    fitness = op.CrowdingFitness().fitness(np.vstack([points, points[:5]]))
    np.testing.assert_allclose(fitness, np.r_[1 / (2 + distance), [0.5] * 5])


@pytest.mark.parametrize("normalize", [True, False])
def test_spea2_density(normalize):
    points = sphere(np.random.default_rng(1), 30, 3) * [1, 7, 100]
    scaled = unit(points) if normalize else points
    fifth = np.sort(np.linalg.norm(scaled[:, None] - scaled, axis=2), axis=1)[:, 5]
    fitness = op.StrengthFitness(normalize=normalize).fitness(points)
    np.testing.assert_allclose(fitness, 1 / (fifth + 2))


@pytest.mark.parametrize("seed", range(10))
def test_spea2_truncation_compares_all_distances(seed):
    rng = np.random.default_rng(seed)
    x = np.r_[0, 32, rng.integers(33, size=18)] / 32  # Exact distances, and many ties.
    points = np.c_[x, 1 - x] if seed % 2 else unit(sphere(rng, 20, 3))
    rows = list(range(20))
    while len(rows) > 6:
        rows.remove(min(rows, key=lambda i: sorted(((points[rows] - points[i]) ** 2).sum(1))))
    assert op.NeighborSelector().choose(points, np.zeros(20), 6).tolist() == rows


def test_esp_orders_by_the_box_to_the_next_worse_values():
    points = sphere(np.random.default_rng(3), 20, 3)
    gaps = points[None] - points[:, None]
    boxes = np.where(gaps > 0, gaps, np.inf).min(axis=1).prod(axis=1)
    fitness = op.BoxFitness().fitness(points)
    assert ((fitness[:, None] < fitness) == (boxes[:, None] > boxes)).all()


@pytest.mark.parametrize("kappa", [0.05, 0.002])
@pytest.mark.parametrize("indicator", ["epsilon", "hypervolume"])
def test_ibea_removes_the_worst_and_updates(indicator, kappa):
    def value(a, b):
        if indicator == "epsilon":
            return (a - b).max()
        covered = [b] if dominates(a, b) else [a, b]
        return moocore.hypervolume(np.array(covered), ref=[2] * 3) - np.prod(2 - a)

    points = np.random.default_rng(5).random((20, 3)) * [1, 1e9, 3]
    values = np.array([[value(a, b) for b in unit(points)] for a in unit(points)])
    terms = np.exp(-values / (np.abs(values).max() * kappa)) * (1 - np.eye(20))
    rows = list(range(20))
    while len(rows) > 8:
        rows.pop(terms[np.ix_(rows, rows)].sum(axis=0).argmax())
    kept, fitness = op.IndicatorSelector(indicator=indicator, kappa=kappa).choose(points, 8)
    assert kept.tolist() == rows
    np.testing.assert_allclose(fitness, terms[np.ix_(rows, rows)].sum(axis=0), rtol=1e-6)


@pytest.mark.parametrize("m", [2, 3])
def test_compiled_contributions_with_ties_and_duplicates(m):
    rng, reference = np.random.default_rng(m), np.full(m, 9.0)
    measure = sms_kernels.contributions_2d if m == 2 else sms_kernels.contributions_3d
    for trial in range(60):
        points = 8 * sphere(rng, 25, m)
        table = as_table(points.round() if trial % 3 else points)
        rows = dominance_kernels.sort_rows(table, np.arange(25))
        front = table[dominance_kernels.first_front(table, rows, False), 1:].copy()
        np.testing.assert_allclose(measure(front, reference), losses(front, reference), atol=1e-9)


def may_go(points, variant, reference, normalize):
    """The rows among which Beume's algorithms 2.1 and 2.2 choose."""
    depth, dominators = depths(points), dominance(points).sum(axis=0)
    rows = np.flatnonzero(depth == depth.max())
    if variant > 1 and depth.max():
        rows = rows if variant == 2 else np.arange(len(points))
        return rows[dominators[rows] == dominators[rows].max()]
    if len(rows) == 1:
        return rows
    front = points[rows]
    moving = front.max(axis=0) + (np.ptp(front, axis=0) if normalize else 1)
    lost = losses(front, moving if reference is None else [reference] * points.shape[1])
    if reference is None and points.shape[1] == 2:
        lost[front.argmin(axis=0)] = np.inf
    return rows[lost <= lost.min() + 1e-12]


@pytest.mark.parametrize("m", [2, 3, 4])
@pytest.mark.parametrize(
    ("variant", "reference", "normalize"),
    [(1, None, True), (1, None, False), (1, 19.5, True), (2, None, True), (3, None, True)],
)
def test_sms_emoa_removes_what_beume_says(m, variant, reference, normalize):
    rng = np.random.default_rng(m)
    selector = op.ContributionSelector(
        count=11, variant=variant, reference_point=reference, normalize=normalize
    )
    for trial in range(16):
        points = 20 * (sphere(rng, 12, m) if trial % 2 else rng.random((12, m)))
        (gone,) = set(range(12)) - set(survivors(selector, points, trial))
        assert gone in may_go(points, variant, reference, normalize)


def test_children_are_inserted_one_by_one():
    points, rows = sphere(np.random.default_rng(0), 30, 3), list(range(10))
    for child in range(10, 30):
        rows.append(child)
        rows.pop(may_go(points[rows], 1, None, True)[0])
    assert survivors(op.ContributionSelector(count=10), points) == rows


def test_sampled_contributions_find_a_clear_loser():
    points = np.array([[0, 9, 9], [9, 0, 9], [9, 9, 0], [4, 4, 4], [3.9, 8.9, 8.9]])
    assert survivors(op.ContributionSelector(count=4, method="sampled"), points) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("k", "expected"),
    [(1, [20, 12, 232, 14]), (2, [22, 44 / 3, 252, 92 / 3]), (4, [31, 79 / 3, 301, 215 / 3])],
)
def test_hype_example_1(k, expected):
    points = [(-10, -3, -2), (-8, -1, -8), (-6, -8, -10), (-4, -5, -11)]
    references = [(-2, 0, 0), (0, -3, -4)]
    np.testing.assert_allclose(hype_fitness(points, references, k), expected, rtol=1e-14)
    estimate = hype_fitness(points, references, k, samples=200_000, rng=np.random.default_rng(1))
    np.testing.assert_allclose(estimate, expected, atol=3)


@pytest.mark.parametrize("m", [2, 3, 4, 5])
def test_hype_theorem_1_the_fitness_adds_up_to_the_hypervolume(m):
    rng = np.random.default_rng(m)
    for trial in range(20):
        points = rng.integers(6, size=(12, m)) / 5 if trial % 2 else rng.random((12, m))
        total = hype_fitness(points, [0.9] * m).sum()
        assert total == pytest.approx(moocore.hypervolume(points, ref=[0.9] * m))


@pytest.mark.parametrize("m", [2, 3, 4])
def test_hype_definition_4_by_counting_cells(m):
    rng = np.random.default_rng(m)
    for k in range(1, 7):
        points, references = rng.integers(4, size=(6, m)), rng.integers(2, 6, size=(3, m))
        cells = np.array(list(itertools.product(range(5), repeat=m)))
        cells = cells[(cells[:, None] < references).all(axis=2).any(axis=1)]
        owners = (points <= cells[:, None]).all(axis=2)
        expected = np.zeros(6)
        for gone in itertools.combinations(range(6), k):
            lost = owners[~np.delete(owners, gone, axis=1).any(axis=1) & owners.any(axis=1)]
            expected += (lost / lost.sum(axis=1, keepdims=True)).sum(axis=0) / math.comb(5, k - 1)
        np.testing.assert_allclose(hype_fitness(points, references, k), expected, atol=1e-12)


@pytest.mark.parametrize("fitness", ["shared", "exclusive"])
def test_reused_samples_are_updated_as_if_they_were_counted_again(fitness):
    points, corner = sphere(np.random.default_rng(2), 70, 4), np.full((1, 4), 1.2)
    points[:4] = np.eye(4)  # These fix the sampled box, and contribute too much to go.
    selector = op.HypeSelector(fitness=fitness, samples=50_000)
    kept = selector.truncate(points, corner, 12, np.random.default_rng(0))
    rows = list(range(70))
    for k in range(12, 0, -1):
        sampling = {"samples": 50_000, "rng": np.random.default_rng(0)}
        values = hype_fitness(points[rows], corner, k if fitness == "shared" else 1, **sampling)
        tied = [rows[i] for i in np.flatnonzero(values <= values.min() * (1 + 1e-12))]
        rows.remove(next(row for row in tied if row not in kept))
    assert kept.tolist() == rows


@pytest.mark.parametrize("m", [3, 4])
def test_mating_by_exclusive_contributions_counts_dominated_points(m):
    quality = np.random.default_rng(m).random((15, m))
    problem = og.Problem(None, og.Real(0, 1, n=1), objectives=m)
    operator = op.HypeFitness(fitness="exclusive", method="exact", reference_point=0.95)
    fitness, lost = operator.apply(quality, None, problem), losses(quality, [0.95] * m).round(12)
    assert fitness.tolist() == (lost[:, None] < lost).sum(axis=1).tolist()


@pytest.mark.parametrize("removal", ["iterative", "one_shot"])
def test_hype_keeps_whole_fronts_and_cuts_the_next(removal):
    front = sphere(np.random.default_rng(4), 10, 3)
    points, rows = np.vstack([front + 1, front[:3] - 2, front + 3]), list(range(10))
    for k in (4, 3, 2, 1) if removal == "iterative" else (4,):
        order = hype_fitness(points[rows], [2.5] * 3, k).argsort()
        rows = sorted(rows[i] for i in order[1 if removal == "iterative" else 4 :])
    selector = op.HypeSelector(count=9, removal=removal, reference_point=2.5)
    assert survivors(selector, points) == [*rows, 10, 11, 12]


@pytest.mark.parametrize(
    ("factor", "expected"),
    [(0, [1, 1, 1, 1, 0]), (0.5, [1, 1, 1, 0, 0]), (0.75, [1, 1, 0, 0, 0]), (1, [1, 0, 0, 0, 0])],
)
def test_dominance_comparator(factor, expected):
    children = np.array([[0, 0], [1, 2], [2, 2], [1, 3], [3, 3]], float)
    parents = og.Population({"quality": [[1.0, 3], [3, 1]] * 5, "family": np.arange(10) // 2})
    problem = og.Problem(None, og.Real(0, 1, n=1), objectives=2)
    assert (
        op.DominanceComparator(factor=factor).apply(children, parents, problem).tolist() == expected
    )


@pytest.mark.parametrize("worst", [None, [2, 30, 1], [1e9, 10, 1], [4, 40, 4]])
def test_a_remembering_hype_cuts_as_with_the_reference_point_of_its_rule(worst):
    quality = sphere(np.random.default_rng(6), 30, 3) * [1, 10, 1]
    low, high = quality.min(axis=0), quality.max(axis=0)
    top = high if worst is None else np.maximum(worst, high)
    z = ((high - low) / (top - low)).max()
    corner = low + (1.1 + z**2 / 4) * np.minimum(z * (top - low), 3 * (high - low))
    problem = og.Problem(None, og.Real(0, 1, n=1), objectives=3)
    scope = og.Population({"solution": np.arange(30)[:, None], "quality": quality})
    chosen, remembered = op.HypeSelector(count=8, remember=True).apply(
        scope, quality, np.random.default_rng(0), problem, None, worst
    )
    fixed = op.HypeSelector(count=8, reference_point=corner)
    assert sorted(chosen["solution"][:, 0]) == survivors(fixed, quality)
    assert remembered.tolist() == top.tolist()
