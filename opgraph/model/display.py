"""Solutions and extras as short text, under their names."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import TypeGuard

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.mappings import by_path
from opgraph.base.names import brief
from opgraph.model.spaces import Space
from opgraph.model.spaces.mixed import leaves


def has_values(space: Space) -> bool:
    """Tell whether a solution is shown as something other than its row."""
    return type(space).to_value is not Space.to_value


def are_named_solutions(value: object, path: str, space: Space | None) -> TypeGuard[Array]:
    """Tell whether a variable holds a row or rows that, as stored, would mean little to a reader."""
    return (
        space is not None
        and has_values(space)
        and re.fullmatch(r"[\w/.]*solutions?", path) is not None
        and isinstance(value, np.ndarray)
        and value.shape[-1:] == (space.n,)
        and value.ndim <= 2
        and value.size > 0
        and value.dtype.kind in "biuf"
        and bool(space.contains(np.atleast_2d(value)).all())
    )


def are_extras(value: object, path: str) -> TypeGuard[Array]:
    """Tell whether a variable is a population's column of extra outputs."""
    is_column = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.hasobject
    return (
        path.rpartition("/")[2] == "extras"
        and is_column
        and all(isinstance(row, dict | None) for row in np.asarray(value))
    )


def value_text(value: object, most: int = 20) -> str:
    """Show a value. A vector shows `most` reals, or five times as many whole numbers."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={value_text(part, most)}" for name, part in by_path(value))
    if isinstance(value, np.ndarray) and value.ndim == 1:
        most *= 5 if value.dtype.kind in "biu" else 1
        value = (value.astype(int) if value.dtype == bool else value).tolist()
    if isinstance(value, list):
        more = [f"... {len(value) - most:,} more"] * (len(value) > most)
        return f"[{', '.join([value_text(item, most) for item in value[:most]] + more)}]"
    if isinstance(value, str):
        return value if len(value) <= 300 else f"{value[:297]}..."
    return brief(value)


def rows_text(space: Space, rows: Array, old: Array | None = None) -> str:
    """Show the range of each part in these solutions, and in how many it differs from the `old`."""
    texts = []
    for name, part, at in leaves(space):
        own = rows[:, at]
        if part._option_labels() is not None:
            counts = Counter(np.concatenate(list(part.to_columns(own).values())).tolist())
            text = " ".join(f"{value_text(k)} ({count:,})" for k, count in counts.most_common(4))
        else:
            text = f"{brief(own.min())} to {brief(own.max())}"
        if old is not None:
            text += f", {np.count_nonzero((old[:, at] != own).any(axis=1)):,} changed"
        texts.append(f"{name} {text}".lstrip())
    return "; ".join(texts[:12] + ["..."] * (len(texts) > 12))
