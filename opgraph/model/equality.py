"""Whether two values are the same to the bit."""

import numpy as np

from opgraph.model.scope import Scope


def identical(a: object, b: object) -> bool:
    """Tell whether two values have the same bits, so that NaN equals NaN."""
    if isinstance(a, Scope) and isinstance(b, Scope):
        return list(a) == list(b) and all(identical(a.vars[name], b.vars[name]) for name in a)
    if isinstance(a, np.ndarray | float) and isinstance(b, np.ndarray | float):
        x, y = np.asarray(a), np.asarray(b)
        if x.shape != y.shape or x.dtype != y.dtype:
            return False
        return (
            all(map(identical, x.flat, y.flat)) if x.dtype == object else x.tobytes() == y.tobytes()
        )
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(identical, a, b))
    if isinstance(a, dict) and isinstance(b, dict):
        return identical(list(a.items()), list(b.items()))
    return not isinstance(a, np.ndarray) and not isinstance(b, np.ndarray) and bool(a == b)
