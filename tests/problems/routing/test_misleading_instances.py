"""Instances that would be solved as something else than they mean."""

import numpy as np
import pytest

from opgraph.problems import CVRP, TSP

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
POINTS = np.random.default_rng(1).random((40, 2))


@pytest.mark.parametrize(
    ("metric", "scale"), [("EUC_2D", 1), ("CEIL_2D", 5), ("MAN_2D", 1), ("ATT", 20), ("GEO", 0.01)]
)
def test_distances_that_are_mostly_rounding(metric, scale):
    with pytest.warns(UserWarning, match=f"{metric} rounds.*metric='euclidean'"):
        TSP(POINTS * scale, metric=metric)
    TSP(POINTS * scale, metric="euclidean")
    TSP(np.tile(POINTS, (2, 1)) * scale * 100, metric=metric)


def test_solomons_format_is_named(tmp_path):
    (path := tmp_path / "c101.txt").write_text(
        "C101\nVEHICLE\nNUMBER CAPACITY\n2 20\nCUSTOMER\n"
        "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME\n0 1 1 0 0 9 0\n"
    )
    with pytest.raises(
        ValueError, match="line 6: this is Solomon's format.*x, y and demand as CSV"
    ):
        CVRP.from_file(path)
    (path := tmp_path / "c101.csv").write_text("x,y,demand\n1,1,0\n2,5,8\n4,2,7\n")
    assert CVRP.from_file(path, capacity=20).demands.tolist() == [0, 8, 7]
