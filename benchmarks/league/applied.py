"""Real vectors on applied problems: fits, clusters, control and engineering designs."""

import math
from collections import defaultdict

import numpy as np

from league.applied_problems import REPORTED, TUNING
from league.frame import Division, table
from league.real_solvers import Meter, by_budget, scorer

TARGETS = np.logspace(0, -6, 31)
PROBLEMS = TUNING | REPORTED
SEEDS = (11, 12, 13)


def meter(case, budget):
    problem = PROBLEMS[case["problem"]]

    def judge(values):
        cost, g, h = values if any(problem.counts) else (values, [], [])
        feasible = all(value <= 1e-8 for value in g) and all(abs(value) <= 1e-4 for value in h)
        return cost if feasible and cost < math.inf else math.inf

    enough = problem.optimum + 1e-7 * max(abs(problem.optimum), 1)
    enough = enough if enough < math.inf else -math.inf
    return Meter(
        problem.function, problem.bounds, budget, judge, counts=problem.counts, enough=enough
    )


def _budgets(name, case):
    takes_part = name != "dual_annealing" or not any(PROBLEMS[case["problem"]].counts)
    return (100, 1000) if takes_part else ()


def shares(rows):
    """Return a row for each budget, with the share of the targets that it reaches."""
    rows, lowest = by_budget(rows), defaultdict(list)
    for row in rows:
        lowest[row["problem"]].append(row["value"])
    for row in rows:
        problem = PROBLEMS[row["problem"]]
        best = problem.optimum if problem.optimum < math.inf else min(lowest[row["problem"]])
        row["share"] = float(((row["value"] - best) / max(abs(best), 1) <= TARGETS).mean())
        row["constraints"] = "some" if any(problem.counts) else "none"
    return sorted(rows, key=lambda row: (row["constraints"], len(row["budget"])))


def _report(rows):
    rows = shares(rows)
    parts = [
        f"{len(REPORTED)} problems of benchmarks/league/applied_problems.py that `auto` was not tuned "
        f"on, with {len(SEEDS)} seeds. The share of 31 targets, from 1 to 1e-6 above the optimum, "
        "that a feasible point reaches; relative where the optimum exceeds 1. If that is unknown, "
        "the best value of all runs stands for it.",
        table(rows, ["constraints", "budget"], "share"),
    ]
    for budget in ("100 n", "1000 n"):
        some = [row for row in rows if row["budget"] == budget]
        parts += [f"## By problem, at {budget}", table(some, ["problem", "n"], "share")]
    return "\n\n".join(parts)


DIVISIONS = [
    Division(
        "applied",
        [
            {"problem": name, "n": len(problem.bounds), "seed": seed}
            for name, problem in REPORTED.items()
            for seed in SEEDS
        ],
        {
            name: scorer(name, meter, _budgets)
            for name in ("auto", "SLSQP", "pycma", "SciPy DE", "dual_annealing")
        },
        _report,
    )
]
