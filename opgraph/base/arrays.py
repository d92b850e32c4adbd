"""The type of all arrays, and read-only views of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""A NumPy array of any shape and dtype, for annotations."""


def protected(value: Any) -> Any:
    """Return a view or a shallow copy through which the original cannot be changed."""
    if isinstance(value, np.ndarray):
        view = value.view()
        view.setflags(False)  # type: ignore[call-arg]  # `write=` would double the cost.
        return view
    return value.copy() if type(value) in (list, dict, set) else value
