"""Two objectives under constraints. Each `g` is scaled, so that violations can be added up."""

import math

import numpy as np

from opgraph import Problem, Real
from opgraph.problems.multiobjective.fronts import KnownFront
from opgraph.toolkit import Array


class BNH(KnownFront):
    """Binh and Korn's problem: two variables, inside one circle and outside another."""

    def __init__(self) -> None:
        super().__init__(_bnh, Real(0, [5, 3]), objectives=2, constraints=2, vectorized=True)

    def _front(self, points: int) -> Array:
        x = np.linspace(0, 5, points)
        return _bnh(np.stack([x, np.minimum(x, 3)], axis=1))[0]


def _bnh(rows: Array) -> tuple[Array, Array]:
    x, y = rows.T
    quality = 4 * (x * x + y * y), np.square(x - 5) + np.square(y - 5)
    g = (np.square(x - 5) + y * y) / 25 - 1, 1 - (np.square(x - 8) + np.square(y + 3)) / 7.7
    return np.stack(quality, axis=1), np.stack(g, axis=1)


class WeldedBeam(Problem):
    """The cost and the deflection of a beam, under limits on shear, stress, shape and buckling.

    The variables are the weld's thickness and length and the beam's height and width, in inches.
    """

    def __init__(self) -> None:
        space = Real([0.125, 0.1, 0.1, 0.125], [5, 10, 10, 5])
        super().__init__(_welded_beam, space, objectives=2, constraints=4, vectorized=True)


def _welded_beam(rows: Array) -> tuple[Array, Array]:
    weld, length, height, width = rows.T
    load, overhang = 6000.0, 14.0
    cost = 1.10471 * weld * weld * length + 0.04811 * height * width * (overhang + length)
    deflection = 2.1952 / (width * height * height * height)

    throat = math.sqrt(2) * weld * length
    radius = np.hypot(length, weld + height) / 2
    inertia = throat * (length * length / 12 + np.square(weld + height) / 4)
    direct, torsion = load / throat, load * (overhang + length / 2) * radius / inertia
    shear = np.sqrt(direct * direct + torsion * torsion + direct * torsion * length / radius)
    stress = 6 * load * overhang / (width * height * height)
    buckling = 64746.022 * (1 - 0.0282346 * height) * height * width * width * width
    g = shear / 13600 - 1, stress / 30000 - 1, (weld - width) / 4.875, 1 - buckling / load
    return np.stack([cost, deflection], axis=1), np.stack(g, axis=1)
