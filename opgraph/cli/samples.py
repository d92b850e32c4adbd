"""Short runs and calls that between them reach every kernel, with the types that real runs pass."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import opgraph as og
from opgraph import pareto, registry
from opgraph.testing import sample_problems

Sample = Callable[[], object]

#: Settings under which an algorithm calls kernels that its defaults do not.
_VARIANTS: dict[str, list[dict[str, Any]]] = {
    "cma_es": [{"diagonal": True}, {"boundary": "resample"}, {"step_size": "two-point"}],
    "eax_ga": [{"mu": 8}],
    "hype": [{"method": "sampled", "mu": 10, "samples": 200}],
    "sms_emoa": [{"variant": 2, "mu": 10}],
}
#: What the problems without defaults need.
_CITIES = np.random.default_rng(1).random((12, 2)) * 100
_ARGUMENTS: dict[str, dict[str, Any]] = {
    "TSP": {"coordinates": _CITIES},
    "CVRP": {"coordinates": _CITIES, "demands": [0] + [2] * 11, "capacity": 7},
    "MultiKnapsack": {"n": 20, "objectives": 2},
}
_STOP = og.Stop(generations=12, evaluations=600)


def of_algorithm(name: str) -> Iterator[Sample]:
    """Yield runs of a registered algorithm on each kind of problem that it takes."""
    make = registry.entries("algorithms")[name]
    settings: dict[str, Any]
    for settings in [{}, *_VARIANTS.get(name, [])]:
        graph = make(**settings)
        for problem in (*sample_problems(graph).values(), *_routes()):
            yield from _run(graph, problem)


def of_the_rest() -> Iterator[Sample]:
    """Yield runs with every registered problem, mutation and crossover, and the indicators."""
    algorithms = registry.entries("algorithms")
    for name, make in registry.entries("problems").items():
        rotated = [{"rotation": True}] if "rotation" in inspect.signature(make).parameters else []
        for arguments in (_ARGUMENTS.get(name, {}), *rotated):
            with contextlib.suppress(TypeError):
                problem = make(**arguments)
                for algorithm in ("auto", "ga", "nsga2"):
                    yield from _run(algorithms[algorithm](), problem)
    problems = [*sample_problems(algorithms["ga"]()).values(), registry.find("problems", "ZDT1")()]
    graphs = [
        algorithms["ga"](mu=6, **{role: operator})
        for role in ("mutation", "crossover")
        for operator in _operators(role.title())
    ]
    splice = registry.find_maker("algorithms", "with_offspring_selection")
    graphs.append(splice(algorithms["nsga2"](mu=10), reference="parents"))
    for graph in graphs:
        for problem in problems:
            yield from _run(graph, problem)
    yield from _run(algorithms["sms_emoa"](mu=10), registry.entries("problems")["DTLZ2"]())
    many = registry.entries("problems")["DTLZ2"](objectives=4)
    yield from _run(algorithms["auto"](), many)
    varied = registry.entries("problems")["TSP"](np.random.default_rng(1).random((80, 2)))
    yield from _run(algorithms["eax_ga"](mu=8), varied)  # On few cities, all parents are alike.
    points = np.random.default_rng(1).dirichlet(np.ones(4), 8)
    for method in pareto.METHODS:
        for measure in (pareto.hypervolume, pareto.contributions):
            yield functools.partial(measure, points, np.ones(4), method=method)
    yield lambda: pareto.sampled_hypervolume(points, np.ones(4), samples=200, seed=1)


def _operators(family: str) -> Iterator[og.Operator]:
    """Yield each operator of a family with its defaults, and with each of its flags flipped."""
    known = registry.entries("operators")
    base: Any = known[family]
    for make in known.values():
        if isinstance(make, type) and issubclass(make, base) and make is not base:
            fields = inspect.signature(make).parameters.values()
            flips = [{p.name: not p.default} for p in fields if isinstance(p.default, bool)]
            for settings in ({}, *flips):
                with contextlib.suppress(TypeError, ValueError):  # It has no defaults.
                    yield make(**settings)


def _routes() -> list[og.Problem]:
    """Return small ones, whose distances are in a matrix, and large ones, whose are not."""
    tsp, cvrp = (registry.entries("problems")[name] for name in ("TSP", "CVRP"))
    many = np.random.default_rng(1).random((600, 2))
    large = tsp(many), cvrp(many, demands=[0] + [1] * 599, capacity=10)
    return [tsp(**_ARGUMENTS["TSP"]), cvrp(**_ARGUMENTS["CVRP"]), *large]


def _run(graph: og.Graph, problem: og.Problem) -> Iterator[Sample]:
    try:
        run = og.Run(graph, problem, seed=1, stop=_STOP)
    except og.GraphError:
        return
    yield run.execute
