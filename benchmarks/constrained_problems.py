"""Smooth test problems with known optima, for the benchmarks of constraints and of quasi_newton.

They are from Hock and Schittkowski (1981), Moré, Garbow and Hillstrom (1981), the CEC 2006 suite
(Liang et al.) and the usual engineering designs.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy import cos, exp, log, sin, sqrt

import opgraph as og


class Case(NamedTuple):
    """`function(*x)` returns the cost, the constraints g <= 0 and the equalities h = 0."""

    function: Callable
    lower: float | Sequence[float]
    upper: float | Sequence[float]
    start: Sequence[float]
    optimum: float

    def problem(self, objective=None, **options):
        _, g, h = self.function(*self.start)
        space = og.Real(self.lower, self.upper, n=len(self.start))
        counts = {"constraints": len(g), "equalities": len(h)}
        return og.Problem(objective or self.outcome, space, **counts, **options)

    def outcome(self, x):
        return og.Outcome(*self.function(*x))


def g03(*x):
    x = np.array(x)
    return -(10**5) * x.prod(), [], [x @ x - 1]


def g04(a, b, c, d, e):
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c * c
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    cost = 5.3578547 * c * c + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return cost, [u - 92, -u, v - 110, 90 - v, w - 25, 20 - w], []


def g05(a, b, c, d):
    h = [
        1000 * (sin(-c - 0.25) + sin(-d - 0.25)) + 894.8 - a,
        1000 * (sin(c - 0.25) + sin(c - d - 0.25)) + 894.8 - b,
        1000 * (sin(d - 0.25) + sin(d - c - 0.25)) + 1294.8,
    ]
    return 3 * a + 1e-6 * a**3 + 2 * b + 2e-6 / 3 * b**3, [c - d - 0.55, d - c - 0.55], h


def g06(a, b):
    g = [100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81]
    return (a - 10) ** 3 + (b - 20) ** 3, g, []


def g07(a, b, c, d, e, f, g, h, i, j):
    cost = a * a + b * b + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2 + (e - 3) ** 2
    cost += 2 * (f - 1) ** 2 + 5 * g * g + 7 * (h - 11) ** 2 + 2 * (i - 10) ** 2 + (j - 7) ** 2 + 45
    limits = [
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        -8 * a + 2 * b + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c * c - 7 * d - 120,
        5 * a * a + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a * a + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e * e - f - 30,
        -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
    ]
    return cost, limits, []


def g09(a, b, c, d, e, f, g):
    cost = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f * f
    limits = [
        2 * a * a + 3 * b**4 + c + 4 * d * d + 5 * e - 127,
        7 * a + 3 * b + 10 * c * c + d - e - 282,
        23 * a + b * b + 6 * f * f - 8 * g - 196,
        4 * a * a + b * b - 3 * a * b + 2 * c * c + 5 * f - 11 * g,
    ]
    return cost + g**4 - 4 * f * g - 10 * f - 8 * g, limits, []


def g10(a, b, c, d, e, f, g, h):
    limits = [
        0.0025 * (d + f) - 1,
        0.0025 * (e + g - d) - 1,
        0.01 * (h - e) - 1,
        833.33252 * d + 100 * a - a * f - 83333.333,
        1250 * e + b * d - b * g - 1250 * d,
        1250000 + c * e - c * h - 2500 * e,
    ]
    return a + b + c, limits, []


def g11(a, b):
    return a * a + (b - 1) ** 2, [], [b - a * a]


def g13(a, b, c, d, e):
    h = [a * a + b * b + c * c + d * d + e * e - 10, b * c - 5 * d * e, a**3 + b**3 + 1]
    return exp(a * b * c * d * e), [], h


def g14(*x):
    x = np.array(x)
    c = [6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179]
    h = [
        x[0] + 2 * x[1] + 2 * x[2] + x[5] + x[9] - 2,
        x[3] + 2 * x[4] + x[5] + x[6] - 1,
        x[2] + x[6] + x[7] + 2 * x[8] + x[9] - 1,
    ]
    return x @ (log(x / x.sum()) - c), [], h


def g15(a, b, c):
    h = [a * a + b * b + c * c - 25, 8 * a + 14 * b + 7 * c - 56]
    return 1000 - a * a - 2 * b * b - c * c - a * b - a * c, [], h


def plane(*x):
    return np.square(x - np.arange(5) / 5).sum(), [], [sum(x) - 1]


def hs6(a, b):
    return (1 - a) ** 2, [], [10 * (b - a * a)]


def hs7(a, b):
    return log(1 + a * a) - b, [], [(1 + a * a) ** 2 + b * b - 4]


def hs10(a, b):
    return a - b, [3 * a * a - 2 * a * b + b * b - 1], []


def hs11(a, b):
    return (a - 5) ** 2 + b * b - 25, [a * a - b], []


def hs12(a, b):
    return a * a / 2 + b * b - a * b - 7 * a - 7 * b, [4 * a * a + b * b - 25], []


def hs14(a, b):
    return (a - 2) ** 2 + (b - 1) ** 2, [a * a / 4 + b * b - 1], [a - 2 * b + 1]


def hs26(a, b, c):
    return (a - b) ** 2 + (b - c) ** 4, [], [(1 + b * b) * a + c**4 - 3]


def hs27(a, b, c):
    return 0.01 * (a - 1) ** 2 + (b - a * a) ** 2, [], [a + c * c + 1]


def hs29(a, b, c):
    return -a * b * c, [a * a + 2 * b * b + 4 * c * c - 48], []


def hs32(a, b, c):
    return (a + 3 * b + c) ** 2 + 4 * (a - b) ** 2, [a**3 + 3 - 6 * b - 4 * c], [1 - a - b - c]


def hs35(a, b, c):
    cost = 9 - 8 * a - 6 * b - 4 * c + 2 * a * a + 2 * b * b + c * c + 2 * a * b + 2 * a * c
    return cost, [a + b + 2 * c - 3], []


def hs37(a, b, c):
    return -a * b * c, [a + 2 * b + 2 * c - 72, -a - 2 * b - 2 * c], []


def hs39(a, b, c, d):
    return -a, [], [b - a**3 - c * c, a * a - b - d * d]


def hs40(a, b, c, d):
    return -a * b * c * d, [], [a**3 + b * b - 1, a * a * d - c, d * d - b]


def hs42(a, b, c, d):
    return (a - 1) ** 2 + (b - 2) ** 2 + (c - 3) ** 2 + (d - 4) ** 2, [], [a - 2, c * c + d * d - 2]


def hs43(a, b, c, d):
    g = [
        a * a + b * b + c * c + d * d + a - b + c - d - 8,
        a * a + 2 * b * b + c * c + 2 * d * d - a - d - 10,
        2 * a * a + b * b + c * c + 2 * a - b - d - 5,
    ]
    return a * a + b * b + 2 * c * c + d * d - 5 * a - 5 * b - 21 * c + 7 * d, g, []


def hs46(a, b, c, d, e):
    cost = (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6
    return cost, [], [a * a * d + sin(d - e) - 1, b + c**4 * d * d - 2]


def hs60(a, b, c):
    return (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 4, [], [a * (1 + b * b) + c**4 - 4 - sqrt(18)]


def hs61(a, b, c):
    cost = 4 * a * a + 2 * b * b + 2 * c * c - 33 * a + 16 * b - 24 * c
    return cost, [], [3 * a - 2 * b * b - 7, 4 * a - c * c - 11]


def hs65(a, b, c):
    return (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2, [a * a + b * b + c * c - 48], []


def hs71(a, b, c, d):
    return a * d * (a + b + c) + c, [25 - a * b * c * d], [a * a + b * b + c * c + d * d - 40]


def hs77(a, b, c, d, e):
    cost = (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6
    return cost, [], [a * a * d + sin(d - e) - sqrt(8), b + c**4 * d * d - 8 - sqrt(2)]


def hs78(*x):
    return np.prod(x), [], g13(*x)[2]


def hs79(a, b, c, d, e):
    cost = (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 2 + (c - d) ** 4 + (d - e) ** 4
    return cost, [], [a + b * b + c**3 - 2 - sqrt(18), b - c * c + d + 2 - sqrt(8), a * e - 2]


def spring(d, coil, turns):
    g = [
        1 - coil**3 * turns / (71785 * d**4),
        (4 * coil**2 - d * coil) / (12566 * (coil * d**3 - d**4)) + 1 / (5108 * d * d) - 1,
        1 - 140.45 * d / (coil**2 * turns),
        (coil + d) / 1.5 - 1,
    ]
    return (turns + 2) * coil * d * d, g, []


def vessel(shell, head, r, length):
    cost = 0.6224 * shell * r * length + 1.7781 * head * r * r
    cost += shell**2 * (3.1661 * length + 19.84 * r)
    volume = np.pi * r * r * (length + 4 / 3 * r)
    return cost, [0.0193 * r - shell, 0.00954 * r - head, 1296000 - volume], []


def truss(a, b):
    stiffness = sqrt(2) * a * a + 2 * a * b
    stresses = [(sqrt(2) * a + b) / stiffness, b / stiffness, 1 / (a + sqrt(2) * b)]
    return 100 * (sqrt(8) * a + b), [2 * stress - 2 for stress in stresses], []


def cantilever(*x):
    return 0.0624 * sum(x), [([61, 37, 19, 7, 1] / np.array(x) ** 3).sum() - 1], []


def squares(residuals):
    return lambda *x: (np.square(residuals(np.array(x))).sum(), [], [])


def rosenbrock(x):
    return [*(10 * (x[1::2] - x[::2] ** 2)), *(1 - x[::2])]


def beale(x):
    return [1.5, 2.25, 2.625] - x[0] * (1 - x[1] ** np.arange(1, 4))


def helix(x):
    turn = np.arctan(x[1] / x[0]) / (2 * np.pi) + 0.5 * (x[0] < 0)
    return [10 * (x[2] - 10 * turn), 10 * (np.hypot(x[0], x[1]) - 1), x[2]]


def powell(x):
    a, b, c, d = x.reshape(-1, 4).T
    return [a + 10 * b, sqrt(5) * (c - d), (b - 2 * c) ** 2, sqrt(10) * (a - d) ** 2]


def wood(x):
    a, b, c, d = x
    pairs = [10 * (b - a * a), 1 - a, sqrt(90) * (d - c * c), 1 - c]
    return [*pairs, sqrt(10) * (b + d - 2), (b - d) / sqrt(10)]


def box(x):
    t = np.arange(1, 11) / 10
    return exp(-t * x[0]) - exp(-t * x[1]) - x[2] * (exp(-t) - exp(-10 * t))


def brown_dennis(x):
    t = np.arange(1, 21) / 5
    return (x[0] + t * x[1] - exp(t)) ** 2 + (x[2] + x[3] * sin(t) - cos(t)) ** 2


def varied(x):
    total = np.arange(1, len(x) + 1) @ (x - 1)
    return [*(x - 1), total, total**2]


def broyden(x):
    return (3 - 2 * x) * x - np.r_[0, x[:-1]] - 2 * np.r_[x[1:], 0] + 1


def boundary(x):
    t = np.arange(1, len(x) + 1) / (len(x) + 1)
    return 2 * x - np.r_[0, x[:-1]] - np.r_[x[1:], 0] + t[0] ** 2 * (x + t + 1) ** 3 / 2


def watson(x):
    powers = (np.arange(1, 30) / 29)[:, None] ** np.arange(len(x))
    slopes = powers[:, :-1] @ (np.arange(1, len(x)) * x[1:])
    return [*(slopes - (powers @ x) ** 2 - 1), x[0], x[1] - x[0] ** 2 - 1]


def penalty(x):
    return [*(sqrt(1e-5) * (x - 1)), x @ x - 0.25]


_GRID = np.arange(1, 11) / 11
_G10 = [100, 1000, 1000, *[10] * 5], [*[10000] * 3, *[1000] * 5]
CASES = {
    "g03": Case(g03, 0, 1, np.linspace(0.2, 0.6, 10), -1.0),
    "g04": Case(g04, [78, 33, 27, 27, 27], [102, *[45] * 4], [78, 33, 27, 27, 27], -30665.53867),
    "g05": Case(g05, [0, 0, -0.55, -0.55], [1200, 1200, 0.55, 0.55], [0] * 4, 5126.49811),
    "g06": Case(g06, [13, 0], 100, [20.1, 5.84], -6961.813876),
    "g07": Case(g07, -10, 10, [2, 3, 5, 5, 1, 2, 7, 3, 6, 10], 24.3062091),
    "g09": Case(g09, -10, 10, [1, 2, 0, 4, 0, 1, 1], 680.6300574),
    "g10": Case(g10, *_G10, [5000, 5000, 5000, 200, 350, 150, 225, 425], 7049.24802),
    "g11": Case(g11, -1, 1, [0.3, -0.4], 0.75),
    "g13": Case(
        g13, [-2.3, -2.3, *[-3.2] * 3], [2.3, 2.3, *[3.2] * 3], [-2, 2, 2, -1, -1], 0.05394985
    ),
    "g14": Case(g14, 1e-6, 10, [0.1] * 10, -47.76109086),
    "g15": Case(g15, 0, 10, [2, 2, 2], 961.7151721),
    "plane": Case(plane, -5, 5, [3, -2, 1, 4, 0], 0.2),
    "hs6": Case(hs6, -10, 10, [-1.2, 1], 0.0),
    "hs7": Case(hs7, -10, 10, [2, 2], -sqrt(3)),
    "hs10": Case(hs10, -20, 20, [-10, 10], -1.0),
    "hs11": Case(hs11, -10, 10, [4.9, 0.1], -8.498464223),
    "hs12": Case(hs12, -10, 10, [0, 0], -30.0),
    "hs14": Case(hs14, -10, 10, [2, 2], 9 - 2.875 * sqrt(7)),
    "hs26": Case(hs26, -10, 10, [-2.6, 2, 2], 0.0),
    "hs27": Case(hs27, -10, 10, [2, 2, 2], 0.04),
    "hs29": Case(hs29, -10, 10, [1] * 3, -16 * sqrt(2)),
    "hs32": Case(hs32, 0, 10, [0.1, 0.7, 0.2], 1.0),
    "hs35": Case(hs35, 0, 10, [0.5] * 3, 1 / 9),
    "hs37": Case(hs37, 0, 42, [10] * 3, -3456.0),
    "hs39": Case(hs39, -10, 10, [2] * 4, -1.0),
    "hs40": Case(hs40, -10, 10, [0.8] * 4, -0.25),
    "hs42": Case(hs42, -10, 10, [1] * 4, 28 - 10 * sqrt(2)),
    "hs43": Case(hs43, -10, 10, [0] * 4, -44.0),
    "hs46": Case(hs46, -10, 10, [sqrt(0.5), 1.75, 0.5, 2, 2], 0.0),
    "hs60": Case(hs60, -10, 10, [2] * 3, 0.0325682003),
    "hs61": Case(hs61, -10, 10, [0] * 3, -143.6461422),
    "hs65": Case(hs65, [-4.5, -4.5, -5], [4.5, 4.5, 5], [-4.5, 4.5, 0], 0.9535288567),
    "hs71": Case(hs71, 1, 5, [1, 5, 5, 1], 17.0140173),
    "hs77": Case(hs77, -10, 10, [2] * 5, 0.24150513),
    "hs78": Case(hs78, -10, 10, [-2, 1.5, 2, -1, -1], -2.91970041),
    "hs79": Case(hs79, -10, 10, [2] * 5, 0.0787768209),
    "spring": Case(spring, [0.05, 0.25, 2], [2, 1.3, 15], [0.1, 0.6, 8], 0.012665233),
    "vessel": Case(vessel, [0, 0, 10, 10], [99, 99, 200, 200], [2, 1, 60, 100], 5885.33277),
    "truss": Case(truss, 0.01, 1, [0.5, 0.5], 263.8958434),
    "cantilever": Case(cantilever, 0.01, 100, [5] * 5, 1.33995636),
    "rosenbrock": Case(squares(rosenbrock), -10, 10, [-1.2, 1], 0.0),
    "rosenbrock-20": Case(squares(rosenbrock), -10, 10, [-1.2, 1] * 10, 0.0),
    "beale": Case(squares(beale), -4.5, 4.5, [1, 1], 0.0),
    "helix": Case(squares(helix), -100, 100, [-1, 0, 0], 0.0),
    "powell": Case(squares(powell), -10, 10, [3, -1, 0, 1], 0.0),
    "powell-12": Case(squares(powell), -10, 10, [3, -1, 0, 1] * 3, 0.0),
    "wood": Case(squares(wood), -10, 10, [-3, -1, -3, -1], 0.0),
    "box": Case(squares(box), 0, 50, [0, 10, 20], 0.0),
    "brown-dennis": Case(squares(brown_dennis), -100, 100, [25, 5, -5, -1], 85822.20163),
    "varied": Case(squares(varied), -10, 10, 1 - np.arange(1, 11) / 10, 0.0),
    "broyden": Case(squares(broyden), -10, 10, [-1] * 20, 0.0),
    "boundary": Case(squares(boundary), -10, 10, _GRID * (_GRID - 1), 0.0),
    "watson": Case(squares(watson), -10, 10, [0] * 6, 2.28767005e-3),
    "penalty": Case(squares(penalty), -100, 100, np.arange(1, 11), 7.08765147e-5),
}
