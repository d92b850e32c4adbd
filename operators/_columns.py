"""What several families of operators ask of a space's columns."""

from opgraph.toolkit import Array, Coordinates


def ordered_columns(axes: Coordinates) -> Array:
    """Return `axes.ordered`."""
    return axes.ordered
