"""The algorithms for several objectives against pygmo and pymoo. Quality is the hypervolume."""

import sys

import moocore
import numpy as np
import pygmo
from harness import Case, Work, main
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import opgraph as og
from opgraph.algorithms import nsga2, sms_emoa, spea2
from opgraph.problems import DTLZ2, ZDT1

MU = 100


def work(evaluations, front, reference):
    point = np.full(front.shape[1], reference)
    return Work(evaluations, lambda: moocore.hypervolume(front, ref=point))


def ours(graph, problem, evaluations):
    def contender(seed):
        result = og.Run(graph, problem, seed=seed, stop=og.Stop(evaluations=evaluations)).execute()
        return work(result.evaluations, result.front, 1.1)

    return contender


def with_pymoo(algorithm, problem, evaluations, **options):
    def contender(seed):
        result = minimize(
            problem, algorithm(pop_size=MU, **options), ("n_eval", evaluations), seed=seed
        )
        return work(result.algorithm.evaluator.n_eval, result.F, 1.1)

    return contender


def pygmo_nsga2(seed):
    population = pygmo.population(pygmo.zdt(prob_id=1, param=30), MU, seed=seed)
    algorithm = pygmo.nsga2(gen=199, cr=0.999, eta_c=15, m=1 / 30, eta_m=20, seed=seed)
    population = pygmo.algorithm(algorithm).evolve(population)
    return work(population.problem.get_fevals(), population.get_f(), 1.1)


def steady_state(name, problem, theirs):
    return Case(
        f"Steady-state SMS-EMOA, {name}, 5,000 evaluations",
        ours(sms_emoa(mu=MU), problem, 5000),
        {"pymoo": with_pymoo(SMSEMOA, theirs, 5000, n_offsprings=1)},
        100,
        repeats=3,
    )


CASES = [
    Case("NSGA-II, ZDT1", ours(nsga2(mu=MU), ZDT1(), 20_000), {"pygmo": pygmo_nsga2}, 1.5),
    Case(
        "SPEA2, ZDT1",
        ours(spea2(mu=MU), ZDT1(), 20_000),
        {"pymoo": with_pymoo(SPEA2, get_problem("zdt1"), 20_000)},
        10,
        repeats=2,
    ),
    steady_state("ZDT1", ZDT1(), get_problem("zdt1")),
    steady_state("DTLZ2", DTLZ2(n=12, objectives=3), get_problem("dtlz2", n_var=12, n_obj=3)),
]

if __name__ == "__main__":
    main(CASES, sys.argv[1:])
