"""The ways to measure between two cities."""

import numpy as np

from opgraph.base.arrays import Array

EXACT, EUC, CEIL, ATT, MAN, MAX, GEO = range(7)

#: Each metric's rule, and the numbers of coordinates that it takes. EXACT is LKH's word.
METRICS = {
    "euclidean": (EXACT, (2, 3)),
    "EXACT_2D": (EXACT, (2,)),
    "EXACT_3D": (EXACT, (3,)),
    "EUC_2D": (EUC, (2,)),
    "EUC_3D": (EUC, (3,)),
    "MAN_2D": (MAN, (2,)),
    "MAN_3D": (MAN, (3,)),
    "MAX_2D": (MAX, (2,)),
    "MAX_3D": (MAX, (3,)),
    "CEIL_2D": (CEIL, (2,)),
    "ATT": (ATT, (2,)),
    "GEO": (GEO, (2,)),
}


def points(coordinates: Array, rule: int) -> Array:
    """Return three coordinates per city, with GEO's degrees.minutes turned into radians."""
    if rule == GEO:
        degrees = np.trunc(coordinates)
        coordinates = 3.141592 * (degrees + 5 * (coordinates - degrees) / 3) / 180  # TSPLIB's pi.
    return np.pad(coordinates, ((0, 0), (0, 3 - coordinates.shape[1])))
