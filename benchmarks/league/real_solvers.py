"""The solvers for real vectors, and the meter that counts their evaluations."""

import contextlib
import functools
import itertools
import warnings
from collections.abc import Callable, Sequence

import numpy as np

import opgraph as og
from opgraph.algorithms import minimize


class Spent(BaseException):
    """Ends a search. No objective's guard catches it."""


class Meter:
    """A problem as the solvers see it. An evaluation is one point, with all its constraints.

    `function` returns the cost, or with constraints the cost, g <= 0 and h = 0. `judge` turns that
    into a score, of which `scores` keeps the lowest so far after each evaluation.
    """

    def __init__(
        self,
        function: Callable,
        bounds: Sequence[Sequence[float]],
        budget: int,
        judge: Callable = float,
        *,
        counts: tuple[int, int] = (0, 0),
        enough: float = -np.inf,
    ):
        self.function, self.budget, self.judge, self.enough = function, budget, judge, enough
        self.bounds, self.counts = np.array(bounds, float), counts
        self.lower, self.upper = self.bounds.T
        self.scores, self.best = [], np.inf
        # Peers ask for the cost and the constraints in separate calls.
        self._recent = functools.lru_cache(1000)(lambda key: self(np.frombuffer(key)))

    def __call__(self, x):
        if len(self.scores) >= self.budget or self.best <= self.enough:
            raise Spent
        values = self.function(x)
        self.best = min(self.best, self.judge(values))
        self.scores.append(self.best)
        return values

    def part(self, index, x):
        return np.array(self._recent(np.clip(x, self.lower, self.upper).tobytes())[index])

    def cost(self, x):
        """A peer gets a large number for a failure, since not all of them take NaN."""
        cost = float(self.part(0, x) if any(self.counts) else self(x))
        return cost if cost < 1e30 else 1e30

    def run(self, solver, seed):
        """Let a solver spend the budget, and return this meter."""
        with contextlib.suppress(Spent), warnings.catch_warnings(action="ignore"):
            solver(self, seed)
        return self

    def after(self, evaluations):
        return self.scores[:evaluations][-1]


def ours(meter, seed, **options):
    function = (lambda x: og.Outcome(*meter(x))) if any(meter.counts) else meter
    counts = dict(zip(("constraints", "equalities"), meter.counts, strict=True))
    minimize(function, meter.bounds, evaluations=meter.budget, seed=seed, **counts, **options)


def slsqp(meter, seed):
    """From uniform random starts. Its default tolerance would end each start after six digits."""
    from scipy.optimize import minimize

    rng = np.random.default_rng(seed)
    kinds = [{"type": "ineq", "fun": lambda x: -meter.part(1, x)}] * bool(meter.counts[0])
    kinds += [{"type": "eq", "fun": lambda x: meter.part(2, x)}] * bool(meter.counts[1])
    settings = {"bounds": meter.bounds, "constraints": kinds, "options": {"ftol": 1e-11}}
    while True:
        minimize(meter.cost, rng.uniform(meter.lower, meter.upper), method="SLSQP", **settings)


def scipy_de(meter, seed):
    from scipy.optimize import NonlinearConstraint, differential_evolution

    rng = np.random.default_rng(seed)
    limits = [(1, -np.inf, 0.0), (2, -1e-4, 1e-4)]
    kinds = [
        NonlinearConstraint(functools.partial(meter.part, index), low, high)
        for index, low, high in itertools.compress(limits, meter.counts)
    ]
    while True:
        differential_evolution(meter.cost, meter.bounds, constraints=kinds, rng=rng)


def dual_annealing(meter, seed):
    from scipy.optimize import dual_annealing

    rng = np.random.default_rng(seed)
    while True:
        dual_annealing(meter.cost, meter.bounds, rng=rng)


def pycma(meter, seed, *, surrogate=False):
    """IPOP in the unit box, from uniform random starts with a quarter of the range as sigma."""
    import cma

    rng, width = np.random.default_rng(seed), meter.upper - meter.lower
    options = {"bounds": [0, 1], "verbose": -9, "seed": seed}

    def start():
        return rng.random(len(width))

    def cost(u):
        return meter.cost(meter.lower + width * u)

    def limits(u):
        x = meter.lower + width * u
        return [*meter.part(1, x), *(np.abs(meter.part(2, x)) - 1e-4)]

    while any(meter.counts):
        cma.fmin_con2(cost, start(), 0.25, limits, options=options)
        options["seed"] += 1000
    (cma.fmin_lq_surr2 if surrogate else cma.fmin2)(cost, start, 0.25, options, restarts=20)


PEERS = {
    "SLSQP": slsqp,
    "pycma": pycma,
    "pycma lq": functools.partial(pycma, surrogate=True),
    "SciPy DE": scipy_de,
    "dual_annealing": dual_annealing,
}
OURS = {"auto": ours, "auto(batch=16)": functools.partial(ours, batch=16)}


def scorer(name, meter_of, budgets):
    """Return a division's solver, whose scores are the best values after so many times n.

    We plan by the budget, and so run once for each. No peer does, so one run serves for all.
    """

    def scores(case):
        if not (wanted := budgets(name, case)):
            return None
        n, solver = case["n"], {**OURS, **PEERS}[name]
        run = functools.cache(lambda most: meter_of(case, most * n).run(solver, case["seed"]))
        return {f"{b} n": run(b if name in OURS else max(wanted)).after(b * n) for b in wanted}

    return scores


def by_budget(rows):
    """Return a row for each score of `scorer`, with its `budget` and `value`."""
    long = [
        {**row, "budget": name, "value": value}
        for row in rows
        for name, value in row.items()
        if name.endswith(" n")
    ]
    return sorted(long, key=lambda row: (row["n"], int(row["budget"].split()[0])))
