"""What is exported reads back the same or is refused, and no row goes missing."""

import codecs
import errno
import os

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import minimize
from opgraph.base.csv_writing import write_csv
from opgraph.base.writing import export_text
from opgraph.problems import TSP

AWKWARD = [
    *(" a", "a", "A", "a ", "1", 1, 1.0, "1.0", True, "True", None, "None", "", "-5", -5, "=a"),
    *("'=a", "a\nb", "a\\nb", "é", "e\u0301", "a,b", "a;b", '"', "#N/A", "#a", "1,5", "nan"),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.csv"


@pytest.mark.parametrize(
    "row", ["#N/A,#N/A", "#REF!,#REF!", "#N/A,", "#DIV/0!,#NAME?", "#NV,#WERT!", "###,###", "NA,NA"]
)
@pytest.mark.parametrize("layout", ["x,y\n0,0\n{}\n3,1\n", "{}\n0,0\n3,1\n", "x,y\n0,0\n3,1\n\n{}"])
def test_a_row_of_failed_formulas_is_refused_by_its_line(path, row, layout):
    path.write_text(layout.format(row))
    line = layout.split("\n").index("{}") + 1
    readers = TSP.from_file, lambda path: og.read_solutions(path, og.Real(0, 9, n=2))
    for read in readers:
        with pytest.raises(ValueError, match=f"line {line},"):
            read(path)


@pytest.mark.parametrize("row", ["#N/A,#N/A,#N/A", "#REF!,0,1"])
def test_failed_formulas_among_bounds(path, row):
    path.write_text(f"name,lower,upper\na,0,1\n{row}\n")
    with pytest.raises(ValueError, match="line 3,"):
        og.read_bounds(path)


def test_a_comment_that_may_be_data(path, recwarn):
    space = {"colour": og.Choice(["#f00", "red"]), "size": og.Choice(["S", "L"])}
    path.write_text("colour,size\nred,S\n#f00,L\n")
    with pytest.warns(UserWarning, match="line 3.*comment"):
        og.read_solutions(path, space)
    path.write_text("size,colour\nS,red\n# a note, no more\nL,#f00\n")
    assert len(og.read_solutions(path, space)) == 2 and not recwarn


def test_fuzzed_options_read_back_or_are_refused(path):
    rng, read = np.random.default_rng(1), 0
    for _ in range(250):
        options = [AWKWARD[i] for i in rng.choice(len(AWKWARD), 4, replace=False)]
        space = og.Mixed({"c": og.Choice(options), "r": og.Real(0, 1)})
        write_csv(path, space.to_columns(np.array([[0, 0.5]])))
        try:
            (found,) = og.read_solutions(path, space)
        except ValueError as error:
            assert "distinct names" in str(error), options
        else:
            read += 1
            assert repr(found["c"]) == repr(options[0]), options
    assert read > 200


@pytest.mark.parametrize("name", ["-5", "5", "a\nb", " a", "=a", "1,5", "#a", "Größe"])
def test_awkward_names_read_back(path, name):
    space = {name: og.Real(0, 1), "b": og.Real(0, 1)}
    result = minimize(lambda x: x[name], space, evaluations=1, seed=1)
    result.to_csv(path)
    assert og.read_solutions(path, space) == [result.x]


@pytest.mark.parametrize(("name", "option"), [("a", "b"), ("ä", "b"), ("a", "é")])
def test_only_text_beyond_ascii_gets_the_mark_for_excel(path, name, option):
    result = minimize(lambda x: 0.0, {name: og.Choice([option])}, evaluations=1, journal=True)
    for save in (result.to_csv, result.journal.to_csv, lambda p: export_text(p, name + option)):
        save(path)
        assert path.read_bytes().startswith(codecs.BOM_UTF8) == (name + option != "ab")
    result.to_csv(path, encoding="cp1252")
    assert path.read_text("cp1252").startswith(f"{name},quality\n{option}")


def test_a_failed_export_leaves_the_earlier_one(path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    result = minimize(sum, [(0, 1)], evaluations=2, journal=True)
    path.write_text("earlier")
    path.chmod(0o600)
    mode = path.stat().st_mode
    with monkeypatch.context() as patch, pytest.raises(OSError, match="space.*'.*table.csv'"):
        patch.setattr(os, "fsync", full)
        result.journal.to_csv(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["earlier"]
    result.journal.to_csv(path)
    assert path.read_text().count("\n") == 3 and path.stat().st_mode == mode


def test_unused_qualities_are_pointed_out(path, recwarn):
    journal = minimize(sum, [(0, 1)] * 2, evaluations=3, seed=1, journal=True).journal
    journal.to_csv(path)
    with pytest.warns(UserWarning, match="its solutions are evaluated again"):
        og.Problem(sum, og.Real(0, 1, n=2), initial=path)
    og.Problem(sum, og.Real(0, 1, n=2), initial=path, initial_quality=journal.quality)
    again = minimize(sum, [(0, 1)] * 2, x0=journal, evaluations=3, seed=1, journal=True)
    assert not {*map(tuple, again.journal.solutions)} & {*map(tuple, journal.solutions)}
    assert not recwarn
