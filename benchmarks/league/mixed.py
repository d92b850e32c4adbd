"""Mixed spaces: bbob-mixint, problems with choices, and engineering designs with whole numbers."""

import contextlib
import functools
import math
import statistics
import tempfile
import warnings

import numpy as np

import opgraph as og
from league.frame import Division, table
from league.mixed_problems import DESIGNS, WITH_CHOICES
from league.real_solvers import Meter, by_budget
from league.reals import share
from opgraph.algorithms import auto, minimize
from opgraph.toolkit import Coordinates

BUDGETS = (100, 500, 2000)
#: `auto` was tuned on instances 1 and 2.
INSTANCES = (11,)
SEEDS = (11, 12, 13, 14, 15)


@functools.cache
def _suite():
    import cocoex

    return cocoex.Suite("bbob-mixint", "", "dimensions:10")


def mixint(case, budget):
    """Return the meter, and how many of the first variables are whole numbers."""
    find = _suite().get_problem_by_function_dimension_instance
    function = find(case["function"], case["n"], case["seed"])
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        function._best_parameter("print")
        optimum = function(np.loadtxt("._bbob_problem_best_parameter.txt"))
    bounds = np.c_[function.lower_bounds, function.upper_bounds]
    meter = Meter(function, bounds, budget, lambda f: f - optimum, enough=1e-8)
    return meter, function.number_of_integer_variables


def ours_on_mixint(case):
    def best(budget):
        meter, whole = mixint(case, budget)
        options = {"integrality": np.arange(case["n"]) < whole, "evaluations": budget}
        return meter.run(
            lambda m, seed: minimize(m, m.bounds, seed=seed, **options), case["seed"]
        ).best

    return {f"{b} n": best(b * case["n"]) for b in BUDGETS}


def pycma_on_mixint(case):
    """IPOP with `integer_variables`, from uniform starts with a quarter of each range as sigma."""
    import cma

    meter, whole = mixint(case, max(BUDGETS) * case["n"])
    room = 0.499 * (np.arange(case["n"]) < whole)
    lower, upper = meter.lower - room, meter.upper + room
    rng = np.random.default_rng(case["seed"])
    options = {"bounds": [lower, upper], "CMA_stds": upper - lower, "verbose": -9}
    options["integer_variables"] = list(range(whole))

    def solve(meter, seed):
        start = functools.partial(rng.uniform, lower, upper)
        cma.fmin2(meter, start, 0.25, {**options, "seed": seed}, restarts=20)

    meter.run(solve, case["seed"])
    return {f"{b} n": meter.after(b * case["n"]) for b in BUDGETS}


def _mixint_report(rows):
    rows = [{**row, "share": share(row["value"])} for row in by_budget(rows)]
    parts = [
        "The 24 functions of bbob-mixint at n = 10, on instance 11. The share of 51 targets, "
        "from 1e2 to 1e-8 above the optimum, that are reached within the budget. pycma is IPOP with "
        "`integer_variables`.",
        table(rows, ["budget"], "share"),
    ]
    for budget in (f"{b} n" for b in BUDGETS):
        some = [row for row in rows if row["budget"] == budget]
        parts += [f"## By function, at {budget}", table(some, ["function"], "share")]
    return "\n\n".join(parts)


def _outcome(problem, point):
    """Return the cost and the constraints at a point of the space's coordinates."""
    row = Coordinates.of(problem.space).decode(np.array(point, float))
    values = problem.function(problem.space.to_value(row))
    return values if problem.constraints else (values, [])


def tpe(problem, budget, seed):
    """Return all outcomes. It is told the constraints, and a failure is a failed trial."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    axes, outcomes = Coordinates.of(problem.space), []

    def suggest(trial, name, kind, lower, upper):
        if kind == "real":
            return trial.suggest_float(name, lower, upper)
        if kind == "integer":
            return trial.suggest_int(name, math.ceil(lower), math.floor(upper))
        return trial.suggest_categorical(name, range(math.ceil(upper)))

    def objective(trial):
        columns = enumerate(zip(axes.kinds, axes.lower, axes.upper, strict=True))
        outcomes.append(_outcome(problem, [suggest(trial, str(j), *c) for j, c in columns]))
        return outcomes[-1][0]

    limits = (lambda trial: outcomes[trial.number][1]) if problem.constraints else None
    sampler = optuna.samplers.TPESampler(seed=seed, constraints_func=limits)
    optuna.create_study(sampler=sampler).optimize(objective, n_trials=budget)
    return outcomes


def cat_cma(problem, budget, seed):
    """Return all outcomes. It gets violations and failures as penalties that rank as Deb's rule."""
    from cmaes import CatCMAwM

    axes, outcomes = Coordinates.of(problem.space), []
    real, whole = axes.kinds == "real", axes.kinds == "integer"
    bounds, others = np.c_[axes.lower, axes.upper], ~real & ~whole
    steps = [np.arange(lower + 0.5, upper).tolist() for lower, upper in bounds[whole]]
    counts = axes.span[others].astype(int).tolist()
    search = CatCMAwM(bounds[real].tolist(), steps or None, counts, seed=seed)
    while len(outcomes) < budget:
        told = []
        for asked in (search.ask() for _ in range(search.population_size)):
            point = np.zeros(len(real))
            point[real], point[others] = asked.x, asked.c.argmax(axis=1)
            point[whole] = asked.z if steps else []
            cost, g = _outcome(problem, point)
            outcomes.append((cost, g))
            excess = np.maximum(g, 0).sum()
            told.append(
                (asked, 1e30 if math.isnan(cost) else 1e9 * (1 + excess) if excess else cost)
            )
        search.tell(told)
    return outcomes


def peer_with_choices(solve, case):
    budgets = (100,) if solve is tpe and case["seed"] != SEEDS[0] else (100, 1000)
    with warnings.catch_warnings(action="ignore"):
        outcomes = solve(WITH_CHOICES[case["problem"]](), budgets[-1], case["seed"])
    costs = [f if f < math.inf and max(g, default=0) <= 0 else math.inf for f, g in outcomes]
    return {f"after {budget}": min(costs[:budget]) for budget in budgets}


def ours_with_choices(case, batch=1):
    def best(budget):
        problem, stop = WITH_CHOICES[case["problem"]](), og.Stop(evaluations=budget)
        result = og.Run(auto(batch=batch), problem, seed=case["seed"], stop=stop).execute()
        return result.best_quality if result.feasible else math.inf

    return {f"after {budget}": best(budget) for budget in (100, 1000)}


def _choices_report(rows):
    parts = [
        f"The {len(WITH_CHOICES)} problems of benchmarks/league/mixed_problems.py, which nothing was "
        f"tuned on. The median over {len(SEEDS)} seeds of the lowest feasible value; for TPE at 1,000 "
        "evaluations one run, since that takes half a minute. The peers get log scales as "
        "logarithms. TPE is told the constraints, and CatCMAwM gets them and the failures as penalties."
    ]
    for score in ("after 100", "after 1000"):
        shown = table(rows, ["problem"], score, average=statistics.median, form=".5g", best=min)
        parts += [f"## {score.capitalize()} evaluations", shown]
    return "\n\n".join(parts)


def design(case):
    function, bounds, steps, optimum = DESIGNS[case["problem"]]
    units = np.array([steps.get(j, 1) for j in range(len(bounds))])
    space = {str(j): (og.Integer if j in steps else og.Real)(*b) for j, b in enumerate(bounds)}
    if case["written as"] == "choices":
        for j, step in steps.items():
            space[str(j)] = og.Choice(step * np.arange(bounds[j][0], bounds[j][1] + 1))
        units = 1

    def cost(x):
        return og.Outcome(*function(units * np.array([*x.values()] if isinstance(x, dict) else x)))

    options = {"bounds": space}
    if case["written as"] == "integrality":
        options = {"bounds": bounds, "integrality": [j in steps for j in range(len(bounds))]}
    result = minimize(
        cost, evaluations=20_000, target=1.001 * optimum, seed=case["seed"], **options
    )
    reached = result.feasible and result.fun <= 1.001 * optimum
    return {"reached": reached, "evaluations": result.evaluations if reached else math.inf}


def _designs_report(rows):
    by = ["problem", "written as"]
    return "\n\n".join(
        [
            "The pressure vessel with plates in steps of 0.0625 (6059.714), and the speed reducer with "
            "a whole number of teeth (2994.47). The share of 10 seeds that come within 0.1% in 20,000 "
            "evaluations:",
            table(rows, by, "reached"),
            "The median evaluations until then:",
            table(rows, by, "evaluations", average=statistics.median, form=",.0f", best=min),
        ]
    )


DIVISIONS = [
    Division(
        "mixint",
        [{"n": 10, "function": f, "seed": i} for i in INSTANCES for f in range(1, 25)],
        {"auto": ours_on_mixint, "pycma": pycma_on_mixint},
        _mixint_report,
    ),
    Division(
        "choices",
        [{"problem": name, "seed": seed} for seed in SEEDS for name in WITH_CHOICES],
        {
            "auto": ours_with_choices,
            "auto(batch=16)": functools.partial(ours_with_choices, batch=16),
            "CatCMAwM": functools.partial(peer_with_choices, cat_cma),
            "TPE": functools.partial(peer_with_choices, tpe),
        },
        _choices_report,
    ),
    Division(
        "designs",
        [
            {"problem": name, "written as": form, "seed": seed}
            for name in DESIGNS
            for form in ("integrality", "spaces", "choices")
            for seed in range(11, 21)
        ],
        {"auto": design},
        _designs_report,
    ),
]
