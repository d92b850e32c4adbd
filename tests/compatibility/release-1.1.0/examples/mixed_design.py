"""The lightest stepped shaft that bends little enough: reals, an integer, a choice and a bit."""

import numpy as np

import opgraph as og
from opgraph.algorithms import es

#: Young's modulus in Pa, density in kg/m3, and the price per kg.
MATERIALS = {"steel": (210e9, 7850, 1), "aluminium": (70e9, 2700, 3), "titanium": (114e9, 4430, 25)}
LOAD, LENGTH, RIB_MASS = 800.0, 1.2, 0.15

space = {
    "diameters": og.Real(0.02, 0.12, n=3),
    "wall": og.Real(2e-3, 1e-2, log=True),
    "ribs": og.Integer(0, 6),
    "material": og.Choice(list(MATERIALS)),
    "hollow": og.Binary(),
}


def shaft(x):
    """A cantilever of three equal lengths, with a load at its tip. Each rib stiffens it by 4%."""
    modulus, density, price = MATERIALS[x["material"]]
    outer = x["diameters"]
    inner = outer - 2 * x["wall"] if x["hollow"] else 0.0
    mass = density * np.pi / 4 * np.sum(outer**2 - inner**2) * LENGTH / 3 + RIB_MASS * x["ribs"]
    stiffness = modulus * np.pi / 64 * (outer**4 - inner**4) * (1 + 0.04 * x["ribs"])
    bend = LOAD * (LENGTH / 3) ** 3 / 3 * np.sum([19, 7, 1] / stiffness)
    return og.Outcome(mass, g=[bend / 0.004 - 1, mass * price / 20 - 1], extras={"bend": bend})


problem = og.Problem(shaft, space, constraints=2)
result = og.Run(es(), problem, seed=1, stop=og.Stop(evaluations=6000)).execute()
print(result.best_solution)
print(f"{result.best_quality:.2f} kg, and it bends by {1000 * result.best_extras['bend']:.2f} mm")
assert result.best_solution["hollow"]
assert result.best_extras["bend"] <= 0.004
