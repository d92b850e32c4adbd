import pickle

import numpy as np
import pytest

import opgraph as og
from opgraph.base.names import same
from opgraph.persistence import codec
from opgraph.toolkit import Coordinates

inf = np.inf
PARTS = {
    "rate": og.Real(1e-5, 0.1, log=True),
    "one": og.Real(0, 1, n=1),
    "layers": og.Integer(1, 8),
    "solver": og.Choice(["adam", None, (1, 2), np.sin]),
    "sizes": og.Choice([1, 0, 7], n=2),
    "on": og.Binary(),
    "bits": og.Binary(3, dtype=int),
    "order": og.Permutation(4),
    "inner": {"x": og.Real(-1, 1)},
}
SPACES = [og.Mixed(PARTS), *list(PARTS.values())[:-1]]


def rebuilt(thing):
    return codec.decode(codec.encode(thing).parts)


def test_the_objective_gets_plain_values_also_after_saving():
    for space in (og.Mixed(PARTS), rebuilt(og.Mixed(PARTS)), pickle.loads(pickle.dumps(SPACES[0]))):
        rows = space.sample(5, np.random.default_rng(0))
        for x in (space.to_value(rows[0]), space.to_values(rows)[0]):
            assert list(x) == list(PARTS)
            assert [type(x[k]) for k in ("rate", "layers", "on")] == [float, int, bool]
            assert type(x["inner"]["x"]) is float
            assert x["one"].shape == (1,)
            assert x["solver"] in PARTS["solver"].options
            assert set(x["sizes"]) <= {0, 1, 7}
            assert x["bits"].dtype == x["order"].dtype == np.int64
        batch = space.to_batch(rows)
        assert batch["rate"].shape == batch["solver"].shape == (5,)
        assert batch["order"].shape == (5, 4)
        assert list(space.to_columns(rows))[:5] == [
            "rate",
            "one[0]",
            "layers",
            "solver",
            "sizes[0]",
        ]


@pytest.mark.parametrize("space", SPACES, ids=lambda space: type(space).__name__)
@pytest.mark.parametrize("count", [1, 2, 40])
def test_values_find_their_rows_again(space, count):
    rows = space.sample(count, np.random.default_rng(count))
    assert rows.dtype == space.dtype
    assert space.contains(rows).all()
    for values in (space.to_values(rows), space.to_batch(rows), rows):
        assert np.array_equal(space.to_rows(values), rows)
    assert np.array_equal(space.to_rows(space.to_value(rows[0])), rows[:1])
    problem = rebuilt(og.Problem(None, space, initial=space.to_values(rows)))
    assert problem.initial.tobytes() == rows.tobytes()
    assert same(rebuilt(space), space)


@pytest.mark.parametrize("space", SPACES, ids=lambda space: type(space).__name__)
def test_any_point_decodes_to_a_solution(space):
    rng, axes = np.random.default_rng(1), Coordinates.of(space)
    assert space.contains(axes.decode(rng.normal(0, 9, (200, space.n)))).all()
    assert space.contains(axes.decode(np.array([axes.lower, axes.upper]))).all()
    rows = space.sample(50, rng)
    assert np.array_equal(axes.decode(axes.encode(rows), rows), rows)
    assert np.allclose(axes.decode(axes.encode(rows)), rows, rtol=1e-14)


def test_a_log_scale_gives_each_decade_the_same_share():
    x = og.Real(1e-4, 1, log=True).sample(8000, np.random.default_rng(0))
    assert np.allclose(np.histogram(x, [1e-4, 1e-3, 1e-2, 0.1, 1])[0], 2000, rtol=0.07)


def test_bits_can_be_integers():
    x = og.Binary(50, dtype=int).sample(1, np.random.default_rng(0))[0]
    assert x @ x == x.sum() > 1


@pytest.mark.parametrize(
    ("lower", "upper", "start", "span"),
    [
        (0, inf, [2, 1e-6, 0, 1e7], [4, 2e-6, 1, 2e7]),
        (None, None, [-3, 0], [6, 2]),
        (0, 1e6, [2.5, 0.5], [5, 1]),
        (0, 1000, [2.5, 0.5], [5, 1]),
        ([0, 0], [None, 5], [1, 1], [2, 5]),
        (-5, 5, [1e-9, 0], [10, 10]),
        (-600, 600, [0, 0], [1200, 1200]),
        (0, 1, [0.001, 0.5], [1, 1]),
    ],
)
def test_a_search_begins_on_the_scale_of_the_start_if_bounds_say_little(lower, upper, start, span):
    problem = og.Problem(None, og.Real(lower, upper, n=len(start)), initial=start)
    for space in (problem.space, rebuilt(problem).space, rebuilt(problem.space)):
        assert np.allclose(Coordinates.of(space).span, span, atol=0)
        assert np.allclose(np.ptp(space.sample(999, np.random.default_rng(0)), 0), span, rtol=0.02)
        assert not space.contains(np.full((1, len(start)), inf))


GOOD = {"a": 0.5, "k": 2, "c": "adam", "p": [0, 1]}


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({**GOOD, "a": 2}, "variable 'a' is 2.0, not within 0 to 1"),
        ({**GOOD, "k": 1.5}, "'k' is 1.5, not a whole"),
        ({**GOOD, "c": "adan"}, "'c'.*not an option.*adam"),
        ({**GOOD, "p": [1, 1]}, "'p' is"),
        ({**GOOD, "a": "x"}, "wrong 'a'"),
        ({**GOOD, "a": [0, 1]}, "2 values for 'a'"),
        ({**GOOD, "kk": 1}, "unknown name 'kk'"),
        ({"a": 0.5}, "lacks 'k'"),
        ([0.5, 2, 0, 0, 1], "a dict per solution"),
    ],
)
def test_a_start_that_misses_names_the_variable(start, message):
    space = {
        "a": og.Real(0, 1),
        "k": og.Integer(1, 3),
        "c": og.Choice(["adam", "sgd"]),
        "p": og.Permutation(2),
    }
    assert og.Problem(None, space, initial={**GOOD, "a": 1 + 1e-12}).initial[0, 0] == 1
    with pytest.raises(ValueError, match=message):
        og.Problem(None, space, initial=start)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: og.Problem(None, {"k": og.Real(0, inf)}), "'k' are open.*starting point"),
        (lambda: og.Real(0, 1, log=True), "above 0"),
        (lambda: og.Real(inf, inf), "open bound"),
        (lambda: og.Real(0, 1, around=2), "within the bounds"),
        (lambda: og.Integer(0, inf), "no open bounds"),
        (lambda: og.Choice("abc"), "must be a list"),
        (lambda: og.Choice([1, 1]), "twice"),
        (lambda: og.Mixed({"x": (0, 1)}), "'x' must be a space"),
        (lambda: og.Binary(3, dtype=float), "bool or int"),
    ],
)
def test_a_wrong_space_says_why(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
