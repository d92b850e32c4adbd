"""Random legal edits, splices and sizes never take a kernel beyond an array.

conftest.py turns numba's bounds checks on for the whole suite. OPGRAPH_BOUNDS_CASES sets the number
of cases per algorithm.
"""

import contextlib
import inspect
import os
import random

import attrs
import numba
import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms, problems, registry, toolkit
from opgraph import operators as op

pytestmark = [
    pytest.mark.skipif(
        numba.config.DISABLE_JIT or not numba.config.BOUNDSCHECK, reason="No bounds are checked."
    ),
    pytest.mark.filterwarnings("ignore"),
]

CASES = int(os.environ.get("OPGRAPH_BOUNDS_CASES", "6"))
SIZES = (1, 1, 2, 3, 4, 5, 7, 13)
COLUMNS = ("solution", "quality", "violation", "constraints", "fitness", "sigma", "family", "moved")
POPULATIONS = ("population", "offspring", "parents", "archive")
REFUSALS = (TypeError, ValueError, KeyError, og.NodeError)


def parameters(maker):
    return inspect.signature(maker).parameters.values()


SPLICES = [
    getattr(algorithms, name) for name in algorithms.__all__ if name.startswith(("with_", "in_"))
]
ALGORITHMS = registry.entries("algorithms")
OPERATORS = [kind for _, kind in sorted(registry.entries("operators").items())]


def is_fault(error):
    """Tell numba's own words, anywhere among the causes, from NumPy's and from a refusal."""
    while error is not None:
        if isinstance(error, IndexError) and str(error) == "index is out of bounds":
            return True
        error = error.__cause__ or error.__context__
    return False


def sizes(maker, rng):
    """Draw small values for some of the whole numbers that it takes, and flip some flags."""
    drawn = {}
    for p in parameters(maker):
        if str(p.annotation) in ("<class 'int'>", "int | None"):
            if p.name in ("mu", "lam", "samples") or rng.random() < 0.4:
                drawn[p.name] = rng.choice(SIZES)
        elif isinstance(p.default, bool) and rng.random() < 0.2:
            drawn[p.name] = not p.default
    return drawn


def some_problem(rng):
    n, m, k = rng.choice(SIZES), rng.choice((1, 1, 1, 2, 3, 4)), rng.choice((0, 0, 2))
    cities = np.random.default_rng(n).random((n + 1, 2))
    if rng.random() < 0.25:
        return rng.choice(
            [
                problems.TSP(cities[:n]),
                problems.CVRP(cities, demands=[1] * (n + 1), capacity=2, depot=n // 2),
                problems.MultiKnapsack(n, objectives=m + 1),
                problems.Rosenbrock(n, rotation=True),
                problems.DTLZ7(n + m, objectives=m + 1),
                problems.WFG9(m + n, objectives=m + 1, position=m),
            ]
        )
    real = og.Real(0, rng.choice((0, 1, 1, 1)), n=n)
    spaces = [real, real, real, og.Integer(0, 2, n=n), og.Binary(n), og.Permutation(n)]
    spaces.append(og.Mixed({"a": real, "b": og.Choice(["x", "y"]), "c": og.Permutation(n)}))
    noise, odd = np.random.default_rng(n), rng.choice((0.5, np.nan, np.inf, -np.inf, 1e38))
    share, digits = rng.choice((0, 0.3, 1)), rng.choice((0, 1, 9))

    def objective(x):
        values = np.where(noise.random(m + k) < share, odd, noise.random(m + k).round(digits))
        quality = values[0] if m == 1 else values[:m]
        return (quality, values[m:] - 0.7) if k else quality

    return og.Problem(
        objective, rng.choice(spaces), objectives=m, constraints=k, maximize=rng.random() < 0.3
    )


def some_operator(rng, like=None):
    family = (op.Mutation, op.Crossover, op.Selector, op.Acceptance, og.Operator)
    base = next(kind for kind in family if like is None or isinstance(like, kind))
    kind = rng.choice([k for k in OPERATORS if like is None or issubclass(k, base)])
    return kind(**sizes(kind, rng))


def edited(graph, rng):
    path, node = rng.choice([pair for pair in graph.walk() if isinstance(pair[1], og.Operator)])
    match rng.randrange(9):
        case 0:
            splice = rng.choice(SPLICES)
            graphs = [graph] * (2 if splice.__name__.startswith("in_") else 1)
            return splice(*graphs, **sizes(splice, rng))
        case 1:
            return graph.insert_after(path, some_operator(rng))
        case 2:
            return graph.replace(path, some_operator(rng, node))
        case 3:
            return graph.remove(path)
        case 4:
            return graph.wrap(path, path, og.Loop, times=2)
        case 5:
            name = rng.choice([read.name for read in node.inputs()] or ["quality"])
            columns = (*COLUMNS, *(f"../{p}/{c}" for p in POPULATIONS for c in (name, "quality")))
            other = rng.choice(POPULATIONS if name in POPULATIONS else columns)
            return graph.replace(path, node.rebind(**{name: other}))
        case 6:
            return graph.replace(path, attrs.evolve(node, **sizes(type(node), rng)))
        case 7:
            values = {rng.choice(("mu", "lam")): rng.choice(SIZES)}
            return graph.insert_after(path, op.Assign(values=values))
    name = rng.choice(POPULATIONS)
    return graph.insert_after(path, op.RandomSelector(count=rng.choice(SIZES), on=name, into=name))


def some_run(maker, rng):
    """Return a run that passes the checks before its start, after up to four edits that do."""
    stop, run = og.Stop(evaluations=150, generations=6, seconds=600), None
    for _ in range(1000):
        problem = some_problem(rng)
        with contextlib.suppress(*REFUSALS):
            run = og.Run(maker(**sizes(maker, rng)), problem, seed=0, stop=stop)
            break
    assert run, "It takes none of the problems."
    edits = rng.randrange(5)
    for _ in range(5 * edits):
        with contextlib.suppress(*REFUSALS):
            if edits:
                run = og.Run(edited(run.graph, rng), problem, seed=0, stop=stop)
                edits -= 1
    return run


@pytest.mark.parametrize("name", ALGORITHMS)
def test_no_kernel_leaves_its_arrays(name):
    finished = 0
    for case in range(CASES):
        run = some_run(ALGORITHMS[name], random.Random(f"{name} {case}"))
        try:
            finished += run.execute().evaluations > 0
        except REFUSALS as error:
            assert not is_fault(error), f"Case {case}: {error}\n{run.problem}\n{run.graph}"
    assert finished >= CASES / 4


@toolkit.kernel
def beyond(values):
    return values[len(values)]


def test_a_fault_is_told_from_a_refusal():
    for function, fault in ((beyond, True), (beyond.py_func, False)):
        problem = og.Problem(function, og.Real(0, 1, n=2))
        with pytest.raises(og.NodeError) as caught:
            og.Run(algorithms.es(), problem, stop=og.Stop(generations=1)).execute()
        assert is_fault(caught.value) is fault
