"""The compiled loop of correlated mutation."""

import math

from opgraph.toolkit import Array, kernel


@kernel
def rotate(steps: Array, angles: Array) -> Array:
    """Return each row multiplied by R(0, 1) R(0, 2) ... R(n - 2, n - 1), with its own angles."""
    out, n = steps.copy(), steps.shape[1]
    for i in range(len(out)):
        k = angles.shape[1]
        for p in range(n - 2, -1, -1):
            for q in range(n - 1, p, -1):
                k -= 1
                sin, cos = math.sin(angles[i, k]), math.cos(angles[i, k])
                a, b = out[i, p], out[i, q]
                out[i, p], out[i, q] = cos * a - sin * b, sin * a + cos * b
    return out
