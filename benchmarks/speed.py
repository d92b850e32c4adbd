"""All speed comparisons: `make bench`. Words on the command line select those that hold them."""

import importlib
import os
import platform
import sys
from importlib import metadata
from pathlib import Path

from harness import main

PACKAGES = ("opgraph", "numpy", "numba", "pymoo", "deap", "cma", "cmaes", "pygmo", "modcma")

if __name__ == "__main__":
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
    print(f"Python {platform.python_version()} on {os.cpu_count()} cores; {versions}")
    for path in sorted(Path(__file__).parent.glob("speed_*.py")):
        module = importlib.import_module(path.stem)
        main(module.CASES, sys.argv[1:], getattr(module, "MEASURES", ()))
