"""Differential evolution and the swarm against pymoo's, all at their defaults, over 10 seeds.

Both sides call the same vectorised objective. Quality is the median of the best values.
"""

import sys

from harness import Case, Work, main
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import opgraph as og
from opgraph.algorithms import de, pso
from opgraph.problems import Ackley, Griewank, Rastrigin, Rosenbrock

EVALUATIONS = 20_000


class Theirs(Problem):
    def __init__(self, problem):
        super().__init__(n_var=problem.space.n, xl=problem.space.lower, xu=problem.space.upper)
        self.ours = problem

    def _evaluate(self, x, out):
        out["F"] = self.ours.function(x)


def case(name, graph, algorithm, problem):
    def ours(seed):
        result = og.Run(graph, problem, seed=seed, stop=og.Stop(evaluations=EVALUATIONS)).execute()
        return Work(result.evaluations, result.fun)

    def theirs(seed):
        result = minimize(Theirs(problem), algorithm(), ("n_eval", EVALUATIONS), seed=seed)
        return Work(result.algorithm.evaluator.n_eval, result.F[0])

    return Case(f"{name}, {problem!r}", ours, {"pymoo": theirs}, 20, repeats=10)


PROBLEMS = [Rastrigin(10), Rosenbrock(10), Ackley(30, rotation=True), Griewank(10)]
CASES = [
    case(name, graph, algorithm, problem)
    for name, graph, algorithm in (("DE", de(), DE), ("PSO", pso(), PSO))
    for problem in PROBLEMS
]

if __name__ == "__main__":
    main(CASES, sys.argv[1:])
