"""A user's application, which prints the bits of its results. With `long` it does more."""

import json
import sys
import tempfile
from pathlib import Path

import opgraph as og
from opgraph import registry
from opgraph.algorithms import ga, minimize
from opgraph.base.kernels.schedule import schedule
from opgraph.operators import Clone
from opgraph.problems import Rastrigin
from opgraph.runtime.spans import sources


def bits(result):
    return [float(result.best_quality).hex(), result.best_solution.tobytes().hex()]


def bowl(x):
    return float(((x - 1) ** 2).sum())


with Path("starts").open("a") as starts:
    starts.write(".")

is_long = sys.argv[1:] == ["long"]
size, generations = (50, 300) if is_long else (6, 110)
found = {"registry": [list(registry.entries(kind)) for kind in registry.KINDS]}
with tempfile.TemporaryDirectory() as folder:
    run = og.Run(ga(mu=size), Rastrigin(size), seed=1, stop=og.Stop(generations=generations))
    run.execute()
    run.save(path := Path(folder, "run.opgraph"))
    found["ga"] = bits(og.load(path).execute(stop=og.Stop(generations=2 * generations)))
if is_long:
    found["minimize"] = bits(minimize(bowl, [(-5, 5)] * 3, seed=1, evaluations=40))
    run = og.Run(ga(mu=8), og.Problem(bowl, og.Real(-5, 5, 3)), seed=1, stop=og.Stop(generations=3))
    found["workers"] = bits(run.execute(og.ParallelEngine(2)))
found["compiled"] = schedule.has_numba
found["has source"] = sources.definition(Clone.apply.__code__) is not None
print(json.dumps(found))
