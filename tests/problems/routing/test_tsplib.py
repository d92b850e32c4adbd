"""The TSPLIB reader, on small files in the forms that they occur in."""

import gzip

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.base.names import same
from opgraph.problems import CVRP, TSP, read_routes, read_tour

VRP = """NAME : corners
COMMENT : Grüße \x85 aus Köln
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 3 0
4 0 4
3 3.0 4e0
DEMAND_SECTION
1 4
2 5
3 0
4 6
DEPOT_SECTION
3
-1
EOF
"""
CORNERS = CVRP(
    [[0, 0], [3, 0], [3, 4], [0, 4]],
    demands=[4, 5, 0, 6],
    capacity=10,
    depot=2,
    metric="EUC_2D",
    name="corners",
)
FORMS = {
    "plain": VRP.encode(),
    **{
        encoding: VRP.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")
    },
    "gzip": gzip.compress(VRP.encode("utf-16"), mtime=0),
    "crlf": VRP.replace("\n", "\r\n").encode(),
    "cr": VRP.replace("\n", "\r").encode(),
    "tabs": VRP.replace(" ", "\t").encode(),
    "lower case": VRP.lower().encode(),
    "tight": VRP.replace(" : ", ":").encode(),
    "no colons": VRP.replace(" : ", " ").encode(),
    "section colons": VRP.replace("SECTION", "SECTION :").encode(),
    "blank lines": VRP.replace("\n", " \n\n  ").encode(),
    "no EOF": VRP.removesuffix("\n-1\nEOF\n").encode(),
    "late keyword": VRP.replace("DIMENSION : 4\n", "").replace("EOF", "DIMENSION : 4").encode(),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "file.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(form, saved):
    assert same(CVRP.from_file(saved(FORMS[form])), CORNERS)


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_matrix_formats(layout, numbers, saved):
    head = f"EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n"
    head += numbers.replace("4 ", "4\n")
    matrix = TSP.from_file(saved(f"DIMENSION: 4\n{head}")).distances
    assert matrix.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    with pytest.raises(ValueError, match="line 4: .* DIMENSION 99999999999 on line 1"):
        TSP.from_file(saved(f"DIMENSION: 99999999999\n{head}"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DIMENSION : 4", "DIMENSION : 5", "line 7: NODE_COORD_SECTION has 4 nodes up to line 11"),
        ("DIMENSION : 4", "DIMENSION : 1e18", "line 7: .* DIMENSION 1e18 on line 4"),
        ("DIMENSION : 4", "DIMENSION : -4", "line 4: DIMENSION must be a positive whole"),
        ("DIMENSION : 4", "DIMENSION : 4\nDIMENSION : 5", "line 5: .* on line 4"),
        ("CAPACITY : 10\n", "", "line 19: the file ends without CAPACITY"),
        ("DEPOT_SECTION\n3\n-1\n", "", "line 17: the file ends without a DEPOT_SECTION"),
        ("NODE_COORD_SECTION\n", "", "line 7: .* no section"),
        ("4 6", "4 11", "line 16: the demand of node 4 is 11"),
        ("2 3 0", "2 3", "line 9: .* needs 3 numbers"),
        ("2 3 0", "2 3,5 0", "line 9: '3,5' is not a number. .* point"),
        ("2 3 0", "2 nan 0", "line 9: 'nan' is not a number"),
        ("4 0 4", "2 0 4", "line 10: node 2 is repeated"),
        ("3\n-1", "3\n1\n-1", "line 18: DEPOT_SECTION must name one node"),
        ("3\n-1", "5\n-1", "line 18: DEPOT_SECTION must name one node from 1 to 4"),
        ("EUC_2D", "XRAY1", "line 5: EDGE_WEIGHT_TYPE cannot be 'XRAY1'"),
        ("CVRP", "TSP", "line 3: .* TSP.from_file"),
        ("EOF", "DISTANCE : 9", "line 20: a limit on a route's length"),
        ("EOF", "TIME_WINDOW_SECTION", "line 20: 'TIME_WINDOW_SECTION' is not supported"),
    ],
)
def test_errors_name_the_line(old, new, message, saved):
    with pytest.raises(ValueError, match=f"file.txt, {message}"):
        CVRP.from_file(saved(VRP.replace(old, new)))


@pytest.mark.parametrize(
    ("content", "message"),
    [(b" \n", "empty"), (FORMS["gzip"][:50], "cut short"), (b"PK\3\4\0\0abcdefgh", "not a text")],
)
def test_files_without_text(content, message, saved):
    with pytest.raises(ValueError, match=message):
        TSP.from_file(saved(content))


@pytest.mark.parametrize("nodes", ["2\n3\n1\n-1\nEOF", "2 3 1", "2 3 1 2 -1", "1 2 0 -1 0 1 2 -1"])
def test_tours(nodes, saved):
    assert read_tour(saved(f"DIMENSION: 3\nTOUR_SECTION\n{nodes}")).tolist() == [1, 2, 0]


def test_solutions_and_their_errors(saved):
    assert read_routes(saved("Route #1: 3 1 \r\nroute 2 : 2\r\nCost 12")) == [[3, 1], [2]]
    with pytest.raises(ValueError, match="line 2: 1 is .* twice"):
        read_routes(saved("Route #1: 3 1\nRoute #2: 1"))
    with pytest.raises(ValueError, match="line 3: node 4 is repeated or out of range"):
        read_tour(saved("TOUR_SECTION\n1 2\n4"))


def test_a_checkpoint_does_not_need_the_file(saved, tmp_path):
    path = saved(VRP)
    run = og.Run(es(), CVRP.from_file(path), seed=1, stop=og.Stop(generations=1))
    run.save(tmp_path / "run.ckpt")
    path.unlink()
    result = og.load(tmp_path / "run.ckpt").execute()
    assert result.best_quality == 18
    assert np.array_equal(result.best_solution, run.execute().best_solution)
