import errno
import inspect
import json
import os
import pickle
import shutil
import sys
import threading
import time
import types

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph import registry
from opgraph.algorithms import es, os_es
from opgraph.base.names import same
from opgraph.persistence import codec, container
from opgraph.problems import Ackley, Sphere
from opgraph.testing import assert_same

BOX = og.Real(-5, 5, n=3)


def started(problem=None, graph=None, seed=1):
    run = og.Run(
        graph or os_es(rho=2), problem or Ackley(3), seed=seed, stop=og.Stop(evaluations=333)
    )
    run.execute()
    return run


@pytest.fixture
def path(tmp_path):
    started().save(tmp_path / "run.ckpt")
    return tmp_path / "run.ckpt"


def rewrite(path, **changes):
    with path.open("rb") as file:
        manifest, sections = container.unpack(file, "")
    del manifest["checksum"]
    path.write_bytes(b"".join(container.pack({**manifest, **changes}, sections)))


def test_the_manifest_is_json_and_built_ins_need_no_code_or_module_paths(path):
    manifest = json.loads(path.read_bytes().splitlines()[1])
    assert manifest == og.read_manifest(path)
    assert (manifest["format"], manifest["code"], manifest["summary"]["evaluations"]) == (
        3,
        {},
        333,
    )
    assert manifest["summary"]["best_quality"] == started().result.fun
    assert b"opgraph.operators.RandomSelector" in path.read_bytes()
    assert b"opgraph.operators.selection.selectors" not in path.read_bytes()


@pytest.mark.parametrize("kind", ["operators", "problems"])
def test_every_built_in_keeps_its_arguments(kind):
    made = 0
    for name, maker in registry.entries(kind).items():
        parameters = inspect.signature(maker).parameters
        if name != "TSP" and all(p.default is not p.empty for p in parameters.values()):
            thing = maker()
            assert all(hasattr(thing, parameter) for parameter in parameters), name
            encoded = codec.encode(thing)
            assert not encoded.has_code, name
            assert same(codec.decode(encoded.parts), thing), name
            made += 1
    assert made > 6


def test_large_arrays_come_back_whole(tmp_path):
    run = started(Sphere(500), es(mu=50))
    run.save(tmp_path / "big")
    loaded = og.load(tmp_path / "big")
    for each in (run, loaded):
        each.execute(stop=og.Stop(evaluations=600))
    assert_same(run, loaded)


def test_a_users_function_may_refer_to_the_run(tmp_path):
    graph = es().insert_after("analyze", op.Callback(function=lambda _: run.pause()))
    run = og.Run(graph, Sphere(2), stop=og.Stop(generations=5))
    run.execute(checkpoint=tmp_path / "run")
    assert og.load(tmp_path / "run").execute().evaluations == 210


def test_checkpoints_by_generations_and_by_time(tmp_path):
    seen = []

    def look(run):
        seen.append(og.read_manifest(tmp_path / "run")["summary"]["generations"])

    run = og.Run(es(), Sphere(2), stop=og.Stop(generations=7))
    run.execute(checkpoint=og.Checkpoint(tmp_path / "run", generations=3), callback=look)
    assert seen == [0, 0, 0, 3, 3, 3, 6]
    assert og.load(tmp_path / "run").finished

    def slow(x):
        time.sleep(0.01)
        return og.read_manifest(tmp_path / "timed")["summary"]["evaluations"]

    run = og.Run(es(mu=5), og.Problem(slow, BOX), stop=og.Stop(generations=0))
    run.execute(checkpoint=og.Checkpoint(tmp_path / "timed", seconds=0.005))
    assert run.scope["population/quality"].tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "is empty"),
        (lambda data: data[:7], "is truncated"),
        (lambda data: data[:90], "is truncated"),
        (lambda data: data[:-1], "is truncated"),
        (lambda data: data + b"x", "was altered"),
        (lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:], "was altered"),
        (lambda data: data.replace(b'"seed": 1', b'"seed": 2'), "was altered"),
        (lambda data: data.replace(b'"format"', b"format"), "was altered"),
        (lambda data: data.replace(b"\n", b"\r\n"), "line endings"),
        (lambda data: data.replace(b'"format": 3', b'"format": 4'), "newer format 4.*Upgrade"),
        (lambda data: pickle.dumps([1]), "not an opgraph checkpoint"),
    ],
)
def test_damaged_files(path, damage, message):
    path.write_bytes(damage(path.read_bytes()))
    for read in (og.load, og.read_manifest):
        with pytest.raises(og.CheckpointError, match=f"run.ckpt.*{message}"):
            read(path)


def test_a_missing_class_and_a_swapped_objective(path, monkeypatch):
    module = types.ModuleType("my_simulation")
    exec("class Model:\n    def __call__(self, x): return x @ x", vars(module))
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "my_simulation", module)
        started(og.Problem(module.Model(), BOX)).save(path)
    assert og.read_manifest(path)["summary"]["evaluations"] == 333
    with pytest.raises(og.CheckpointError, match="missing.*my_simulation.*problem="):
        og.load(path)
    assert og.load(path, problem=og.Problem(sum, BOX)).evaluations == 333
    with pytest.raises(og.CheckpointError, match="does not fit.*n is 4"):
        og.load(path, problem=og.Problem(sum, og.Real(-5, 5, n=4)))


def test_code_from_another_python(path):
    started(og.Problem(lambda x: x @ x, BOX)).save(path)
    assert list(og.read_manifest(path)["code"]) == ["problem"]
    rewrite(path, code={"problem": "cpython 3.9"})
    with pytest.raises(og.CheckpointError, match="Python version cpython 3.9"):
        og.load(path)
    assert og.load(path, problem=og.Problem(sum, BOX)).evaluations == 333


def test_trouble_is_found_when_the_run_starts(path):
    lock, before = threading.Lock(), path.read_bytes()
    run = og.Run(
        es(), og.Problem(lambda x: lock.locked() + x @ x, BOX), stop=og.Stop(generations=1)
    )
    with pytest.raises(og.CheckpointError, match="cannot be pickled.*include_problem=False"):
        run.execute(checkpoint=path)
    for bad in (path.parent / "missing" / "run", path.parent):
        with pytest.raises(og.CheckpointError, match="Cannot write"):
            run.execute(checkpoint=og.Checkpoint(bad, include_problem=False))
    assert (run.evaluations, path.read_bytes(), os.listdir(path.parent)) == (
        0,
        before,
        ["run.ckpt"],
    )
    run.execute(checkpoint=og.Checkpoint(path, include_problem=False))
    with pytest.raises(og.CheckpointError, match="without its problem"):
        og.load(path)


def test_a_full_disk_leaves_the_previous_checkpoint_whole(path, monkeypatch):
    def fill_the_disk(run):
        def full(_):
            raise OSError(errno.ENOSPC, "No space left on device")

        if run.generations == 20:
            monkeypatch.setattr(os, "fsync", full)

    run = og.load(path)
    with pytest.raises(og.CheckpointError, match="No space left"):
        run.execute(
            stop=og.Stop(generations=30),
            checkpoint=og.Checkpoint(path, generations=1),
            callback=fill_the_disk,
        )
    monkeypatch.undo()
    # The log is there if the evaluations took long enough, as uncompiled ones may.
    assert set(os.listdir(path.parent)) - {".run.ckpt.log"} == {"run.ckpt"}
    loaded = og.load(path)
    assert loaded.generations == 19
    np.testing.assert_array_equal(loaded.execute().x, run.execute().x)


def test_another_runs_checkpoint_is_not_overwritten(path):
    og.load(path).execute(checkpoint=path)
    assert os.listdir(path.parent) == ["run.ckpt"]
    started(seed=2).execute(checkpoint=path)
    assert (og.load(path).seed, og.load(f"{path}.1.old").seed) == (2, 1)


def test_a_killed_run_that_is_moved_aside_keeps_its_logged_evaluations(tmp_path, caplog):
    path, killed = tmp_path / "live" / "run.ckpt", tmp_path / "killed" / "run.ckpt"
    path.parent.mkdir()
    problem = og.Problem(lambda x: time.sleep(0.005) or float(x @ x), BOX)
    run = og.Run(es(mu=2, lam=4), problem, seed=1, stop=og.Stop(generations=1))
    result = run.execute(
        checkpoint=path, callback=lambda _: shutil.copytree(path.parent, killed.parent)
    )
    assert og.read_manifest(killed)["summary"]["evaluations"] == 0
    og.Run(es(), Sphere(3), stop=og.Stop(generations=1)).execute(checkpoint=killed)
    assert "held an earlier run" in caplog.text
    again = og.load(f"{killed}.1.old", problem=og.Problem(lambda x: 1 / 0, BOX))
    assert again.execute().best_quality == result.best_quality


def test_another_thread_can_pause_and_save(tmp_path):
    run, running = og.Run(es(), Sphere(3)), threading.Event()
    thread = threading.Thread(target=run.execute, kwargs={"callback": lambda _: running.set()})
    thread.start()
    try:
        running.wait()
        with pytest.raises(RuntimeError, match="pause"):
            run.save(tmp_path / "run")
    finally:
        run.pause()
    run.save(tmp_path / "run")
    thread.join()
    assert_same(run, og.load(tmp_path / "run"))
