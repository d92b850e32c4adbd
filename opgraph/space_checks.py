"""Checks the parts of a space against each other."""

import numpy as np

import opgraph as og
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
        _equal(rows, space.sample(count, np.random.default_rng(1))), "sample() ignores its rng."
    )
    _expect(_equal(space.contains(rows), np.ones(count, bool)), "contains() refuses a sample.")
    _expect(_equal(space.admit(rows.copy()), rows), "admit() changes a solution.")
    for values in (rows, space.to_values(rows)):
        _expect(_equal(space.to_rows(values), rows), "to_rows() does not give the rows back.")
    _expect(
        _equal(space.to_rows(space.to_value(rows[0])), rows[:1]), "to_rows() misreads one value."
    )
    lengths = {len(column) for column in space.to_columns(rows).values()}
    _expect(lengths == {count}, "to_columns() needs an entry per row in each column.")
    apart = np.asarray(space.distance(rows[:, None], rows[None]))
    _expect(apart.shape == (count, count), "distance() does not broadcast.")
    is_metric = np.allclose(apart, apart.T) and (apart >= 0).all() and not apart.diagonal().any()
    _expect(is_metric, "distance() must be symmetric, not negative, and 0 from a row to itself.")
    for name in ("default_mutation", "default_crossover"):
        if (operator := getattr(space, name)()) is not None:
            _check_operator(name, operator, space, rows)


def _check_operator(name: str, operator: og.Operator, space: og.Space, rows: Array) -> None:
    columns = {
        "solution": rows,
        "quality": np.zeros(len(rows)),
        "family": np.arange(len(rows)) // 2,
    }
    place = "parents" if name == "default_crossover" else "offspring"
    graph = og.Graph({"vary": operator.replacing(og.Evaluate(on=place))})
    run = og.Run(graph, og.Problem(len, space), seed=1, variables={place: og.Population(columns)})
    try:
        run.execute()
    except og.NodeError as error:
        raise AssertionError(f"The operator of {name}() fails: {error}") from error
    _expect(space.contains(run.scope["offspring/solution"]).all(), f"{name}() leaves the space.")


def _equal(a: Array, b: Array) -> bool:
    return np.shape(a) == np.shape(b) and bool((a == b).all())


def _expect(holds: object, message: str) -> None:
    if not holds:
        raise AssertionError(message)
