"""Evaluated solutions as columns under the variables' names."""

from collections.abc import Mapping

from opgraph.base.arrays import Array
from opgraph.model.extras import ExtrasTable
from opgraph.model.outcome import Shape


def flat_columns(
    variables: Mapping[str, Array],
    shape: Shape,
    quality: Array,
    g: Array | None,
    extras: ExtrasTable,
    further: Mapping[str, Array],
) -> dict[str, Array]:
    """Return all as flat columns. The variables keep their names; a later namesake gains a `_`."""
    costs = quality.reshape(len(quality), shape.objectives).T
    names = ["quality"] if shape.objectives == 1 else [f"f{k + 1}" for k in range(len(costs))]
    parts = [*variables.items(), *zip(names, costs, strict=True)]
    if g is not None:
        parts += zip(shape.names(), g.T, strict=True)
    own = []
    for name in extras.keys():  # noqa: SIM118
        column = extras[name]
        if column.ndim == 1:
            own.append((name, column))
        else:
            own += [(f"{name}[{i}]", c) for i, c in enumerate(column.reshape(len(column), -1).T)]
    columns: dict[str, Array] = {}
    for name, column in (*parts, *own, *further.items()):
        while name in columns:
            name += "_"
        columns[name] = column
    return columns
