"""Real vectors on COCO's suites: bbob, bbob with noise, and bbob-constrained."""

import contextlib
import functools
import tempfile
import warnings

import numpy as np

from league.frame import Division, table
from league.real_solvers import OURS, Meter, by_budget, scorer
from opgraph.algorithms import minimize

TARGETS = np.logspace(2, -8, 51)
#: By dimension: the budgets per variable and the instances. `auto` was tuned on instances 1 to 5.
PLAN = {
    10: ((20, 100, 500, 2000), (11, 12)),
    3: ((20, 100, 500, 2000), (11, 12)),
    40: ((20, 100), (11,)),
}
_MEASURE = (
    "The share of 51 targets, from 1e2 to 1e-8 above the optimum, that are reached within the "
    "budget. Each instance is run once, from a random start."
)


def share(gap):
    return float((gap <= TARGETS).mean())


def bbob(case, budget):
    import cocoex

    function = cocoex.BareProblem("bbob", case["function"], case["n"], case["seed"])
    optimum = function.best_value()
    return Meter(function, [(-5, 5)] * case["n"], budget, lambda f: f - optimum, enough=1e-8)


@functools.cache
def _constrained_suite():
    import cocoex

    return cocoex.Suite("bbob-constrained", "", "dimensions:10")


def constrained(case, budget):
    find = _constrained_suite().get_problem_by_function_dimension_instance
    function = find(case["function"], case["n"], case["seed"])
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        function._best_parameter("print")
        optimum = function(np.loadtxt("._bbob_problem_best_parameter.txt"))
    return Meter(
        lambda x: (function(x), function.constraint(x), []),
        [(-5, 5)] * case["n"],
        budget,
        lambda values: max(values[0] - optimum, 0) + np.maximum(values[1], 0).sum(),
        counts=(function.number_of_constraints, 0),
        enough=1e-8,
    )


def _budgets(name, case):
    """pycma's surrogate takes milliseconds per evaluation, and so gets only small budgets."""
    budgets = PLAN[case["n"]][0]
    if name == "pycma lq":
        return () if case["n"] != 10 else budgets[:2]
    return () if name == "auto(batch=16)" and case["n"] != 10 else budgets


def _report(rows, method):
    rows = [{**row, "share": share(row["value"])} for row in by_budget(rows)]
    parts = [f"{method} {_MEASURE}", table(rows, ["n", "budget"], "share")]
    for budget in ("100 n", "2000 n"):
        some = [row for row in rows if (row["n"], row["budget"]) == (10, budget)]
        parts += [f"## By function, at n = 10 and {budget}", table(some, ["function"], "share")]
    return "\n\n".join(parts)


def _noisy(case):
    """Return the true gap, and the objective, whose noise is normal or log-normal."""
    meter = bbob(case, 0)

    def gap(x):
        return meter.judge(meter.function(np.clip(x, -5, 5)))

    def objective(x, rng):
        draw = rng.standard_normal()
        return gap(x) + draw if case["noise"] == "added" else gap(x) * np.exp(0.2 * draw)

    return gap, objective


def under_noise(case, how, **options):
    gap, objective = _noisy(case)
    rng, n, seed = np.random.default_rng(case["seed"]), case["n"], case["seed"]
    bounds, budget = [(-5, 5)] * n, case["budget"]
    hidden = functools.partial(objective, rng=rng)
    if how in ("declared", "undeclared"):
        function = objective if how == "declared" else hidden
        x = minimize(function, bounds, evaluations=budget, seed=seed, **options).recommended
    elif how == "de":
        from scipy.optimize import differential_evolution

        x = differential_evolution(hidden, bounds, maxiter=budget // (15 * n) - 1, rng=rng).x
    else:
        import cma

        options = {"bounds": [-5, 5], "verbose": -9, "seed": seed, "maxfevals": budget}
        with warnings.catch_warnings(action="ignore"):
            _, search = cma.fmin2(hidden, rng.uniform(-5, 5, n), 2.5, options, restarts=9)
        x = search.result.xfavorite
    return {"gap": gap(x)}


def _noise_report(rows):
    rows = [{**row, "share": share(row["gap"])} for row in rows]
    method = (
        "bbob's functions 1, 6, 8, 10, 14, 15, 17 and 21 at n = 10, on instance 11. The noise is "
        "normal with deviation 1 and added, or log-normal with deviation 0.2 and multiplies the gap. "
        "The share of 51 targets, from 1e2 to 1e-8, that the true value of the returned point "
        "reaches: our `recommended`, pycma's last mean and SciPy's `x`."
    )
    return f"{method}\n\n{table(rows, ['noise', 'budget'], 'share', form='.1%')}"


DIVISIONS = [
    Division(
        "bbob",
        [
            {"n": n, "function": function, "seed": instance}
            for n, (_, instances) in PLAN.items()
            for instance in instances
            for function in range(1, 25)
        ],
        {
            name: scorer(name, bbob, _budgets)
            for name in (*OURS, "SLSQP", "pycma", "pycma lq", "SciPy DE")
        },
        functools.partial(
            _report,
            method="All 24 functions, on instances 11 and 12; at n = 40 on the first only.",
        ),
    ),
    Division(
        "constrained",
        [{"n": 10, "function": f, "seed": i} for i in (11, 12) for f in range(1, 55, 3)],
        {name: scorer(name, constrained, lambda *_: (100, 2000)) for name in ("auto", "SLSQP")},
        functools.partial(
            _report,
            method="Every third function of bbob-constrained, on instances 11 and 12. Violations "
            "are added to the gap.",
        ),
    ),
    Division(
        "noise",
        [
            {"n": 10, "function": function, "seed": 11, "noise": noise, "budget": budget}
            for noise in ("added", "multiplied")
            for budget in (1000, 5000)
            for function in (1, 6, 8, 10, 14, 15, 17, 21)
        ],
        {
            name: functools.partial(under_noise, how=how)
            for name, how in {
                "auto, declared": "declared",
                "auto, undeclared": "undeclared",
                "pycma": "pycma",
                "SciPy DE": "de",
            }.items()
        },
        _noise_report,
    ),
]
