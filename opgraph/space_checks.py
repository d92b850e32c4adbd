"""Checks the parts of a space against each other."""

import numpy as np

import opgraph as og
from opgraph import registry
from opgraph.base.arrays import Array
from opgraph.base.names import brief
from opgraph.model.spaces import SpaceLike, as_space


def check_space(space: SpaceLike) -> None:
    """Assert that a space keeps the protocol of `og.Space`, on a seeded sample of its solutions."""
    space, count = as_space(space), 40
    rows = space.sample(count, np.random.default_rng(1))
    is_table = isinstance(rows, np.ndarray) and rows.shape == (count, space.n)
    _expect(
        is_table and rows.dtype == space.dtype, f"sample() gives {brief(rows)}, not n of dtype."
    )
    _expect(
        _alike(rows, space.sample(count, np.random.default_rng(1))), "sample() ignores its rng."
    )
    inside = space.contains(rows)
    _expect(np.shape(inside) == (count,), "contains() must return an array with a flag per row.")
    _expect(inside.all(), "contains() refuses a sample.")
    _expect(_alike(space.admit(rows.copy()), rows), "admit() changes a solution.")
    for values, expected in (
        (rows, rows),
        (space.to_values(rows), rows),
        (space.to_value(rows[0]), rows[:1]),
    ):
        advice = "to_rows() must turn a value, a list of values, or rows into rows."
        try:
            _expect(_alike(space.to_rows(values), expected), advice)
        except (TypeError, ValueError) as error:
            raise AssertionError(f"{advice} It raised {error!r}.") from error
    lengths = {len(column) for column in space.to_columns(rows).values()}
    _expect(lengths == {count}, "to_columns() needs an entry per row in each column.")
    apart = np.asarray(space.distance(rows[:, None], rows[None]))
    _expect(apart.shape == (count, count), "distance() does not broadcast.")
    is_metric = np.allclose(apart, apart.T) and (apart >= 0).all() and not apart.diagonal().any()
    _expect(is_metric, "distance() must be symmetric, not negative, and 0 from a row to itself.")
    for name, on in {"mutation": "offspring", "crossover": "parents"}.items():
        if getattr(space, f"default_{name}")() is not None:
            _check_operator(name, on, space, rows)


def _check_operator(name: str, on: str, space: og.Space, rows: Array) -> None:
    """Run it as an algorithm does."""
    family = np.arange(len(rows)) // 2
    given = og.Population({"solution": rows, "quality": np.zeros(len(rows)), "family": family})
    graph = og.Graph([registry.find("operators", f"Default{name.title()}")(on=on)])
    try:
        run = og.Run(graph, og.Problem(len, space), seed=1, variables={on: given})
        run.execute()
    except (og.GraphError, og.NodeError) as error:
        raise AssertionError(f"The operator of default_{name}() fails: {error}") from error
    children = run.scope["offspring/solution"]
    _expect(space.contains(children).all(), f"The operator of default_{name}() leaves the space.")


def _alike(a: Array, b: Array) -> bool:
    if np.shape(a) != np.shape(b):
        return False
    return bool(np.allclose(a, b, atol=0) if b.dtype.kind == "f" else (a == b).all())


def _expect(holds: object, message: str) -> None:
    if not holds:
        raise AssertionError(message)
