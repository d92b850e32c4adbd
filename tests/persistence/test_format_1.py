"""Checkpoints of format 1 open, whole, and go on. The files must never be written again.

`python tests/persistence/test_format_1.py` adds one for each case that has none yet.
"""

import contextlib
import hashlib
import inspect
import json
from pathlib import Path

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph import problems, registry

FOLDER = Path(__file__).with_name("format-1")
FILES = sorted(FOLDER.glob("*.opgraph"))


def contents(scope, folder=""):
    """Return every number and text in a scope tree, by path."""
    found = {}
    for name in scope:
        value = scope[name]
        if isinstance(value, og.Scope):
            found |= contents(value, f"{folder}{name}/")
        elif isinstance(value, np.ndarray | int | float | str):
            found[folder + name] = repr(np.asarray(value).tolist())
    return found


def digest(run):
    history = {name: column.tolist() for name, column in run.result.history.items()}
    text = json.dumps([contents(run.scope), history, run.result.front.tolist(), list(run.graph)])
    return hashlib.sha256(text.encode()).hexdigest()


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_it_opens_whole_and_goes_on(path):
    manifest, run = og.read_manifest(path), og.load(path)
    assert (manifest["format"], manifest["code"]) == (1, {})
    assert (run.evaluations, run.next_node) == tuple(
        map(manifest["summary"].get, ("evaluations", "next_node"))
    )
    assert digest(run) == path.with_suffix(".sha256").read_text().strip()
    before = run.result
    if before.stop_reason == "ask":
        run.tell(run.problem.evaluate(run.ask()))
    after = run.execute(stop=og.Stop(evaluations=before.evaluations + 300))
    assert after.generations > before.generations
    assert not after.best_quality > before.best_quality


def cases():
    cities = [[0, 0], [1, 5], [4, 2], [7, 7], [3, 9], [8, 1], [5, 5]]
    candidates = [problems.Rosenbrock(3, rotation=True), problems.ZDT1(n=3), problems.TSP(cities)]
    for name, algorithm in registry.entries("algorithms").items():
        graph = algorithm(
            **({"mu": 6, "lam": 8} if "mu" in inspect.signature(algorithm).parameters else {})
        )
        for problem in candidates:
            with contextlib.suppress(og.GraphError):
                yield name, og.Run(graph, problem, seed=1)
                break
    small = al.os_es(mu=4, rho=2, batch_size=3, crossover=op.MultiCrossover(), max_pressure=None)
    routes = problems.CVRP(cities, demands=[0, 2, 3, 1, 2, 4, 1], capacity=6)
    archived = al.nsga2(mu=6).insert_after("evaluate", op.Archive(size=5))
    yield "islands", og.Run(al.with_islands(small, islands=2, interval=1), routes, seed=1)
    yield "restarts", og.Run(al.with_restarts(al.cma_es(diagonal=True)), problems.Sphere(2), seed=1)
    yield (
        "constraints",
        og.Run(archived, problems.BNH(), seed=1, on_failure=og.OnFailure(retries=1)),
    )
    yield "asked", og.Run(al.es(mu=3, lam=7), problems.Ackley(2), seed=1)


if __name__ == "__main__":
    for name, run in cases():
        if not (path := FOLDER / f"{name}.opgraph").exists():
            run.execute(stop=og.Stop(evaluations=101))
            if name == "asked":
                run.stop = og.Stop(evaluations=200)
                run.ask()
            run.save(path)
            path.with_suffix(".sha256").write_text(digest(run) + "\n")
