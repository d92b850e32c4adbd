"""The evolution strategy against a bare NumPy loop, pymoo and DEAP, and OS-ES against it."""

import random
import sys

import numpy as np
from harness import Case, Contender, Work, main

import opgraph as og
from opgraph.algorithms import es, os_es
from opgraph.problems import Ackley, Rastrigin

MU, LAM, BOUND = 10, 100, 5.12


def rastrigin(x):
    return 10 * x.shape[-1] + (x * x - 10 * np.cos(2 * np.pi * x)).sum(axis=-1)


def ours(graph: og.Graph, problem: og.Problem, evaluations: int) -> Contender:
    def contender(seed: int) -> Work:
        result = og.Run(graph, problem, seed=seed, stop=og.Stop(evaluations=evaluations)).execute()
        return Work(result.evaluations, result.best_quality)

    return contender


def bare_numpy(n: int, generations: int) -> Contender:
    """The same (10,100)-ES as `es()`, written by hand with nothing else."""

    def contender(seed: int) -> Work:
        rng = np.random.default_rng(seed)
        limit, common, own = 0.2 * BOUND, 1 / np.sqrt(2 * n), 1 / np.sqrt(2 * np.sqrt(n))
        x, sigma = rng.uniform(-BOUND, BOUND, (MU, n)), rng.uniform(0, limit, (MU, n))
        best = rastrigin(x).min()
        for _ in range(generations):
            parents = rng.integers(MU, size=LAM)
            noise = common * rng.standard_normal((LAM, 1)) + own * rng.standard_normal((LAM, n))
            steps = np.minimum(sigma[parents] * np.exp(noise), limit)
            children = np.clip(x[parents] + steps * rng.standard_normal((LAM, n)), -BOUND, BOUND)
            quality = rastrigin(children)
            survivors = quality.argsort()[:MU]
            x, sigma, best = children[survivors], steps[survivors], min(best, quality[survivors[0]])
        return Work(MU + generations * LAM, best)

    return contender


def pymoo_es(n: int, generations: int) -> Contender:
    def contender(seed: int) -> Work:
        from pymoo.algorithms.soo.nonconvex.es import ES
        from pymoo.optimize import minimize
        from pymoo.problems import get_problem

        algorithm = ES(n_offsprings=LAM, pop_size=MU, rule=MU / LAM)
        result = minimize(
            get_problem("rastrigin", n_var=n), algorithm, ("n_gen", generations + 1), seed=seed
        )
        return Work(result.algorithm.evaluator.n_eval, float(result.F[0]))

    return contender


def deap_es(n: int, generations: int) -> Contender:
    """As DEAP's manual builds an ES. It has no bounds, which only saves it time."""

    def contender(seed: int) -> Work:
        import array

        from deap import algorithms, base, benchmarks, creator, tools

        if not hasattr(creator, "Individual"):
            creator.create("Fitness", base.Fitness, weights=(-1.0,))
            creator.create(
                "Individual", array.array, typecode="d", fitness=creator.Fitness, strategy=None
            )
        random.seed(seed)
        population = [
            creator.Individual(random.uniform(-BOUND, BOUND) for _ in range(n)) for _ in range(MU)
        ]
        for individual in population:
            individual.strategy = array.array(
                "d", (random.uniform(0, 0.2 * BOUND) for _ in range(n))
            )
        toolbox, best = base.Toolbox(), tools.HallOfFame(1)
        toolbox.register("mutate", tools.mutESLogNormal, c=1.0, indpb=1.0)
        toolbox.register("select", tools.selBest)
        toolbox.register("evaluate", benchmarks.rastrigin)
        algorithms.eaMuCommaLambda(
            population, toolbox, MU, LAM, 0, 1, generations, halloffame=best, verbose=False
        )
        return Work(MU + generations * LAM, best[0].fitness.values[0])

    return contender


def our_es(n: int, generations: int) -> Contender:
    return ours(es(mu=MU, lam=LAM), Rastrigin(n), MU + generations * LAM)


def against_numpy(n: int, generations: int, target: float) -> Case:
    """Our Rastrigin is compiled, so we also run on the baseline's own NumPy objective."""
    theirs = og.Problem(rastrigin, og.Real(-BOUND, BOUND, n=n), vectorized=True)
    also = {"ours, NumPy f": ours(es(mu=MU, lam=LAM), theirs, MU + generations * LAM)}
    peers = {"NumPy": bare_numpy(n, generations)}
    return Case(f"ES, n = {n}, bare NumPy", our_es(n, generations), peers, target, also, repeats=7)


def against_peers(n: int, generations: int) -> Case:
    peers = {"pymoo": pymoo_es(n, generations), "DEAP": deap_es(n, generations)}
    return Case(
        f"ES, n = {n}, peers", our_es(n, generations), peers, 100 if n == 20 else 50, repeats=3
    )


def table_4_22(name: str, problem: og.Problem) -> Case:
    spliced = ours(os_es(mu=40, rho=2, success_ratio=0.85, max_pressure=None), problem, 700_000)
    plain = ours(es(mu=10, rho=2, lam=100), problem, 700_000)
    return Case(
        f"OS-ES, table 4.22, n = 100, {name}", spliced, {"our ES": plain}, 1 / 1.25, repeats=3
    )


def ackley(x):
    funnel = np.exp(-0.2 * np.sqrt((x * x).mean(axis=1)))
    return 20 + np.e - 20 * funnel - np.exp(np.cos(2 * np.pi * x).mean(axis=1))


CASES = [
    against_numpy(20, 3000, 1 / 1.3),
    against_numpy(1000, 200, 1.0),
    against_peers(20, 300),
    against_peers(100, 200),
    against_peers(1000, 40),
    table_4_22("built-in Ackley", Ackley(100)),
    table_4_22("NumPy Ackley", og.Problem(ackley, Ackley(100).space, vectorized=True)),
]

if __name__ == "__main__":
    main(CASES, sys.argv[1:])
