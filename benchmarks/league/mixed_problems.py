"""Mixed problems with choices, which nothing was tuned on, and two engineering designs.

The data of the made-up ones come from fixed seeds.
"""

import math

import numpy as np
from constrained_problems import spring, vessel

import opgraph as og
from league.applied_problems import speed_reducer

NAMES = list("abcdefgh")


def _places(options):
    return np.array([NAMES.index(option) for option in options])


def boosting():
    """A validation loss, with log scales and with parameters that count under one choice only."""

    def loss(x):
        speed = math.log10(
            x["rate"] * x["trees"] / {"tree": 20, "dart": 45, "linear": 5}[x["kind"]]
        )
        size = 0.0 if x["kind"] == "linear" else (x["depth"] - 6 - speed) ** 2 / 300
        drop = (x["drop"] - 0.15) ** 2 / 3 - 0.012 if x["kind"] == "dart" else 0.0
        penalty = (math.log10(x["penalty"]) - 0.2 * x["depth"] + 1) ** 2 / 200
        rest = {"huber": 0.0, "squared": 0.006, "absolute": 0.02}[x["loss"]] + x["rate"] / 10
        rest += (x["sample"] - 0.8) ** 2 / 5 + 0.07 * (x["kind"] == "linear")
        return 0.02 + 0.1 * math.log1p(speed**2) + size + drop + penalty + rest

    space = {
        "kind": og.Choice(["linear", "tree", "dart"]),
        "loss": og.Choice(["squared", "absolute", "huber"]),
        "rate": og.Real(1e-4, 1, log=True),
        "penalty": og.Real(1e-4, 1e3, log=True),
        "sample": og.Real(0.2, 1),
        "drop": og.Real(0, 0.8),
        "trees": og.Integer(20, 1000),
        "depth": og.Integer(1, 14),
    }
    return og.Problem(loss, space)


def synthesis():
    """The share lost in two consecutive reactions. A fast one runs away, and the evaluation fails."""
    rng = np.random.default_rng(31)
    speeds, barriers = rng.normal([0, -2], 0.8, (6, 2)), rng.uniform(5e3, 9e3, (6, 2))
    solvents = rng.normal(0, 0.4, (4, 2))

    def lost(x):
        catalyst, solvent = _places([x["catalyst"], x["solvent"]])
        heat = barriers[catalyst] * (1 / 350 - 1 / x["kelvin"])
        a, b = np.exp(speeds[catalyst] + solvents[solvent] + heat)
        a *= x["loading"] / (x["loading"] + 0.01) * x["excess"] * (1 - 0.5 ** x["stirrers"])
        b *= x["excess"] ** 2
        if a > 4:
            return math.nan
        made = a / (b - a) * (math.exp(-a * x["hours"]) - math.exp(-b * x["hours"]))
        return 1 - made + x["loading"] + 0.01 * x["hours"] + 0.01 * x["stirrers"]

    space = {
        "catalyst": og.Choice(NAMES[:6]),
        "solvent": og.Choice(NAMES[:4]),
        "kelvin": og.Real(290, 440),
        "hours": og.Real(0.05, 50, log=True),
        "loading": og.Real(1e-4, 0.3, log=True),
        "excess": og.Real(1, 3),
        "stirrers": og.Integer(1, 6),
    }
    return og.Problem(lost, space)


def coil():
    """The tension spring with whole turns, wire from a catalogue, and one of four made-up alloys."""
    alloys = {
        "a": (1.0, 1.0, 1.0),
        "b": (0.8, 0.7, 0.75),
        "c": (1.1, 1.5, 1.3),
        "d": (0.6, 1.1, 1.6),
    }

    def cost(x):
        stiffness, strength, price = alloys[x["alloy"]]
        weight, (travel, stress, *rest), _ = spring(x["wire"], x["coil"], x["turns"])
        return 100 * price * weight, [
            1 - (1 - travel) / stiffness,
            (stress + 1) / strength - 1,
            *rest,
        ]

    space = {
        "alloy": og.Choice(list(alloys)),
        "wire": og.Choice(np.geomspace(0.04, 0.2, 30).round(4)),
        "coil": og.Real(0.25, 1.3),
        "turns": og.Integer(2, 15),
    }
    return og.Problem(cost, space, constraints=4)


def insulation():
    """The cost of a wall of four layers over its life, within a thickness and a weight."""
    rng = np.random.default_rng(32)
    conductivity = np.geomspace(0.02, 0.3, 6)
    price, density = rng.uniform(4, 12, (4, 6)) / conductivity, rng.uniform(30, 900, 6)

    def cost(x):
        kinds, widths = _places(x["materials"]), x["widths"]
        resistance = 0.2 + (widths / conductivity[kinds]).sum() + 0.3 * (np.diff(kinds) != 0).sum()
        spent = price[range(4), kinds] @ widths + 900 / resistance
        return spent, [widths.sum() / 0.25 - 1, 1 - density[kinds] @ widths / 90]

    space = {"materials": og.Choice(NAMES[:6], n=4), "widths": og.Real(0.01, 0.2, n=4)}
    return og.Problem(cost, space, constraints=2)


def ellipsoid():
    """A rotated ellipsoid of reals and integers, with choices beside it. The least value is 0."""
    rng = np.random.default_rng(33)
    turn, goal = np.linalg.qr(rng.normal(size=(9, 9)))[0], rng.integers(6, size=5)
    centre = np.r_[rng.uniform(-3, 3, 6), rng.integers(-4, 5, 3)]

    def cost(x):
        y = np.geomspace(1, 10, 9) * (turn @ (np.r_[x["x"], x["k"]] - centre))
        return y @ y + 2 * (_places(x["c"]) != goal).sum()

    space = {"x": og.Real(-5, 5, n=6), "k": og.Integer(-8, 8, n=3), "c": og.Choice(NAMES[:6], n=5)}
    return og.Problem(cost, space)


def ackley():
    """Ackley's function, whose centre and floor follow three choices. The least value is 0."""
    rng = np.random.default_rng(34)
    shifts, floors = rng.normal(0, 1, (3, 5, 5)), rng.permuted(np.indices((3, 5))[1], axis=1) / 4

    def cost(x):
        chosen = range(3), _places(x["c"])
        y = x["x"] - shifts[chosen].sum(axis=0)
        hills = 20 * np.exp(-0.2 * np.sqrt(y @ y / 5)) + np.exp(np.cos(2 * np.pi * y).mean())
        return 20 + math.e - hills + floors[chosen].sum()

    return og.Problem(cost, {"x": og.Real(-15, 15, n=5), "c": og.Choice(NAMES[:5], n=3)})


def features():
    """A robust regression's error on held-out data, by its features, transform and penalty."""
    rng = np.random.default_rng(35)
    data = rng.normal(size=(120, 14)) @ (np.eye(14) + rng.normal(0, 0.25, (14, 14)))
    truth = np.tanh(0.7 * data[:, [1, 4, 6, 11, 12]]) @ [2, -1, 1.5, 0.7, -0.5] + rng.normal(
        0, 0.2, 120
    )
    transforms = {"none": np.positive, "sine": np.sin, "tanh": np.tanh, "root": np.cbrt}

    def error(x):
        a = transforms[x["transform"]](x["gain"] * data[:, x["used"]])
        gram = a[:30].T @ a[:30] + x["ridge"] * np.eye(a.shape[1])
        return np.abs(a[30:] @ np.linalg.solve(gram, a[:30].T @ truth[:30]) - truth[30:]).mean()

    space = {
        "used": og.Binary(14),
        "transform": og.Choice(list(transforms)),
        "gain": og.Real(0.03, 10, log=True),
        "ridge": og.Real(1e-4, 100, log=True),
    }
    return og.Problem(error, space)


def controller():
    """The error of a simulated control loop, which fails where the loop is unstable."""
    shapes = {"plain": float, "soft": math.tanh, "root": lambda e: e / math.sqrt(abs(e) + 0.1)}

    def error(x):
        y = speed = integral = slope = last = total = 0.0
        sent = [0.0] * 3
        for step in range(60):
            e = 1 - y
            watched = e if x["derivative"] == "error" else -y
            slope += (5 * (watched - last) - slope) / x["filter"]
            last, integral = watched, integral + 0.2 * e
            wanted = x["p"] * shapes[x["shape"]](e) + x["i"] * integral + x["d"] * slope
            sent.append(max(-6.0, min(wanted, 6.0)))
            if x["windup"] != "none" and wanted != sent[-1]:
                integral = 0.0 if x["windup"] == "reset" else integral - 0.2 * e
            speed += 0.2 * (sent[-3] - y - 0.8 * speed - 0.5 * (step > 30))
            y += 0.2 * speed
            total += 0.2 * abs(e) + 0.01 * abs(sent[-1] - sent[-2])
            if abs(y) > 3:
                return math.nan
        return total

    space = {
        **{gain: og.Real(0.01, 30, log=True) for gain in "pid"},
        "filter": og.Integer(1, 10),
        "shape": og.Choice(list(shapes)),
        "derivative": og.Choice(["error", "output"]),
        "windup": og.Choice(["none", "hold", "reset"]),
    }
    return og.Problem(error, space)


WITH_CHOICES = {
    make.__name__: make
    for make in (boosting, synthesis, coil, insulation, ellipsoid, ackley, features, controller)
}

#: By name: the cost and constraints, the bounds, the step of each whole variable, and the optimum.
DESIGNS = {
    "pressure vessel": (
        lambda x: vessel(*x)[:2],
        [(1, 99), (1, 99), (10, 200), (10, 200)],
        {0: 0.0625, 1: 0.0625},
        6059.714,
    ),
    "speed reducer": (
        lambda x: speed_reducer(x)[:2],
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5.0, 5.5)],
        {2: 1},
        2994.47,
    ),
}
