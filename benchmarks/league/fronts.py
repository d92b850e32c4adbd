"""Several objectives: `auto()` against four of pymoo's algorithms on ZDT, DTLZ and WFG."""

import functools
import statistics
from collections import defaultdict

import attrs
import moocore
import numpy as np

import opgraph as og
from league.frame import Division, table
from opgraph import operators as op
from opgraph import problems
from opgraph.algorithms import auto

BUDGET, SIZE, SEEDS, TOLERANCE = 5000, 100, (1,), 0.005
SCALABLE = [f"DTLZ{i}" for i in range(1, 8)] + [f"WFG{i}" for i in range(1, 10)]
SUITE = [(f"ZDT{i}", 2) for i in (1, 2, 3, 4, 6)]
SUITE += [(name, m) for m in (2, 3, 5, 10) for name in SCALABLE]
#: Those whose optima lie on a bound, with the optima moved inside.
MOVED = [(f"{name} inside", 2) for name in ("ZDT1", "ZDT2", "ZDT3", "ZDT6", "DTLZ6", "DTLZ7")]

METHOD = f"""
Each problem has its default size, and each run {BUDGET:,} evaluations and a front of at most {SIZE}
points. pymoo runs with its defaults and {SIZE} directions, and is judged by its whole last population.

The score is the dominated share of the box from the true front's best values to 1.1 times its
range, estimated along 65,536 directions in ten objectives. For WFG that range is taken as 0 to 2 i, and
for DTLZ5 and DTLZ6 as 0 to 1. A front that misses the box scores minus its distance to it. `auto()`
*matches* if its mean is at most {TOLERANCE:.1%} below the best of the peers' means.

There is one seed for each case and solver, so trust the counts and not a single line. pymoo's SMS-EMOA is
left out above three objectives: in five, its first 1,000 evaluations alone take 15 s.

Clipping helps where optima lie on a bound. So "auto, bounded", on the 37 cases up to three objectives,
has only the forms of SBX and polynomial mutation that never clip. The problems marked "inside" have
their optima at 0.35.
"""


def original(name, objectives):
    make = getattr(problems, name.split()[0])
    return make() if name.startswith("ZDT") else make(objectives=objectives)


def problem_of(case):
    problem = original(case["problem"], case["objectives"])

    def moved(rows):
        rows[:, 1:] = np.abs(rows[:, 1:] - 0.35) / 0.65
        return problem.evaluate(rows)

    if case["problem"].endswith("inside"):
        return og.Problem(moved, problem.space, objectives=2, vectorized=True)
    return problem


@functools.cache
def ranges(name, objectives):
    if name.startswith("WFG"):
        return 0.0, 2.0 * np.arange(1, objectives + 1)
    if name.startswith(("DTLZ5", "DTLZ6")):
        return 0.0, 1.0
    true = original(name, objectives).reference_front()
    return true.min(axis=0), np.ptp(true, axis=0)


def scores(front, case):
    assert len(front) <= SIZE
    low, span = ranges(case["problem"], case["objectives"])
    points, corner = (front - low) / span / 1.1, np.ones(case["objectives"])
    if distance := np.linalg.norm(np.maximum(points - 1, 0), axis=1).min():
        return {"hypervolume": -distance}
    if len(corner) <= 5:
        return {"hypervolume": moocore.hypervolume(points, ref=corner)}
    return {"hypervolume": moocore.hv_approx(points, ref=corner, nsamples=2**16)}


def ours(case, graph=None):
    stop = og.Stop(evaluations=BUDGET)
    run = og.Run(graph or auto(), problem_of(case), seed=case["seed"], stop=stop)
    return scores(run.execute().front, case)


def bounded(case):
    if case["objectives"] > 3 or case["problem"].endswith("inside"):
        return None
    graph = og.GraphPlaceholder.fill(auto(), problem_of(case), BUDGET)
    kinds = op.SimulatedBinaryCrossover | op.PolynomialMutation
    for name, mixture in (("recombine", graph["recombine"].real), ("mutate", graph["mutate"])):
        members = [attrs.evolve(m, bounded=True) for m in mixture.operators if isinstance(m, kinds)]
        graph = graph.replace(name, attrs.evolve(mixture, operators=members))
    return ours(case, graph)


@functools.cache
def directions(objectives):
    from pymoo.util.ref_dirs import get_reference_directions

    if objectives == 2:
        return get_reference_directions("das-dennis", 2, n_partitions=SIZE - 1)
    return get_reference_directions("energy", objectives, SIZE, seed=1)


def theirs(name, case):
    from pymoo.algorithms.moo import moead, nsga2, nsga3, sms
    from pymoo.optimize import minimize
    from quality_many_objectives import ForPymoo

    m = case["objectives"]
    if name == "SMS-EMOA" and m > 3:
        return None
    if name in ("NSGA-III", "MOEA/D"):
        algorithm = (nsga3.NSGA3 if name == "NSGA-III" else moead.MOEAD)(directions(m))
    else:
        algorithm = nsga2.NSGA2() if name == "NSGA-II" else sms.SMSEMOA()
    result = minimize(ForPymoo(problem_of(case)), algorithm, ("n_eval", BUDGET), seed=case["seed"])
    return scores(result.pop.get("F"), case)


def tally(rows, solver, cases):
    """Return how often a solver matches the best peer, and in brackets how often it is ahead."""
    runs = defaultdict(list)
    for row in rows:
        runs[row["problem"], row["objectives"], row["solver"]].append(row["hypervolume"])
    means = {key: statistics.fmean(values) for key, values in runs.items()}
    pairs = [
        (means[*case, solver], max(means.get((*case, peer), -np.inf) for peer in PEERS))
        for case in cases
        if (*case, solver) in means
    ]
    matches = sum(own >= best - TOLERANCE * abs(best) for own, best in pairs)
    return f"{matches} ({sum(own > best for own, best in pairs)})" if pairs else ""


def report(rows):
    groups = {f"{m} objectives": [case for case in SUITE if case[1] == m] for m in (2, 3, 5, 10)}
    lines = ["| | Cases | auto matches (is ahead) | auto, bounded |", "|---|---:|---:|---:|"]
    for name, cases in {**groups, "All": SUITE, "Optima moved inside": MOVED}.items():
        cells = " | ".join(tally(rows, solver, cases) for solver in ("auto", "auto, bounded"))
        lines.append(f"| {name} | {len(cases)} | {cells} |")
    whole = table(rows, ["problem", "objectives"], "hypervolume", form=".3f")
    return "\n\n".join((METHOD.strip(), "\n".join(lines), whole))


PEERS = {n: functools.partial(theirs, n) for n in ("NSGA-II", "NSGA-III", "SMS-EMOA", "MOEA/D")}
CASES = [{"problem": p, "objectives": m, "seed": s} for p, m in SUITE + MOVED for s in SEEDS]
DIVISIONS = [Division("fronts", CASES, {"auto": ours, "auto, bounded": bounded, **PEERS}, report)]
