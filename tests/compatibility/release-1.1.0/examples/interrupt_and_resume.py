"""A run that is interrupted in the middle of a generation, and resumed to the same result.

Ctrl-C or SIGTERM would do what the pause does here. `opgraph resume FILE` resumes too.
"""

import tempfile
from pathlib import Path

import opgraph as og
from opgraph.algorithms import os_es
from opgraph.problems import Rosenbrock


@og.operator
def interrupt(run, *, after):
    if run.evaluations == after:
        run.pause()


def new_run(graph):
    return og.Run(graph, Rosenbrock(10), seed=1, stop=og.Stop(evaluations=20_000))


graph = os_es(mu=20, rho=2, max_pressure=None)

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "run.ckpt")
    run = new_run(graph.insert_after("mutate", interrupt(after=8020)))
    run.execute(checkpoint=og.Checkpoint(path, seconds=60))
    print(run)
    assert not run.finished

    resumed = og.load(path).execute(checkpoint=path)
    print(resumed)

assert resumed.history == new_run(graph).execute().history
