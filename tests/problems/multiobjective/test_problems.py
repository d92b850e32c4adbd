"""The problems of several objectives, against pymoo and against their definitions."""

import pickle

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem

from opgraph import problems
from opgraph.base.names import arguments
from opgraph.problems import BNH, DTLZ1, DTLZ2, EBN, WFG2, WFG4, ZDT1, MultiKnapsack, WeldedBeam

ZDT = [getattr(problems, f"ZDT{i}") for i in (1, 2, 3, 4, 6)]
DTLZ = [getattr(problems, f"DTLZ{i}") for i in range(1, 8)]
WFG = [getattr(problems, f"WFG{i}") for i in range(1, 10)]


def rows_of(problem, count=200):
    """Random rows, some of them on the bounds."""
    rng, space = np.random.default_rng(1), problem.space
    rows = space.sample(count, rng)
    rows[:20] = np.where(rng.random((20, space.n)) < 0.5, space.lower, space.upper)
    return rows


def assert_agrees(problem, peer):
    assert np.array_equal([problem.space.lower, problem.space.upper], peer.bounds())
    rows = rows_of(problem)
    np.testing.assert_allclose(problem.evaluate(rows), peer.evaluate(rows), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("kind", ZDT)
def test_zdt_agrees_with_pymoo(kind):
    assert_agrees(kind(), get_problem(kind.__name__))
    assert_agrees(kind(2), get_problem(kind.__name__, n_var=2))


@pytest.mark.parametrize("objectives", [2, 3, 5, 10])
@pytest.mark.parametrize("kind", DTLZ + WFG)
def test_scalable_problem_agrees_with_pymoo(kind, objectives):
    problem = kind(objectives=objectives)
    assert_agrees(problem, get_problem(kind.__name__, n_var=problem.n, n_obj=objectives))


@pytest.mark.parametrize("kind", WFG)
def test_wfg_with_other_position_variables(kind):
    peer = get_problem(kind.__name__, n_var=15, n_obj=4, k=9)
    assert_agrees(kind(15, objectives=4, position=9), peer)


@pytest.mark.parametrize(("kind", "name"), [(BNH, "bnh"), (WeldedBeam, "welded_beam")])
def test_constrained_problem_agrees_with_pymoo(kind, name):
    rows = rows_of(kind())
    for ours, theirs in zip(kind().evaluate(rows), get_problem(name).evaluate(rows), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("gamma", [0.25, 1, 4])
def test_every_ebn_solution_lies_on_equation_4_2(gamma):
    problem = EBN(gamma=gamma)
    for first, second in (problem.evaluate(rows_of(problem)).T, problem.reference_front().T):
        np.testing.assert_allclose(second, (1 - first ** (1 / gamma)) ** gamma, atol=1e-9)


@pytest.mark.parametrize("kind", [*ZDT, *DTLZ, *WFG, EBN, BNH, WeldedBeam, MultiKnapsack])
def test_a_row_has_the_same_bits_in_any_batch_and_after_rebuilding(kind):
    problem = kind()
    rows = problem.space.sample(19, np.random.default_rng(2))

    def values(p, x):
        return np.hstack(p.evaluate(x)) if p.constraints else p.evaluate(x)

    assert np.array_equal(values(problem, rows), np.vstack([values(problem, r) for r in rows]))
    for twin in (kind(**arguments(problem)), pickle.loads(pickle.dumps(problem))):
        assert np.array_equal(values(problem, rows), values(twin, rows))


KNOWN = [kind() for kind in (*ZDT, BNH)] + [
    kind(objectives=m)
    for kind in DTLZ + WFG
    for m in (2, 3, 8)
    if m <= {"DTLZ5": 3, "DTLZ6": 3, "WFG3": 2}.get(kind.__name__, m)
]


@pytest.mark.parametrize("problem", KNOWN, ids=repr)
def test_nothing_dominates_the_reference_front(problem):
    front = problem.reference_front(points=300)
    assert 200 <= len(front) <= 300
    assert len(problem.reference_front(points=1)) == 1
    rows = rows_of(problem, 500)
    if hasattr(problem, "position"):
        rows[:, problem.position :] = 0.35 * problem.space.upper[problem.position :]
    elif problem.name != "BNH":
        on_front = 0.5 if problem.name in ("DTLZ1", "DTLZ2", "DTLZ3", "DTLZ4", "DTLZ5") else 0
        rows[:, problem.objectives - 1 :] = on_front
    found = problem.evaluate(rows)[0] if problem.constraints else problem.evaluate(rows)
    assert not (np.vstack([front, found])[:, None] < front - 1e-8).all(axis=2).any()


@pytest.mark.parametrize("kind", [*ZDT, BNH, *DTLZ[:4]])
def test_reference_front_agrees_with_pymoo(kind):
    problem = kind()
    if kind in DTLZ:
        from pymoo.util.ref_dirs import get_reference_directions

        directions = get_reference_directions("das-dennis", 3, n_partitions=99)
        theirs = get_problem(kind.__name__).pareto_front(directions)
        assert moocore.igd_plus(problem.reference_front(5050), theirs) < 1e-12
    else:
        ours, theirs = problem.reference_front(5000), get_problem(kind.__name__).pareto_front()
        scale = np.ptp(theirs, axis=0)
        assert moocore.igd(ours / scale, theirs / scale) < 1e-3
        assert moocore.igd(theirs / scale, ours / scale) < 2e-2


@pytest.mark.parametrize("kind", [DTLZ[6], *WFG[1:7]])
def test_optimal_solutions_reach_the_whole_reference_front(kind):
    wfg = kind in WFG
    problem = kind(3, objectives=2, position=1) if wfg else kind(3, objectives=2)
    rows = np.tile(0.35 * problem.space.upper * wfg, (20_001, 1))
    rows[:, 0] = np.linspace(0, problem.space.upper[0], len(rows))
    found, front = moocore.filter_dominated(problem.evaluate(rows)), problem.reference_front()
    assert moocore.igd(found, front) < 0.005
    assert moocore.igd(front, found) < 0.005


def test_knapsack_repair_removes_the_worst_ratios_first():
    rng = np.random.default_rng(3)
    profits, weights = rng.uniform(1, 9, (2, 3, 30))
    problem = MultiKnapsack(profits=profits, weights=weights)
    rows = problem.space.sample(100, rng)
    expected = rows.copy()
    for row in expected:
        for item in np.argsort((profits / weights).max(axis=0)):
            if (weights @ row > weights.sum(axis=1) / 2).any():
                row[item] = False
    assert np.array_equal(problem.repair(rows), expected)
    assert 0 < (rows != expected).any(axis=1).sum() < len(rows)
    np.testing.assert_allclose(problem.evaluate(rows), expected @ profits.T)
    assert problem.maximize is True


def test_knapsack_with_weightless_items_and_no_room():
    problem = MultiKnapsack(profits=[[1, 2], [3, 4]], weights=[[0, 1], [0, 1]], capacities=[0, 0])
    assert problem.evaluate([1, 1]).tolist() == [[1, 3]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ZDT1(1), "n must be at least 2"),
        (lambda: DTLZ2(4, objectives=5), "at least 5"),
        (lambda: DTLZ1(objectives=1), "objectives must be at least 2"),
        (lambda: WFG4(objectives=4, position=4), "multiple of"),
        (lambda: WFG4(4), "Raise n"),
        (lambda: WFG2(9), "must be even"),
        (lambda: EBN(gamma=0), "gamma"),
        (lambda: ZDT1().reference_front(points=0), "points"),
        (lambda: problems.DTLZ5(objectives=4).reference_front(), "up to 3 objectives"),
        (lambda: problems.WFG3().reference_front(), "up to 2 objectives"),
        (lambda: MultiKnapsack(profits=[[1], [2]]), "both"),
        (lambda: MultiKnapsack(capacities=[1, 2, 3]), "capacities 2 values"),
        (lambda: MultiKnapsack(profits=[[1], [2]], weights=[[1], [-2]]), "not negative"),
        (lambda: MultiKnapsack().repair(np.ones((1, 5))), "100 bits"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
