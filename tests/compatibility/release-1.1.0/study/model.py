import numpy as np

import opgraph as og
from opgraph.algorithms import es, ga, with_islands

WEIGHTS = np.array([1.0, 3.0])


@og.operator(writes="solution")
def snap(solution, *, grid=0.25):
    return np.round(solution / grid) * grid


def snapped(grid=0.5):
    return es(mu=3, lam=8).insert_after("mutate", snap(grid=grid))


ready = with_islands(ga(mu=6), islands=2, interval=1)


def weighted(x):
    return x @ (WEIGHTS * x)


def slope(x, *, tilt=1.0):
    return float(weighted(x) + tilt * x[0])


def broken(x):
    return 1 / 0


def cost(x):
    return og.Outcome(x["ribs"] * x["wall"] + len(x["steel"]), g=[3 - x["ribs"]])


space = {"wall": og.Real(0.5, 8), "ribs": og.Integer(1, 12), "steel": og.Choice(["a", "bb"])}
design = og.Problem(cost, space, constraints=1)
