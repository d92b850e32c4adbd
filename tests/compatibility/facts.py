"""What is compared between a release and today, as plain data. Only the public API is used."""

import contextlib
import json

import numpy as np

import opgraph as og
from opgraph import problems


def plain(value):
    return json.loads(json.dumps(value, default=lambda array: array.tolist()))


def of_result(result):
    rows = np.array(result.front_solutions[:2])
    quality = result.problem.evaluate(rows, np.random.default_rng(1))
    return {
        "counts": [result.evaluations, result.generations, result.failures, result.seed],
        "reason": result.stop_reason,
        "problem": result.problem.name,
        "front": result.front.tolist(),
        "solutions": plain(rows),
        "evaluated": np.asarray(quality[0] if result.problem.constraints else quality).tolist(),
        "history": {name: column[-1:].tolist() for name, column in result.history.items()},
    }


def of_run(run):
    """The run as it stands, and where it gets from there."""
    now = {"nodes": list(run.graph), "next": run.next_node, "result": of_result(run.result)}
    return now | {"later": of_result(run.execute(stop=og.Stop(evaluations=run.evaluations + 60)))}


def of_graph(graph):
    cities = [[0, 0], [1, 5], [4, 2], [7, 7], [3, 9], [8, 1], [5, 5]]
    for problem in (problems.Rosenbrock(3), problems.ZDT1(3), problems.TSP(cities)):
        with contextlib.suppress(og.GraphError):
            run = og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=60))
            return {"nodes": list(graph), "result": of_result(run.execute())}
    raise AssertionError("The graph fits no problem.")


def of_study(results):
    return {
        f"{c.group}: {c.algorithm} on {c.problem}": {
            "key": c.key,
            "runs": [
                [run.repetition, run.seed, run.evaluations, run.generations, float(value)]
                for run, value in zip(c.runs, c.values, strict=True)
            ],
            "failures": [[f.repetition, f.seed, f.error] for f in c.failures],
        }
        for c in results.configurations
    }


def of_journal(journal):
    return {
        "run": [journal.seed, journal.problem_name],
        "quality": journal.quality.tolist(),
        "variables": plain(dict(journal.variables)),
    }
