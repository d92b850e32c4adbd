"""CMA-ES on Rosenbrock with 20 samples, against pycma, cmaes and pygmo.

All start at the origin with sigma 0.5. Only opgraph handles bounds. pygmo calls its own compiled
objective. It and cmaes take minutes at n = 500, so they run only a few generations there.
"""

import sys
from functools import partial

import cma
import cmaes
import numpy as np
import pygmo
from harness import Case, Work, main

import opgraph as og
from opgraph.algorithms import cma_es
from opgraph.problems import Rosenbrock

LAM, SIGMA = 20, 0.5


def ours(n, generations, seed):
    function, space = Rosenbrock(n).function, Rosenbrock(n).space
    problem = og.Problem(function, space, vectorized=True, initial=np.zeros(n))
    stop = og.Stop(evaluations=LAM * generations)
    result = og.Run(cma_es(lam=LAM, sigma=SIGMA), problem, seed=seed, stop=stop).execute()
    return Work(result.evaluations, result.history["best"][-1])


def with_pycma(n, generations, seed):
    options = {"popsize": LAM, "seed": seed, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(np.zeros(n), SIGMA, options)
    function = Rosenbrock(n).function
    for _ in range(generations):
        rows = strategy.ask()
        values = function(np.array(rows))
        strategy.tell(rows, values.tolist())
    return Work(LAM * generations, values.min())


def with_cmaes(n, generations, seed):
    strategy = cmaes.CMA(np.zeros(n), SIGMA, population_size=LAM, seed=seed)
    function = Rosenbrock(n).function
    for _ in range(generations):
        rows = [strategy.ask() for _ in range(LAM)]
        values = function(np.array(rows))
        strategy.tell(list(zip(rows, values, strict=True)))
    return Work(LAM * generations, values.min())


def with_pygmo(n, generations, seed):
    population = pygmo.population(pygmo.rosenbrock(n))
    for _ in range(LAM):
        population.push_back(np.zeros(n))
    share = SIGMA / 15  # pygmo takes sigma as a share of its range, which is -5 to 10.
    strategy = pygmo.cmaes(gen=generations, sigma0=share, ftol=0, xtol=0, seed=seed)
    population = pygmo.algorithm(strategy).evolve(population)
    return Work(LAM * generations, population.get_f().min())


CASES = [
    Case(
        f"CMA-ES, Rosenbrock, n = {n}",
        partial(ours, n, generations),
        {"pycma": partial(with_pycma, n, generations)},
        target,
        {
            "cmaes": partial(with_cmaes, n, few),
            "pygmo": partial(with_pygmo, n, few),
        },
        repeats=9 if n == 20 else 3,
    )
    for n, generations, few, target in [(20, 600, 600, 6), (100, 400, 400, 3), (500, 60, 2, 3)]
]

if __name__ == "__main__":
    main(CASES, sys.argv[1:])
