"""Stands in for a simulator: it reads a deck, logs as it goes, and fails on a slender section."""

import json
import sys

#: Young's modulus and the allowed stress in Pa, and the density in kg/m³.
MATERIALS = {"steel": (210e9, 200e6, 7850), "aluminium": (70e9, 120e6, 2700)}
LENGTH, LOAD, MOST_SAG = 1.0, 2000.0, 0.01

with open(sys.argv[1], encoding="utf-8") as file:
    deck = dict(line.split() for line in file if not line.startswith("*"))
width, height = float(deck["WIDTH"]), float(deck["HEIGHT"])
modulus, allowed, density = MATERIALS[deck["MATERIAL"]]

print("meshing")
if height > 12 * width:
    sys.exit(f"The mesh is invalid: aspect ratio {height / width:.1f}")
stress = 6 * LOAD * LENGTH / (width * height**2)
sag = 4 * LOAD * LENGTH**3 / (modulus * width * height**3)
mass = density * LENGTH * width * height
limits = [stress / allowed - 1, sag / MOST_SAG - 1]
print(json.dumps({"quality": mass, "g": limits, "stress": stress, "sag": sag}))
