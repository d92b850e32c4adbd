"""Wrong rows and mistyped sizes are refused before a kernel or the memory sees them."""

import numpy as np
import pytest

from opgraph import problems as p
from opgraph.base import sizes

CITIES = np.random.default_rng(0).random((6, 2))
ROUTING = [p.TSP(CITIES), p.CVRP(CITIES, demands=[1] * 6, capacity=2)]
OTHERS = [p.Sphere(3), p.Ackley(3, rotation=True), p.ZDT1(4), p.EBN(4), p.DTLZ2(), p.WFG4()]


@pytest.mark.parametrize("problem", [*ROUTING, *OTHERS, p.MultiKnapsack(5)], ids=lambda x: x.name)
def test_function_takes_only_rows_of_its_space(problem):
    rows = problem.space.sample(3, np.random.default_rng(0))
    assert (problem.function(rows.astype(float).tolist()) == problem.evaluate(rows)).all()
    for wrong in (rows[:, :1], np.tile(rows, 2), rows[0], rows[None], rows + 1j, rows.astype(str)):
        with pytest.raises(ValueError, match=f"{problem.name} takes"):
            problem.function(wrong)


@pytest.mark.parametrize("problem", ROUTING, ids=lambda x: x.name)
@pytest.mark.parametrize("stray", [-1, 2, 6, 2**62, 0.5, np.nan])
def test_function_takes_only_tours(problem, stray):
    tour = list(range(problem.space.n))
    for wrong in ([stray, *tour[1:]], [*tour[:-1], stray]):
        with pytest.raises(ValueError, match="each number|takes solutions"):
            problem.function(np.array([tour, wrong]))


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: p.Sphere(100_000, rotation=True), "rotation at n=100,000"),
        (lambda: p.MultiKnapsack(10**7, objectives=1000), "objectives=1,000"),
        (lambda: p.WFG4(position=10**9), "position="),
        (lambda: p.DTLZ2().reference_front(10**9), "points="),
        (lambda: p.TSP(distances=np.broadcast_to(1.0, (10**5, 10**5))), "distances"),
    ],
)
def test_what_cannot_fit_is_refused(monkeypatch, make, named):
    monkeypatch.setattr(sizes, "_memory", lambda: 8e9)
    with pytest.raises(ValueError, match=f"{named}.* GB of memory"):
        make()


@pytest.mark.parametrize("kind", [p.TSP, p.CVRP])
def test_a_file_can_be_measured_without_rounding(tmp_path, kind):
    def length(written, **options):
        (path := tmp_path / "three").write_text(
            f"DIMENSION: 3\nCAPACITY: 5\nEDGE_WEIGHT_TYPE: {written}\nNODE_COORD_SECTION\n"
            "1 0 0\n2 1 1\n3 2 0\nDEMAND_SECTION\n1 0\n2 1\n3 1\nDEPOT_SECTION\n1\n-1\n"
        )
        problem = kind.from_file(path, **options)
        return problem.evaluate(np.arange(problem.space.n))[0]

    assert length("EUC_2D") == length("EXACT_2D", metric="EUC_2D") == 4
    assert length("EUC_2D", metric="euclidean") == length("EXACT_2D") == pytest.approx(2 + 8**0.5)
    with pytest.raises(ValueError, match="metric cannot be 'euclidian'"):
        length("EUC_2D", metric="euclidian")
    (tmp_path / "matrix").write_text("DIMENSION: 1\nEDGE_WEIGHT_SECTION\n0\n")
    with pytest.raises(ValueError, match="Leave out metric"):
        kind.from_file(tmp_path / "matrix", metric="euclidean")
