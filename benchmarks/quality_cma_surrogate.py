"""The surrogate under CMA-ES and OS-CMA-ES, all with restarts, on the 24 BBOB functions.

Prints the percentage of COCO's 51 targets that each reaches within 100 n evaluations, by function.
The surrogate was tuned on instance 31.
"""

import cocoex
import numpy as np

import opgraph as og
from opgraph.algorithms import cma_es, os_cma_es, with_restarts, with_surrogate

INSTANCES, TARGETS = (71, 72), np.logspace(2, -8, 51)
GRAPHS = {
    "IPOP": cma_es(),
    "IPOP, surrogate": with_surrogate(cma_es()),
    "`median`, surrogate": with_surrogate(os_cma_es(reference="median")),
    "`mean`, surrogate": with_surrogate(os_cma_es(reference="mean")),
}


def reached(graph, number, n, instance):
    """Return the percentages after 20 n and 100 n evaluations."""
    function = cocoex.BareProblem("bbob", number, n, instance)
    least, gaps = function.best_value(), []

    def logged(x):
        gaps.append(function(x) - least)
        return gaps[-1]

    problem, stop = (
        og.Problem(logged, og.Real(-5, 5, n=n)),
        og.Stop(evaluations=100 * n, target=1e-8),
    )
    og.Run(with_restarts(graph), problem, seed=100 * number + instance, stop=stop).execute()
    return [100 * np.mean(min(gaps[: budget * n]) <= TARGETS) for budget in (20, 100)]


def table(n, names):
    print(f"\n## n = {n}\n\n| Function | {' | '.join(names)} |\n|{' --- |' * (len(names) + 1)}")
    found = []

    def row(label, shares, digits):
        print(f"| {label} | {' | '.join(f'{s:.{digits}f}' for s in shares)} |", flush=True)

    for number in range(1, 25):
        runs = [[reached(GRAPHS[name], number, n, i) for i in INSTANCES] for name in names]
        found.append(np.mean(runs, axis=1))
        row(f"f{number}", found[-1][:, 1], 0)
    row("All", np.mean(found, axis=0)[:, 1], 1)
    row("All, after 20 n", np.mean(found, axis=0)[:, 0], 1)


if __name__ == "__main__":
    print("# CMA-ES with the surrogate\n\nPercent of BBOB's targets after 100 n evaluations.")
    print("The method is in [the figures](../cma-es.md#with-the-surrogate).")
    table(10, list(GRAPHS)[:2])
    table(5, list(GRAPHS))
