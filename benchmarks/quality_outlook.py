"""Islands and pressure steering against plain OS-ES: n = 100, 700,000 evaluations, 10 runs each.

python benchmarks/quality_outlook.py [FOLDER]
"""

import sys

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import os_es, with_islands
from opgraph.problems import Ackley, Griewank, Rastrigin, Rosenbrock, Schwefel


def plain(mu: int) -> og.Graph:
    return os_es(mu=mu, rho=2, success_ratio=0.85, max_pressure=None)


def steered(target: float) -> og.Graph:
    return plain(40).insert_after("select_survivors", op.PressureSteering(target=target))


if __name__ == "__main__":
    study = og.Experiment(
        sys.argv[1] if sys.argv[1:] else "out/outlook",
        algorithms={
            "OS-ES": plain(40),
            "4 islands of 10": with_islands(plain(10)),
            "4 islands of 40": with_islands(plain(40)),
            "steered to 5": steered(5),
            "steered to 20": steered(20),
        },
        problems=[kind(100) for kind in (Rosenbrock, Rastrigin, Schwefel, Griewank, Ackley)],
        stop=og.Stop(evaluations=700_000),
        repetitions=10,
        seed=1,
    )
    results = study.run()
    print(results.table("summary").to_markdown(), results.table("scores").to_markdown(), sep="\n")
