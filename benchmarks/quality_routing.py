"""Gaps to the optimum on the routing instances of Teufl 2014, and memory on a large instance.

Usage: python benchmarks/quality_routing.py [--seeds N] [--data FOLDER] [WORD ...]
Words pick the rows whose name holds one of them.
"""

import argparse
import resource
import statistics
import time
from pathlib import Path

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, os_es
from opgraph.problems import CVRP, TSP

OPTIMA = {"ch130.tsp": 6110, "kroA200.tsp": 29368, "E-n101-k14.vrp": 1067}
EVALUATIONS = 2_500_000


def configurations(is_tsp: bool) -> dict[str, og.Graph]:
    """Return the plain ES, and the OS-ES of tables 4.24 and 4.36."""
    thesis = (
        {"mu": 10, "plus": True, "success_ratio": 0.2}
        if is_tsp
        else {"mu": 20, "plus": False, "success_ratio": 0.7}
    )
    return {
        "(10+100)-ES": es(mu=10, lam=100, plus=True),
        "OS-ES, ERX": os_es(crossover=op.EdgeRecombinationCrossover(), max_pressure=None, **thesis),
        "OS-ES, multi": os_es(crossover=op.MultiCrossover(), max_pressure=None, **thesis),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument(
        "--data", type=Path, default=Path(__file__).parents[2] / "shared/data/tsplib"
    )
    options = parser.parse_args()

    print("| Run | Mean gap | Best | Worst | Longest run, CPU |\n|---|---|---|---|---|")
    for file, optimum in OPTIMA.items():
        problem = (TSP if file.endswith(".tsp") else CVRP).from_file(options.data / file)
        for label, graph in configurations(isinstance(problem, TSP)).items():
            name = f"{problem.name}, {label}"
            if options.words and not any(word in name for word in options.words):
                continue
            gaps, seconds, stop = [], [], og.Stop(evaluations=EVALUATIONS)
            for seed in range(1, options.seeds + 1):
                start = time.process_time()
                result = og.Run(graph, problem, seed=seed, stop=stop).execute()
                seconds.append(time.process_time() - start)
                gaps.append(result.best_quality / optimum - 1)
            figures = " | ".join(f"{f(gaps):.1%}" for f in (statistics.mean, min, max))
            print(f"| {name} | {figures} | {max(seconds):.1f} s |", flush=True)

    problem = TSP.from_file(options.data / "usa13509.tsp")
    og.Run(es(plus=True), problem, seed=1, stop=og.Stop(generations=100)).execute()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000  # Linux counts in kB.
    print(f"\nPeak memory of this process after a (10+100)-ES on usa13509: {peak:.0f} MB")


if __name__ == "__main__":
    main()
