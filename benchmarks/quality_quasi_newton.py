"""Evaluations that quasi_newton and SciPy's SLSQP need to reach the same accuracy.

An evaluation is one point, with its cost and all constraints. Both use finite differences, and the
count ends at the first point whose cost is within 1e-6 of the optimum (relative, where that exceeds
1) and whose constraints hold within 1e-6. Each problem is run from its usual start and from 4 near it.

    python benchmarks/quality_quasi_newton.py
"""

import contextlib
import warnings

import numpy as np
import scipy.optimize
from constrained_problems import CASES

import opgraph as og
from opgraph.algorithms import quasi_newton

ACCURACY, BUDGET, STARTS = 1e-6, 10_000, 5
#: The problems that the method's constants were chosen on.
TUNING = (
    *("rosenbrock", "helix", "powell", "box", "varied", "boundary", "penalty"),
    *("hs6", "hs14", "hs27", "hs39", "hs43", "hs65", "hs77", "g05", "g09", "g10", "g15", "spring"),
    *("g03", "g04", "g06", "g07", "g11", "g13", "g14", "plane", "vessel", "truss", "cantilever"),
    *("hs7", "hs26", "hs35", "hs40", "hs61", "hs71", "hs79"),
)


class Reached(BaseException):
    """Ends a search. No objective's guard catches it."""


class Counter:
    """A problem's function, which counts distinct points until one is accurate enough."""

    def __init__(self, case):
        self.case, self.seen = case, {}

    def __call__(self, x):
        if (key := x.tobytes()) not in self.seen:
            cost, g, h = self.seen[key] = self.case.function(*x)
            gap = (cost - self.case.optimum) / max(abs(self.case.optimum), 1)
            if max([gap, *g, *np.abs(h)]) <= ACCURACY:
                raise Reached
        return self.seen[key]


def ours(case, function, start):
    problem = case.problem(lambda x: og.Outcome(*function(x)), initial=start)
    og.Run(quasi_newton(), problem, seed=1, stop=og.Stop(evaluations=BUDGET)).execute()


def slsqp(case, function, start):
    _, g, h = case.function(*start)
    kinds = [{"type": "ineq", "fun": lambda x: -np.array(function(x)[1])}] * bool(len(g))
    kinds += [{"type": "eq", "fun": lambda x: np.array(function(x)[2])}] * bool(len(h))
    bounds, options = scipy.optimize.Bounds(case.lower, case.upper), {"ftol": 1e-14, "maxiter": 500}
    scipy.optimize.minimize(
        lambda x: function(x)[0],
        start,
        method="SLSQP",
        bounds=bounds,
        constraints=kinds,
        options=options,
    )


def count(method, case, start):
    """Return the evaluations needed, or infinity."""
    counter = Counter(case)
    with contextlib.suppress(Reached), warnings.catch_warnings(action="ignore"):
        method(case, counter, start)
        return np.inf
    return len(counter.seen)


def starts(case):
    usual = np.array(case.start, float)
    shifts = np.random.default_rng(1).normal(size=(STARTS - 1, len(usual)))
    return [usual, *np.clip(usual + 0.1 * (np.abs(usual) + 0.1) * shifts, case.lower, case.upper)]


def compare(case):
    """Return a row for each start, with our count and SLSQP's."""
    return np.array([[count(method, case, x) for method in (ours, slsqp)] for x in starts(case)])


def report(title, names):
    print(
        f"\n## {title}\n\n| Problem | n | quasi_newton | SLSQP | Ratio | Solved |\n|---|--:|--:|--:|--:|---|"
    )
    ratios = {True: [], False: []}
    for name in names:
        case = CASES[name]
        counts = compare(case)
        both, solved = counts[np.isfinite(counts).all(axis=1)], np.isfinite(counts).sum(axis=0)
        cells = "- | - | -"
        if len(both):
            a, b = both.mean(axis=0)
            ratios[any(map(len, case.function(*case.start)[1:]))].append(a / b)
            cells = f"{a:.0f} | {b:.0f} | {a / b:.2f}"
        print(f"| {name} | {len(case.start)} | {cells} | {solved[0]}, {solved[1]} |")
    without, under = (np.exp(np.log(ratios[kind]).mean()) for kind in (False, True))
    print(
        f"\nThe ratios' geometric mean is {without:.2f} without constraints and {under:.2f} with them."
    )


if __name__ == "__main__":
    report("Problems not tuned on", [name for name in CASES if name not in TUNING])
    report("Problems tuned on", TUNING)
