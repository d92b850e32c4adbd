"""Seeded changes at any node of any graph: no value is false, and each call is counted.

OPGRAPH_CHANGES=1000 takes that many.
"""

import os
import pickle
import random

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph.run import driver_of, search_of

calls = []


def value(x, shift):
    return float(((x - shift) ** 2).sum() + np.cos(3 * x).sum() + 10 * shift)


def objective(x, shift, lower, upper, constraints):
    assert lower <= x.min() and x.max() <= upper
    calls.append(1)
    return (value(x, shift), [x[0] - x[1]]) if constraints else value(x, shift)


def problem_of(shift, lower, upper, constraints, cache):
    def function(x):
        return objective(x, shift, lower, upper, constraints)

    return og.Problem(function, og.Real(lower, upper, 3), constraints=constraints, cache=cache)


def graph_of(rng):
    size = rng.choice([4, 6, 9])
    graph = rng.choice(
        [
            al.es(mu=size, rho=2, lam=12),
            al.ga(mu=size),
            al.cma_es(lam=size),
            al.de(mu=size),
            al.pso(mu=size),
            al.msc_es(mu=3, lam=size),
            al.quasi_newton(),
            al.basin_hopping(),
            al.separable_search(),
            al.simulated_annealing(),
            al.one_plus_one_es(),
            al.turbo(lam=size),
            al.auto(),
        ]
    )
    splices = [
        lambda g: al.with_offspring_selection(g, max_pressure=2, at_limit="continue"),
        lambda g: al.with_islands(g, islands=2, interval=1),
        lambda g: al.with_local_search(g, steps=2),
        lambda g: al.with_local_search(g, al.quasi_newton(), steps=1),
        lambda g: al.in_sequence((g, og.Stop(generations=2)), al.cma_es()),
        lambda g: al.in_portfolio(g, al.ga(mu=4), turn=5),
        al.with_restarts,
        al.with_surrogate,
        al.with_augmented_lagrangian,
    ]
    for splice in rng.sample(splices, rng.choice([0, 1, 1, 2])):
        try:
            graph = splice(graph)
        except og.GraphError:
            continue
    return graph


@pytest.mark.filterwarnings("ignore:The new graph's set-up takes none")
@pytest.mark.parametrize("seed", range(int(os.environ.get("OPGRAPH_CHANGES", 25))))
def test_any_change(seed):
    rng = random.Random(seed)
    settings = {
        "shift": 1,
        "lower": -4,
        "upper": 4,
        "constraints": seed % 2,
        "cache": seed % 3 == 0,
    }
    calls.clear()
    try:
        run = og.Run(graph_of(rng), problem_of(**settings), seed=seed, horizon=2000)
        for _ in range(3):
            run.stop = og.Stop(evaluations=run.evaluations + 80)
            for _ in range(rng.choice([0, 3, rng.randrange(150), 150])):
                if not run.finished:
                    driver_of(run).drive(run, lambda session: session.step())
            changes = {"graph": graph_of(rng)} if rng.random() < 0.6 else {}
            if rng.random() < 0.4:
                settings |= {"lower": rng.choice([-6, -1, 0.5]), "upper": rng.choice([2, 6])}
                changes |= {"values": "keep"}
            if rng.random() < 0.4:
                settings["shift"], changes["values"] = settings["shift"] + 1, "redo"
            run = run.fork(
                problem=problem_of(**settings) if "values" in changes else None, **changes
            )
            if rng.random() < 0.3:
                run = pickle.loads(pickle.dumps(run)).fork(problem=run.problem, values="keep")
            check(run, settings)
    except og.GraphError as error:
        assert "constraints" in str(error) or "adapt_ranking" in str(error), error
        return
    run.execute(stop=og.Stop(evaluations=run.evaluations + 300))
    check(run, settings)
    assert run.result.x is not None and search_of(run).graph == run.graph


def check(run, settings):
    result = run.result
    assert result.evaluations == len(calls)
    if result.x is not None:
        assert result.fun == value(result.x, settings["shift"])
        assert settings["lower"] <= result.x.min() and result.x.max() <= settings["upper"]
