"""Wrote the stored files here, under opgraph 1.0.0 and Python 3.11. Never write them again.

To pin a later release, copy this folder's sources to a new one and adapt the script.
"""

import contextlib
import inspect
import json
import pickle
import runpy
import shutil
import sys
import tempfile
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import opgraph as og
from opgraph import algorithms, problems, registry, userfiles
from opgraph.experiments import Results, store, worker
from opgraph.persistence import checkpoint, pickling

HERE = Path(__file__).parent
facts = runpy.run_path(str(HERE.parent / "facts.py"))
EXPECTED = {}


def hide_paths():
    """Pickled code and tracebacks name their files. Keep only the last part of each name."""
    reduce = pickling.Pickler.dispatch_table[types.CodeType]

    def reducer_override(self, value, inherited=pickling.Pickler.reducer_override):
        if type(value) is types.FunctionType and "__file__" in value.__globals__:
            value.__globals__["__file__"] = Path(value.__globals__["__file__"]).name
        if type(value) is types.CodeType:
            make, fields = reduce(value)
            name = Path(value.co_filename).name
            return make, tuple(name if field == "<dynamic-code>" else field for field in fields)
        return inherited(self, value)

    pickling.Pickler.reducer_override = reducer_override
    userfiles.compile = lambda text, path, *a, **k: compile(text, path.name, *a, **k)


def write(name, data, expected):
    (HERE / name).parent.mkdir(exist_ok=True)
    (HERE / name).write_bytes(data)
    EXPECTED[name] = expected


def started(graph, problem):
    run = og.Run(graph, problem, seed=1)
    run.execute(stop=og.Stop(evaluations=45))
    return run


def checkpoints():
    import user_code

    script = {"__name__": "__main__"}
    exec(compile((HERE / "user_code.py").read_text(), "user_code.py", "exec"), script)
    for how, cases in {"by-value": script["cases"](), "by-reference": user_code.cases()}.items():
        for name, case in cases.items():
            run = started(*case)
            data = checkpoint.to_bytes(run)
            write(f"{how}/{name}.opgraph", data, facts["of_run"](run))


def pickles():
    import user_code

    tour = problems.TSP([[0, 0], [1, 5], [4, 2], [7, 7], [3, 9], [8, 1], [5, 5]])
    for name, make in registry.entries("algorithms").items():
        graph = make(**{"mu": 6, "lam": 8} if "mu" in inspect.signature(make).parameters else {})
        if name == "cma_es":
            graph = algorithms.with_restarts(graph)
        if name == "ga":
            graph = algorithms.with_islands(graph, islands=2, interval=1)
        write(f"pickles/graph_{name}.pickle", pickle.dumps(graph), facts["of_graph"](graph))
    graph, _ = user_code.cases()["operator_subclass"]
    write("pickles/graph_own.pickle", pickle.dumps(graph), facts["of_graph"](graph))
    es, nsga2 = algorithms.es(mu=3, lam=7), algorithms.nsga2(mu=6)
    runs = {
        "one_objective": (es, problems.Rosenbrock(3, rotation=True)),
        "two_objectives": (nsga2, problems.ZDT1(3)),
        "constraints": (nsga2, problems.BNH()),
        "tour": (algorithms.ga(mu=6), tour),
        "knapsack": (nsga2, problems.MultiKnapsack(10, objectives=2)),
        "own_problem": (es, user_code.Bowl()),
        "own_objectives": (nsga2, og.Problem(user_code.two_wells, og.Real(-2, 2, 2), objectives=2)),
    }
    for name, case in runs.items():
        run = started(*case)
        result = run.result
        write(f"pickles/result_{name}.pickle", pickle.dumps(result), facts["of_result"](result))
        if name in ("one_objective", "own_objectives"):
            data = pickle.dumps(run)
            write(f"pickles/run_{name}.pickle", data, facts["of_run"](run))


def study():
    """An earlier form of the file finishes. Of the last, each second repetition is under way."""
    folder = HERE / "study"
    text = (folder / "study.toml").read_text()
    shutil.rmtree(folder / "results", ignore_errors=True)
    (folder / "earlier.toml").write_text(
        text.partition("[[groups]]")[0]
        + 'problems = ["Rosenbrock(n=3)"]\nalgorithms = [{ name = "ES", use = "es", mu = 5, lam = 8 }]\n'
    )

    def finish(file, results):
        with ThreadPoolExecutor(1) as executor:
            experiment = og.Experiment.from_file(file, folder=results)
            return facts["of_study"](experiment.run(executor=executor, progress=False))

    EXPECTED["study/earlier"] = finish(folder / "earlier.toml", folder / "results")
    plan = og.Experiment.from_file(folder / "study.toml")._plan
    with store.opened(folder / "results") as writer:
        writer.set_plan(plan)
        for i, cell in enumerate(plan.cells):
            writer.add(cell, 1, worker.advance(plan.cells, i, 1, None, 1e6)[0])
            run = cell.new_run(2)
            if "broken" in cell.problem.label:
                writer.add(cell, 2, worker.advance(plan.cells, i, 2, None, 1e6)[0])
                continue
            run.execute(callback=lambda run: run.pause() if run.evaluations > 20 else None)
            assert not run.finished, cell
            writer.save_checkpoint(cell, 2, checkpoint.to_bytes(run))
    (folder / "results" / "lock").unlink()
    results = Results(folder / "results")
    EXPECTED["study/stored"] = facts["of_study"](results)
    table = results.table()
    write("pickles/table.pickle", pickle.dumps(table), table.to_csv())
    outline = results.configurations[0].graph
    things = [outline, results.failures[0], results.compare()]
    write("pickles/study_objects.pickle", pickle.dumps(things), None)
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(folder / "results", Path(scratch, "results"))
        EXPECTED["study/finished"] = finish(folder / "study.toml", copy)
    with contextlib.chdir(folder):
        results = Results("results")
        results.folder = Path("results")
        for record in results.runs:
            object.__setattr__(record, "_folder", Path("results"))
        write("pickles/results.pickle", pickle.dumps(results), None)


if __name__ == "__main__":
    assert og.__version__ == "1.0.0" and sys.version_info[:2] == (3, 11)
    hide_paths()
    checkpoints()
    pickles()
    study()
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in EXPECTED.items())
    (HERE / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
