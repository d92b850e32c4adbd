"""The type of all arrays, read-only views of them, and arrays from other libraries' tensors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""A NumPy array of any shape and dtype, for annotations."""


def as_array(value: Any) -> Array:
    """As `np.asarray`, also for tensors that carry a gradient, lie on a GPU or are of bfloat16."""
    try:
        array = np.asarray(value)
    except (RuntimeError, TypeError):
        array = np.asarray(_detached(value))
    return array.astype(float) if array.dtype.kind == "V" and "float" in array.dtype.name else array


def _detached(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_detached(entry) for entry in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "detach"):
        return value.detach()
    return value.item() if hasattr(value, "item") else value


def protected(value: Any) -> Any:
    """Return a view or a shallow copy through which the original cannot be changed."""
    if isinstance(value, np.ndarray):
        view = value.view()
        view.setflags(False)  # type: ignore[call-arg]  # `write=` would double the cost.
        return view
    return value.copy() if type(value) in (list, dict, set) else value
