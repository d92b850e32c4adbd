"""`nsga3` and `moead` against pymoo's, with the same problems, directions, budgets and seeds.

Prints the table of docs/figures/multi-objective.md. pymoo takes minutes, so name a folder in
which to keep its fronts: `python benchmarks/quality_many_objectives.py FOLDER`.
"""

import sys
from pathlib import Path

import attrs
import moocore
import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import opgraph as og
from opgraph import algorithms, problems

SEEDS = range(1, 11)
BUDGET = 8000
#: pymoo's MOEAD takes ten times as long as its NSGA3, and no constraints.
FOR_MOEAD = ("ZDT1", "DTLZ2, 3", "DTLZ2, 10")


def lattice(objectives, *layers):
    parts = [
        get_reference_directions("das-dennis", objectives, n_partitions=divisions, scaling=scale)
        for divisions, scale in zip(layers, (1.0, 0.5), strict=False)
    ]
    return np.concatenate(parts)


#: The same as opgraph's defaults.
DIRECTIONS = {2: lattice(2, 99), 3: lattice(3, 12), 5: lattice(5, 5), 10: lattice(10, 2, 2)}


def scaled(problem, factors):
    def function(rows):
        return problem.evaluate(rows) * factors

    return og.Problem(function, problem.space, objectives=problem.objectives, vectorized=True)


def constrained(theirs):
    def function(rows):
        return tuple(theirs.evaluate(rows, return_values_of=["F", "G"]))

    space = og.Real(theirs.xl, theirs.xu)
    return og.Problem(function, space, objectives=theirs.n_obj, constraints=1, vectorized=True)


def sphere(objectives, radii=1.0):
    points = np.abs(np.random.default_rng(0).normal(size=(5000, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True) * radii


def cases():
    """Return each problem with points of its true front."""
    dtlz2, factors = problems.DTLZ2(n=12, objectives=3), np.array([1.0, 10.0, 100.0])
    c2 = get_problem("c2dtlz2", n_var=12, n_obj=3)
    return {
        "ZDT1": (problems.ZDT1(), get_problem("zdt1").pareto_front(1000)),
        "ZDT3": (problems.ZDT3(), get_problem("zdt3").pareto_front(1000)),
        "DTLZ2, 3": (dtlz2, sphere(3)),
        "DTLZ2, 3, scaled": (scaled(dtlz2, factors), sphere(3, factors)),
        "WFG4, 3": (problems.WFG4(objectives=3), sphere(3, [2, 4, 6])),
        "DTLZ4, 5": (problems.DTLZ4(n=14, objectives=5), sphere(5)),
        "DTLZ2, 10": (problems.DTLZ2(n=19, objectives=10), sphere(10)),
        "C2-DTLZ2, 3": (constrained(c2), c2.pareto_front(lattice(3, 80))),
    }


class ForPymoo(Problem):
    def __init__(self, problem):
        space, self.problem = problem.space, problem
        sizes = {"n_obj": problem.objectives, "n_ieq_constr": problem.constraints}
        super().__init__(n_var=space.n, xl=space.lower, xu=space.upper, **sizes)

    def _evaluate(self, x, out):
        values = self.problem.evaluate(x)
        out.update(zip("FG", values if self.n_ieq_constr else [values], strict=False))


def their_front(name, problem, seed, budget=BUDGET):
    """Return the front of the last population, since NSGA3's own result is only a part of it."""
    algorithm = {"nsga3": NSGA3, "moead": MOEAD}[name](DIRECTIONS[problem.objectives])
    last = minimize(ForPymoo(problem), algorithm, ("n_eval", budget), seed=seed).pop
    return moocore.filter_dominated(last.get("F")[last.get("CV")[:, 0] <= 0])


def never_clipping(graph):
    """Return the graph with the bounded forms of its SBX and polynomial mutation, which pymoo has."""
    for name in ("recombine", "mutate"):
        graph = graph.replace(name, attrs.evolve(graph[name].real, bounded=True))
    return graph


def our_front(name, problem, seed, budget=BUDGET, bounded=False):
    graph, stop = getattr(algorithms, name)(), og.Stop(evaluations=budget)
    graph = never_clipping(graph) if bounded else graph
    return og.Run(graph, problem, seed=seed, stop=stop).execute().front


def measures(front, true):
    """Return the share of the box up to 1.1 that is dominated, and the IGD, in the true ranges."""
    low, span = true.min(axis=0), np.ptp(true, axis=0)
    front, true = (front - low) / span, (true - low) / span
    volume = moocore.hypervolume if true.shape[1] <= 5 else moocore.hv_approx
    return volume(front / 1.1, ref=np.ones(true.shape[1])), moocore.igd(front, true)


def kept_front(folder, name, label, problem, seed):
    path = Path(folder) / f"{name} {label} {seed}.npy"
    if not path.exists():
        np.save(path, their_front(name, problem, seed))
    return np.load(path)


def main(folder):
    for name in ("nsga3", "moead"):
        for label, (problem, true) in cases().items():
            if name == "moead" and label not in FOR_MOEAD:
                continue
            fronts = [
                [our_front(name, problem, s, bounded=b) for s in SEEDS] for b in (False, True)
            ]
            fronts.append([kept_front(folder, name, label, problem, seed) for seed in SEEDS])
            values = np.array([[measures(front, true) for front in side] for side in fronts])
            means, errors = values.mean(axis=1).T, values.std(axis=1, ddof=1).T / len(SEEDS) ** 0.5
            cells = (f"{m:.4f} ± {e:.4f}" for m, e in zip(means.flat, errors.flat, strict=True))
            print(f"| `{name}` | {label} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
