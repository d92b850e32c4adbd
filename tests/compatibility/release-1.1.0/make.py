"""Wrote the stored files here, under opgraph 1.1.0 and Python 3.11. Never write them again.

To pin a later release, copy this folder's sources to a new one and adapt the script. `surface.txt`,
`examples/` and `manual/` are that release's own; the last holds each page's Python blocks.
"""

import contextlib
import inspect
import json
import os
import pickle
import platform
import runpy
import shutil
import sys
import tempfile
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import opgraph as og
from opgraph import algorithms, operators, problems, registry, toolkit
from opgraph.experiments import Results
from opgraph.experiments.running import worker
from opgraph.experiments.running.watch import Order
from opgraph.experiments.store import shelf, writer
from opgraph.persistence import pickling
from opgraph.run import to_bytes
from opgraph.specs import user_files

HERE = Path(__file__).parent
facts = runpy.run_path(str(HERE.parent / "facts.py"))
EXPECTED = {}


def hide_paths():
    """Pickled code and tracebacks name their files. Keep only the last part of each name."""

    def reducer_override(self, value, inherited=pickling.Pickler.reducer_override):
        if type(value) is types.FunctionType and "__file__" in value.__globals__:
            value.__globals__["__file__"] = Path(value.__globals__["__file__"]).name
        elif type(value) is types.CodeType:
            value = value.replace(co_filename=Path(value.co_filename).name)
        return inherited(self, value)

    pickling.Pickler.reducer_override = reducer_override
    user_files.compile = lambda text, path, *a, **k: compile(text, path.name, *a, **k)


def write(name, data, expected):
    (HERE / name).parent.mkdir(exist_ok=True)
    (HERE / name).write_bytes(data)
    EXPECTED[name] = expected


def started(graph, problem):
    run = og.Run(graph, problem, seed=1, horizon=300)
    run.execute(stop=og.Stop(evaluations=45))
    return run


def checkpoints(user_code):
    script, file = {"__name__": "__main__"}, Path(user_code.__file__)
    exec(compile(file.read_text(), file.name, "exec"), script)
    by_value = script["cases"]()
    del by_value["kernel"]  # numba's pickle of it is tied to numba's version.
    for how, cases in {
        "by-value": by_value,
        "by-reference": user_code.cases(),
        "built-in": user_code.built_ins(),
    }.items():
        for name, case in cases.items():
            run = started(*case)
            write(f"{how}/{name}.opgraph", to_bytes(run), facts["of_run"](run))


def journals(user_code):
    """Each is named after its case, and holds the first 45 evaluations of 70."""
    (HERE / "journals").mkdir(exist_ok=True)
    for name in ("operators", "space", "mixed_auto", "sequence", "islands", "asynchronous"):
        path = HERE / "journals" / f"{name}.journal"
        path.unlink(missing_ok=True)
        run = og.Run(*user_code.cases()[name], seed=1, horizon=300, journal=path)
        run.execute(stop=og.Stop(evaluations=45))
        data, held = path.read_bytes(), facts["of_journal"](og.read_journal(path))
        later = facts["of_result"](run.execute(stop=og.Stop(evaluations=70)))
        write(f"journals/{name}.journal", data, {"held": held, "later": later})


def pickles(user_code):
    modules = (og, algorithms, operators, problems, toolkit)
    things = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    named = {k: v for k, v in things.items() if inspect.isclass(v) or inspect.isfunction(v)}
    write("pickles/names.pickle", pickle.dumps(named), None)
    write("pickles/engine.pickle", pickle.dumps(og.ParallelEngine(1, min_seconds=0)), None)
    graphs = {name: graph for name, (graph, _) in user_code.built_ins().items()}
    for name, make in registry.entries("algorithms").items():
        graphs[name] = make(**{"mu": 6} if "mu" in inspect.signature(make).parameters else {})
    for name, graph in graphs.items():
        if name != "ruin_and_recreate" and not name.startswith("auto_"):
            write(f"pickles/graph_{name}.pickle", pickle.dumps(graph), facts["of_graph"](graph))
    cases = user_code.built_ins() | user_code.cases()
    for name in ("auto", "auto_routes", "mixed", "space"):
        run = started(*cases[name])
        result = run.result
        write(f"pickles/result_{name}.pickle", pickle.dumps(result), facts["of_result"](result))
        write(f"pickles/run_{name}.pickle", pickle.dumps(run), facts["of_run"](run))


def study():
    """Each first repetition has ended, and each second one is under way."""
    folder = HERE / "study"
    shutil.rmtree(folder / "results", ignore_errors=True)
    plan = og.Experiment.from_file(folder / "study.toml")._plan
    order = Order("", "", (), 1e6, keeps_journal=True, is_isolated=False)
    with writer.opened(folder / "results") as store:
        for i, lineage in enumerate(store.set_plan(plan)):
            for repetition in (1, 2):
                slot = shelf.Slot(lineage, lineage.editions[0], repetition)
                if repetition == 1 or "broken" in lineage.cell.problem.label:
                    done = worker.advance(plan.cells, i, repetition, None, 1e6, order)
                    if isinstance(done.outcome, worker.Failed):
                        done.outcome = done.outcome._replace(traceback=done.outcome.error)
                    store.shelf.extend_journal(slot, done.journal)
                    store.add(slot, done.outcome)
                    continue
                run = lineage.cell.new_run(2)
                run.execute(stop=og.Stop(evaluations=25))
                run.stop = lineage.cell.stop
                assert not run.finished, lineage.cell
                store.shelf.save(slot, to_bytes(run))
    (folder / "results" / "lock").unlink()
    EXPECTED["study/stored"] = facts["of_study"](Results(folder / "results"))
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as executor:
        copy = shutil.copytree(folder / "results", Path(scratch, "results"))
        experiment = og.Experiment.from_file(folder / "study.toml", folder=copy)
        EXPECTED["study/finished"] = facts["of_study"](
            experiment.run(executor=executor, progress=False)
        )
    with contextlib.chdir(folder):
        results = Results("results")
        write("pickles/table.pickle", pickle.dumps(results.table()), None)
        things = [results.configurations[0].graph, results.failures[0], results.compare()]
        write("pickles/study_objects.pickle", pickle.dumps(things), None)
        results.folder = Path("results")
        for record in results.runs:
            object.__setattr__(record, "_folder", Path("results"))
        write("pickles/results.pickle", pickle.dumps(results), None)


if __name__ == "__main__":
    import user_code_1_1

    assert og.__version__ == "1.1.0" and sys.version_info[:2] == (3, 11)
    platform.node = lambda: "host"
    os.chdir(HERE)
    hide_paths()
    checkpoints(user_code_1_1)
    journals(user_code_1_1)
    pickles(user_code_1_1)
    study()
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in EXPECTED.items())
    (HERE / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
