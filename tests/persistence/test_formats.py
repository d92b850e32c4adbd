"""Checkpoints and journals of every format open, whole, and go on. Their files are never rewritten.

`python tests/persistence/test_formats.py` adds one of today's format for each case that has none yet.
"""

import hashlib
import json
import operator
from pathlib import Path

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import problems
from opgraph.persistence import container
from opgraph.run import search_of

FOLDER = Path(__file__).with_name(f"format-{container.FORMAT}")
FILES = sorted(FOLDER.parent.glob("format-*/*.opgraph"))
SPACE = {"rate": og.Real(1e-3, 1, log=True), "k": og.Integer(1, 9), "kind": og.Choice(["a", "b"])}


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


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_it_opens_whole_and_goes_on(path):
    manifest, run = og.read_manifest(path), og.load(path)
    assert (manifest["format"], manifest["code"]) == (int(path.parent.name[-1]), {})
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


def design(x):
    return og.Outcome(x["k"] * x["rate"], g=[2 - x["k"]], h=[0.0], extras={"kind": x["kind"]})


def test_a_journal_of_format_1_opens_whole():
    journal = og.read_journal(FOLDER.with_name("format-2") / "mixed.journal")
    assert (len(journal), journal.seed, journal.problem_name) == (25, 1, "design")
    for i, x in enumerate(journal.solutions):
        expected = design(x)
        found = journal.quality[i], list(journal.constraints[i]), journal.extras[i]
        assert found == (expected.quality, expected.g, expected.extras)


def test_the_cache_the_journal_and_children_in_flight_are_kept():
    problem = og.Problem(design, SPACE, constraints=1, equalities=1, cache=True)
    run = og.load(FOLDER.with_name("format-2") / "in-flight.run", problem=problem)
    assert (run.evaluations, len(run.result.journal), len(run.ask())) == (25, 25, 3)
    assert len(search_of(run).state.flights()) == 4  # One waits for its twin's result.
    assert run.result.best_extras == {"kind": run.result.x["kind"]}
    solutions = run.execute(stop=og.Stop(evaluations=80)).journal.solutions
    assert len({tuple(x.values()) for x in solutions}) == 80


def cases():
    """What format 1 could not hold."""
    smooth, several = problems.Rosenbrock(3), problems.ZDT1(n=3)
    for name in ("de", "pso", "quasi_newton"):
        yield name, og.Run(getattr(al, name)(), problems.Rosenbrock(8), seed=1, horizon=1000)
    for name in ("nsga3", "moead"):
        yield name, og.Run(getattr(al, name)(mu=8), several, seed=1)
    model = al.turbo(lam=8, memory=12, tolerance=0.0)
    yield "turbo", og.Run(model, problems.Rosenbrock(8), seed=1)
    moves = al.ga(mu=6, mutation=og.operators.NeighborMutation(probability=0.3))
    yield (
        "repeats",
        og.Run(moves.insert_before("evaluate", og.operators.AvoidRepeats()), smooth, seed=1),
    )
    for name in ("auto", "basin_hopping", "separable_search"):
        yield name, og.Run(getattr(al, name)(), problems.Rastrigin(4), seed=1, horizon=4000)
    mixed = og.Problem(operator.itemgetter("rate"), SPACE, name="rate")
    yield "auto_mixed", og.Run(al.auto(), mixed, seed=1, horizon=300)
    yield "auto_mixed_long", og.Run(al.auto(), mixed, seed=1, horizon=4000)
    yield "auto_fronts", og.Run(al.auto(), several, seed=1, horizon=1000)
    yield "auto_constrained_fronts", og.Run(al.auto(), problems.BNH(), seed=1, horizon=1000)
    yield "sasegasa", og.Run(al.sasegasa(villages=2, mu=6), problems.Rosenbrock(8), seed=1)
    yield "sequence", og.Run(al.in_sequence((al.pso(), 0.7), al.cma_es()), smooth, seed=1)
    yield "portfolio", og.Run(al.in_portfolio(al.ga(mu=6), al.cma_es()), smooth, seed=1)
    yield "local_search", og.Run(al.with_local_search(al.ga(mu=6)), smooth, seed=1)
    paid = og.Run(al.ga(mu=20), mixed, seed=1, stop=og.Stop(evaluations=95))
    paid.execute()
    wider = og.Problem(mixed.function, SPACE | {"k": og.Integer(0, 20)}, name="rate")
    yield "changing", paid.fork(graph=al.de(mu=8), problem=wider, values="redo", seed=2)
    yield "roles", og.Run(al.es(mu=3, lam=7).rename({"evaluate": "simulate"}), smooth, seed=1)
    cities = np.random.default_rng(1).random((20, 2))
    tour, routes = problems.TSP(cities), problems.CVRP(cities, demands=[1] * 20, capacity=6)
    yield "eax_ga", og.Run(al.eax_ga(mu=20), tour, seed=1)
    yield "iterated_local_search", og.Run(al.iterated_local_search(kicks=5), tour, seed=1)
    yield "ruin_and_recreate", og.Run(al.ruin_and_recreate(rounds=5), routes, seed=1)
    yield "lagrangian", og.Run(al.with_augmented_lagrangian(al.nsga2(mu=6)), problems.BNH(), seed=1)
    yield "surrogate", og.Run(al.with_surrogate(al.cma_es()), problems.Rosenbrock(8), seed=1)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, run in cases():
        if name not in {path.stem for path in FILES}:
            path = FOLDER / f"{name}.opgraph"
            run.execute(stop=og.Stop(evaluations=101))
            run.save(path)
            path.with_suffix(".sha256").write_text(digest(run) + "\n")
    if not any(FOLDER.parent.glob("format-*/mixed.journal")):
        problem = og.Problem(design, SPACE, constraints=1, equalities=1, cache=True)
        for journal in (FOLDER / "mixed.journal", True):
            run = og.Run(al.with_async(al.ga(mu=6), in_flight=4), problem, seed=1, journal=journal)
            while run.evaluations < 25:
                x = run.ask()[-1]
                run.tell([design(x)], rows=[x])
        run.ask()
        run.save(FOLDER / "in-flight.run", include_problem=False)
