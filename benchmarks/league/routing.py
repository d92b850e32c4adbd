"""Tours and vehicle routes in ten seconds of CPU time, beside LKH and PyVRP.

`OPGRAPH_TSPLIB` names the folder of TSPLIB's files. Without it, the kept scores stay as they are.
"""

import functools
import math
import os
import time
from pathlib import Path

import numpy as np

import opgraph as og
from league.frame import Case, Division, Row, table
from opgraph.algorithms import auto
from opgraph.problems import CVRP, TSP

SECONDS = 10
#: The published optima, and the number of seeds.
INSTANCES = {
    "br17.atsp": (39, 3),
    "ulysses22.tsp": (7013, 3),
    "gr24.tsp": (1272, 3),
    "bayg29.tsp": (1610, 3),
    "bays29.tsp": (2020, 3),
    "att48.tsp": (10628, 3),
    "berlin52.tsp": (7542, 3),
    "kroA100.tsp": (21282, 3),
    "ch130.tsp": (6110, 3),
    "si175.tsp": (21407, 3),
    "kroA200.tsp": (29368, 3),
    "dsj1000.tsp": (18660188, 2),
    "pr2392.tsp": (378032, 2),
    "usa13509.tsp": (19982859, 1),
    "E-n13-k4.vrp": (247, 3),
    "E-n22-k4.vrp": (375, 3),
    "E-n51-k5.vrp": (521, 3),
    "E-n101-k14.vrp": (1067, 3),
}
METHOD = f"""The gap to the published optimum of TSPLIB instances (Reinelt 1991; the E instances are by
Christofides and Eilon 1969), and the time taken. Both are means over 3 seeds; 2 from 1,000 cities on,
and 1 for usa13509. None was used for tuning. `auto()` and PyVRP's `solve` are stopped after {SECONDS} s
of their process's CPU time, or at the optimum. The kernels are compiled and loaded beforehand, and
neighbour lists count. LKH runs to its own end through elkai's `solve_tsp`, once, up to 200 cities.
It is not told the optimum and repeats its search, so its times do not compare with ours."""


def _problem(case: Case) -> TSP | CVRP:
    path = Path(os.environ["OPGRAPH_TSPLIB"], case["instance"])
    return (CVRP if path.suffix == ".vrp" else TSP).from_file(path)


def _scores(case: Case, length: float, began: float) -> dict[str, float]:
    seconds = time.process_time() - began
    return {"gap": length / INSTANCES[case["instance"]][0] - 1, "seconds": round(seconds, 3)}


@functools.cache
def _warm_up() -> None:
    cities = np.random.default_rng(0).random((600, 2))
    for problem, most in ((TSP(cities), 200), (CVRP(cities, demands=[1] * 600, capacity=5), 5)):
        og.Run(auto(), problem, seed=0, stop=og.Stop(evaluations=most), horizon=10**9).execute()


def _auto(case: Case) -> dict[str, float]:
    _warm_up()
    problem, began = _problem(case), time.process_time()
    stop = og.Stop(target=INSTANCES[case["instance"]][0])
    run = og.Run(auto(), problem, seed=case["seed"], stop=stop)
    result = run.execute(callback=lambda _: time.process_time() - began >= SECONDS)
    return _scores(case, result.best_quality, began)


def _lkh(case: Case) -> dict[str, float] | None:
    import elkai

    problem = _problem(case)
    if case["seed"] > 1 or isinstance(problem, CVRP) or problem.space.n > 200:
        return None
    matrix, began = problem.routing.table[0].astype(int).tolist(), time.process_time()
    tour = elkai.DistanceMatrix(matrix).solve_tsp()[:-1]
    return _scores(case, problem.evaluate(tour).item(), began)


def _pyvrp(case: Case) -> dict[str, float] | None:
    import pyvrp

    if not isinstance(problem := _problem(case), CVRP):
        return None
    matrix, n = problem.routing.table[0].astype(np.int64), problem.routing.cities
    places = np.zeros((n, 2)) if problem.coordinates is None else problem.coordinates
    data = pyvrp.ProblemData(
        [pyvrp.Location(*place) for place in places],
        [
            pyvrp.Client(k, delivery=[int(problem.demands[k])])
            for k in range(n)
            if k != problem.depot
        ],
        [pyvrp.Depot(problem.depot)],
        [pyvrp.VehicleType(n - 1, capacity=[int(problem.capacity)])],
        [matrix],
        [np.zeros_like(matrix)],
    )
    optimum, began = INSTANCES[case["instance"]][0], time.process_time()

    def stop(cost: float) -> bool:
        return cost <= optimum or time.process_time() - began >= SECONDS

    result = pyvrp.solve(data, stop, seed=case["seed"])
    return _scores(case, result.cost() if result.is_feasible() else math.inf, began)


def _report(rows: list[Row]) -> str:
    rows = sorted(rows, key=lambda row: list(INSTANCES).index(row["instance"]))
    gaps, seconds = (
        table(rows, ["instance"], score, form=form, best=min)
        for score, form in (("gap", ".3%"), ("seconds", ".2f"))
    )
    return f"{METHOD}\n\n## Gap\n\n{gaps}\n\n## CPU seconds\n\n{seconds}"


CASES = [
    {"instance": name, "seed": seed}
    for name, (_, seeds) in INSTANCES.items()
    for seed in range(1, seeds + 1)
]
SOLVERS = {"auto": _auto, "LKH": _lkh, "PyVRP": _pyvrp} if "OPGRAPH_TSPLIB" in os.environ else {}
DIVISIONS = [Division("routing", CASES, SOLVERS, _report)]
