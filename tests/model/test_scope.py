import numpy as np
import pytest

import opgraph as og


@pytest.fixture
def root():
    people = og.Population({"solution": np.arange(12.0).reshape(4, 3), "quality": [3.0, 1, 2, 0]})
    return og.Scope({"rate": 0.5, "population": people, "inner": og.Scope({"rate": 0.1})})


def test_reads_go_up_and_writes_stay_local(root):
    row = root["population"].children[1]
    assert (row["quality"], row["rate"], root["inner"]["rate"]) == (1, 0.5, 0.1)
    root["inner"]["new"] = 1
    assert "new" not in root
    assert [child.name for child in root.children] == ["population", "inner"]


def test_paths(root):
    inner = root["inner"]
    assert inner["../rate"] == inner["/rate"] == 0.5
    assert root["population/2/quality"] == 2
    inner["/rate"] = 0.9
    root["population/2/quality"] = 7
    assert (root["rate"], root["population/quality"][2]) == (0.9, 7)


def test_a_row_is_a_live_view(root):
    population = root["population"]
    row, before = population.children[-1], population["quality"]
    row["quality"] = 9.5
    row["age"] = 3
    assert population["quality"].tolist() == [3, 1, 2, 9.5]
    assert population["age"].tolist() == [0, 0, 0, 3]
    assert before[3] == 0
    population["quality"] = 1.0
    assert row["quality"] == 1


def test_arrays_cannot_be_changed_in_place(root):
    with pytest.raises(ValueError, match="read-only"):
        root["population"]["quality"][0] = 1


def test_copies_are_independent(root):
    twin = root.copy()
    twin["population"].children[0]["quality"] = -1
    twin["inner"]["rate"] = 2
    assert (root["population/quality"][0], root["inner/rate"]) == (3, 0.1)


def test_merge_fills_missing_columns(root):
    merged = og.Population.merge([root["population"], og.Population({"solution": np.ones((1, 3))})])
    np.testing.assert_array_equal(merged["quality"], [3, 1, 2, 0, np.nan])


def test_bad_access_is_explained(root):
    population = root["population"]
    with pytest.raises(KeyError, match="Did you mean 'quality'"):
        population["qualty"]
    with pytest.raises(ValueError, match="2 rows"):
        population["quality"] = [1, 2]
    with pytest.raises(ValueError, match="shape"):
        population.children[0]["solution"] = [1, 2]
    with pytest.raises(IndexError, match="has 4"):
        population.children[4]


def test_printing_summarises_and_escapes():
    big = og.Population({"solution": np.zeros((10_000, 50))})
    scope = og.Scope({"<b>\x1b[31m": "<i>", "population": big})
    assert "10,000 individuals" in repr(scope)
    assert len(repr(scope).splitlines()) == 4
    assert "\x1b" not in repr(scope)
    assert "<i>" not in scope._repr_html_()
