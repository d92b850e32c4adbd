"""An external program as the objective: on two workers, with a time limit, and failing at times."""

import subprocess
import sys

import opgraph as og
from opgraph.algorithms import es

# Stands in for your simulator: it takes numbers as arguments, prints a cost, and sometimes crashes.
SIMULATOR = """
import sys
x = [float(word) for word in sys.argv[1:]]
if x[0] < -3:
    sys.exit("the mesh is invalid")
print(sum((value - 1) ** 2 for value in x))
"""


def simulate(x):
    command = [sys.executable, "-S", "-c", SIMULATOR, *map(str, x)]
    return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


run = og.Run(
    es(mu=4, rho=2, lam=12),
    og.Problem(simulate, og.Real(-5, 5, n=2)),
    seed=1,
    stop=og.Stop(evaluations=160),
    on_failure=og.OnFailure(retries=1, then="worst", timeout=30),
)
result = run.execute(og.ParallelEngine(workers=2))
print(result, result.best_solution)
assert result.best_quality < 0.1
