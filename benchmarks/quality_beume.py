"""Mean hypervolumes over the seeds 1 to 10, beside tables 4.3 to 4.5 of Beume 2006.

Words on the command line choose rows, as in `quality_beume.py nsga2`.
"""

import statistics
import sys

import opgraph as og
from opgraph.algorithms import nsga2, sms_emoa, spea2
from opgraph.pareto import hypervolume
from opgraph.problems import DTLZ1, DTLZ2, ZDT1, ZDT2

#: The problem, its budget and its reference point.
SETTINGS = {
    "ZDT1": (ZDT1(), 20_000, 1.1),
    "ZDT2": (ZDT2(), 20_000, 1.1),
    "DTLZ1": (DTLZ1(n=7, objectives=3), 30_000, 0.7),
    "DTLZ2": (DTLZ2(n=12, objectives=3), 30_000, 1.1),
}

#: The algorithm, the problem, the printed mean, and how far below it we may be.
CELLS = [
    (nsga2, "ZDT1", 0.8701, 0.001),
    (nsga2, "ZDT2", 0.5372, 0.001),
    (spea2, "ZDT1", 0.8708, 0.001),
    (spea2, "ZDT2", 0.5374, 0.001),
    (sms_emoa, "ZDT1", 0.8721, 0.0002),
    (sms_emoa, "ZDT2", 0.5388, 0.0002),
    (sms_emoa, "DTLZ1", 0.316868, 0.0005),
    (sms_emoa, "DTLZ2", 0.757988, 0.0002),
]


def volume(algorithm, name, seed):
    problem, budget, reference = SETTINGS[name]
    run = og.Run(algorithm(mu=100), problem, seed=seed, stop=og.Stop(evaluations=budget))
    return hypervolume(run.execute().front, reference)


def main(words):
    print("| Algorithm | Problem | Mean | Deviation | Printed | Allowed below | Verdict |")
    print("|---|---|---|---|---|---|---|")
    for algorithm, name, printed, allowed in CELLS:
        if not words or {algorithm.__name__, name} & set(words):
            values = [volume(algorithm, name, seed) for seed in range(1, 11)]
            mean, deviation = statistics.mean(values), statistics.stdev(values)
            verdict = "met" if mean >= printed - allowed else "MISSED"
            print(
                f"| `{algorithm.__name__}(mu=100)` | {name} | {mean:.6f} | {deviation:.6f} "
                f"| {printed} | {allowed} | {verdict} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
