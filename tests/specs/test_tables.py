"""Cities, bounds and starting points from CSV."""

import csv
import io
import itertools
import re

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.problems import CVRP, TSP

SPACE = og.Mixed(
    {
        "größe": og.Real(-1e4, 1e4),
        "n": og.Integer(1, 8),
        "kind": og.Choice(["=a;b", "-1", "Wood, dry"]),
        "batch": og.Choice([0.5, 16, True]),
        "bits": og.Binary(2),
        "order": og.Permutation(3),
    }
)


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8", name="table.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def test_cities_however_they_are_saved(file):
    rng = np.random.default_rng(1)
    encodings = ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"]
    for encoding, separator, mark in itertools.product(encodings, ",;\t|", ".,"):
        points = rng.uniform(-3000, 3000, (4, 2)).round(2)
        form = rng.choice([",.2f", ".2f", ".5E"])
        marks = str.maketrans(".,", ",." if mark == "," else ".,")
        rows = [["Köln", *(format(v, form).translate(marks) for v in p[::-1]), ""] for p in points]
        above = [["Cities, x and y", "", ""], [], ["Year", 2024]][: rng.integers(4)]
        header = [["Name", " Y (km)", "X", ""]]
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(
            above + header + rows[:2] + [[""] * 4] + rows[2:] + [[], ["Source: a map"]]
        )
        assert np.array_equal(TSP.from_file(file(text.getvalue(), encoding)).coordinates, points)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2\n3,4\n5,6",
        "Title\n\n1;1,5;2\n2;3;4\n3;5;6",
        "# x y\n1.5 2\n3  4\n5 6",
        "sep=;\nx;y\n1,5;2\n3;4\n5;6",
    ],
)
def test_plain_cities(file, text):
    assert TSP.from_file(file(text)).coordinates.tolist() == [[1.5, 2], [3, 4], [5, 6]]


def test_latitudes_and_demands(file):
    problem = CVRP.from_file(file("Lat,Lon,Demand\n0,0,0\n90,0,2\n0,180,3"), capacity=4)
    assert problem.distances[0] == pytest.approx(np.array([0, 0.25, 0.5]) * 40030, abs=1)
    assert problem.demands.tolist() == [0, 2, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x;y\n1.234;2\n3;4", "line 2, column 'x': '1.234' may be 1.234 or 1234"),
        ('x,y\n"1,234",2\n3,4', "may be 1234 or 1.234"),
        ("x,y\n1,5,2,5\n3,4", "line 2: it has 4 cells under a header of 2"),
        ("x,y\n1,2\n\n3,", "line 4, column 'y': an empty cell is not a number"),
        ("x,y,x\n1,2,3\n3,4,5", "2 columns 'x'"),
        ("city,x,y\na,1,2\nTotal,1,2", "looks like a sum"),
        ("5,1,2\n7,3,4", "Cannot tell the coordinates"),
        ("x,y\n", "no rows"),
        ("PK\3\4", "Save it as CSV"),
    ],
)
def test_what_is_ambiguous_is_refused(file, text, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        TSP.from_file(file(text))


def test_the_decimal_mark_is_told_or_given(file):
    assert og.read_bounds(file("min;max\n0,5;1.234")).upper == 1234
    assert og.read_bounds(file("min;max\n0.5;1.234")).upper == 1.234
    assert og.read_bounds(file("min;max\n0;1.234"), decimal=",").upper == 1234


def test_named_bounds_and_their_start(file):
    path = file(
        "Name;Type;Min;Max;Scale;Choices;Start\n"
        "größe;;0,001;inf;log;;0,5\nlayers;Int;1;8;;;3\nkind;;;;;a|16;16\non;bool;;;;;WAHR",
        "cp1252",
    )
    space = og.read_bounds(path)
    parts = {
        "größe": og.Real(0.001, np.inf, log=True),
        "layers": og.Integer(1, 8),
        "kind": og.Choice(["a", 16]),
        "on": og.Binary(),
    }
    assert repr(space) == repr(og.Mixed(parts))
    assert og.read_solutions(path, space) == [{"größe": 0.5, "layers": 3, "kind": 16, "on": True}]


def test_a_sum_is_no_variable_but_its_name_may_be_one(file):
    assert og.read_bounds(file("name,min,max\na,1,2\nb,1,3\ntotal,0,9")).n == 3
    with pytest.raises(ValueError, match=r"line 4.*looks like a sum"):
        og.read_bounds(file("name,min,max\na,1,2\nb,1,3\ntotal,2,5"))


def test_names_in_another_code_page(file):
    with pytest.raises(ValueError, match="unknown code page"):
        og.read_bounds(file("name,min,max\nшлиц,0,1", "cp1251"))
    found = og.read_solutions(file("шлиц\n0,5", "cp1251"), {"шлиц": og.Real(0, 1)})
    assert found == [{"шлиц": 0.5}]


@pytest.mark.parametrize("space", [SPACE, og.Real(-1, 1, n=1), og.Binary(3), og.Permutation(4)])
def test_what_is_written_reads_back(tmp_path, space):
    rows = space.sample(20, np.random.default_rng(2))
    problem = og.Problem(lambda x: og.Outcome(1.0, extras={"name": "a"}), space, initial=rows)
    run = og.Run(es(mu=20, lam=20), problem, stop=og.Stop(evaluations=20), journal=True)
    run.execute().journal.to_csv(tmp_path / "all.csv")
    assert np.array_equal(og.Problem(None, space, initial=tmp_path / "all.csv").initial, rows)


@pytest.mark.parametrize("text", ["1,2", "X2,X1\n2,1", ",a,b\n0,1,2", "name,value\na,1\nb,2"])
def test_a_vector_needs_no_names(file, text):
    assert og.read_solutions(file(text), og.Real(0, 5, n=2)).tolist() == [[1, 2]]


def test_wrong_starting_points(file):
    space = {"a": og.Integer(0, 5), "b": og.Choice(["steel", "wood"])}
    for text, cause in {
        "a,c\n1,2": "no column 'b'",
        "a,b\n1,steal": "Did you mean 'steel'",
        "a,b\n1.5,wood": "not a whole number",
    }.items():
        with pytest.raises(ValueError, match=cause):
            og.read_solutions(file(text), space)
    with pytest.raises(ValueError, match=r"are \.csv, \.tsv, \.txt\. Save the sheet as CSV"):
        og.read_solutions(file("", name="a.xlsx"), space)
