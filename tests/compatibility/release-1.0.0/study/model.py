import numpy as np

import opgraph as og
from opgraph.algorithms import es, ga


@og.operator(writes="solution")
def snap(solution, *, grid=0.25):
    return np.round(solution / grid) * grid


def snapped(grid=0.5):
    return es(mu=3, lam=8).insert_after("mutate", snap(grid=grid))


ready = ga(mu=8, elites=2)


def slope(x, *, tilt=1.0):
    return float(x @ x + tilt * x[0])


def broken(x):
    return 1 / 0
