"""When kernels are compiled, where, and for how long the compiler lives."""

import functools
import os
import pickle
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from opgraph.base.kernels import folders, forms, settings
from opgraph.base.kernels import schedule as scheduling
from opgraph.base.kernels.background import Background
from opgraph.base.kernels.schedule import Job, Schedule

pytestmark = pytest.mark.skipif(settings.never_compile(), reason="Nothing is compiled.")


class Simulation:
    """One job on a clock of its own, with a compiler that needs `needed` seconds."""

    def __init__(self, monkeypatch, stored=False, needed=2.0):
        self.now, self.stored, self.needed, self.events = 100.0, stored, needed, []
        self.schedule, self.job = Schedule(), Job(self.prepare, bytes)
        monkeypatch.setattr(scheduling, "perf_counter", lambda: self.now)
        monkeypatch.setattr("opgraph.base.kernels.background.Background", lambda: self)
        self.is_readied = False
        monkeypatch.setattr(scheduling, "_get_ready", lambda: setattr(self, "is_readied", True))
        monkeypatch.delitem(sys.modules, "multiprocessing", raising=False)

    def prepare(self, stored_only):
        if self.stored or not stored_only:
            self.events.append("load" if self.stored else "wait")
        return self.stored or not stored_only

    def begin(self, call):
        self.events.append("begin")
        self.ready = self.now + self.needed

    def is_done(self):
        self.stored = self.now >= self.ready
        return self.stored

    def end(self):
        self.events.append("end")

    def run(self, seconds, share):
        with self.schedule:
            for _ in range(int(seconds / 0.05)):
                self.now += 0.05
                if not self.job.done:
                    self.schedule.charge(self.job, 0.05 * share)
        return self.events


@pytest.mark.parametrize(
    ("stored", "seconds", "share", "events"),
    [
        (False, 0.2, 0.9, []),
        (False, 1000, 0.04, []),
        (True, 1000, 0.04, []),
        (False, 1, 0.9, ["begin", "end"]),
        (False, 5, 0.9, ["begin", "load", "end"]),
        (False, 100, 0.1, ["begin", "load", "end"]),
        (True, 0.5, 0.9, ["load"]),
    ],
)
def test_what_a_run_is_worth(monkeypatch, stored, seconds, share, events):
    assert Simulation(monkeypatch, stored).run(seconds, share) == events


@pytest.mark.parametrize(("seconds", "is_readied"), [(0.5, False), (1, True)])
def test_numba_starts_beside_the_compiler_of_a_heavy_kernel(monkeypatch, seconds, is_readied):
    simulation = Simulation(monkeypatch)
    assert simulation.run(seconds, 0.9) == ["begin", "end"]
    assert simulation.is_readied == is_readied


@pytest.mark.parametrize("seconds", [0.1, 0.4])
def test_many_short_runs_come_to_wait_once(monkeypatch, seconds):
    simulation = Simulation(monkeypatch)
    for _ in range(50):
        events = simulation.run(seconds, 0.9)
    assert events[-1] == "wait" and len(events) <= 3


def test_a_compiler_that_hangs_is_given_up(monkeypatch):
    assert Simulation(monkeypatch, needed=np.inf).run(100, 0.9) == ["begin", "end", "wait"]


def test_a_compiler_takes_a_long_order_in_parts_and_leaves_standard_input_alone():
    compiler = Background()
    try:
        psutil.Process(compiler._process.pid).suspend()
        compiler.begin(pickle.dumps(functools.partial(exec, f"open(0).read() #{' ' * 10**6}")))
        assert not compiler.is_done()
        psutil.Process(compiler._process.pid).resume()
        while not compiler.is_done():
            time.sleep(0.001)
    finally:
        compiler.end()


def test_a_worker_starts_no_compiler(monkeypatch):
    simulation = Simulation(monkeypatch)
    simulation.schedule.has_spare_core = False
    assert simulation.run(5, 0.9) == ["wait"]


LONG = """
def f(counts, n):
    for i in range(n):
        counts[0] += 1 + (i & 1)
"""


@pytest.fixture
def schedule(monkeypatch, tmp_path):
    """A fresh schedule and an empty cache."""
    import numba

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(forms, "schedule", fresh := Schedule())
    return fresh


def test_a_long_call_is_made_again_once_the_background_has_compiled_it(schedule, written):
    before, counts, long = psutil.Process().children(), np.zeros(1, int), written(LONG)
    with schedule:
        long(counts, 10**9)
    assert counts[0] == 1.5e9
    assert long.stats.cache_hits and not long.stats.cache_misses
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["cache", "interpreter", "crash"])
def test_a_long_call_ends_without_the_background(schedule, written, monkeypatch, tmp_path, fault):
    if fault == "cache":
        (tmp_path / "file").touch()
        monkeypatch.setattr(folders, "folders", lambda _: [tmp_path / "file" / "below"])
    elif fault == "interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    else:
        monkeypatch.setattr(forms.Kernel, "_order", lambda *_: b"no pickle")
    counts, long = np.zeros(1, int), written(LONG)
    with schedule:
        long(counts, 10**9)
    assert counts[0] == 1.5e9 and long.stats.cache_misses


def test_a_cache_is_read_where_it_cannot_be_written(schedule, written, monkeypatch):
    written(LONG).compiled().call(np.zeros(1, int), 1)
    monkeypatch.setattr(os, "access", lambda *_: False)
    (again := written(LONG)).compiled().call(np.zeros(1, int), 1)
    assert again.stats.cache_hits


def start(source, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "OPGRAPH_EAGER": "0"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([sys.executable, "-c", source], env=environment, text=True, **pipes)


def test_a_short_run_does_not_import_numba(tmp_path):
    source = """
import sys
from opgraph.algorithms import minimize
minimize(lambda x: x @ x, [(-1, 1)] * 3, evaluations=60, seed=1)
print("numba" in sys.modules)
"""
    assert start(source, tmp_path).communicate()[0] == "False\n"
    assert not list(tmp_path.iterdir())


ENDED = """
import os, sys, time
import psutil
import opgraph as og
from opgraph import algorithms, problems

def watch(run):
    if children := psutil.Process().children():
        if os.fork() == 0:  # A fork that outlives the run must not keep the compiler alive.
            sys.stdin.read()
            os._exit(0)
        print(children[0].pid, flush=True)
        {ending}
try:
    run = og.Run(algorithms.es(), problems.Rastrigin(30), stop=og.Stop(evaluations=10**9))
    run.execute(callback=watch)
finally:
    print("over", flush=True)
    sys.stdin.read()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "ending",
    [
        "return True",
        "raise KeyError",
        f"os.kill(os.getpid(), {signal.SIGINT:d})",
        "os.kill(os.getpid(), 9)",
    ],
)
def test_no_compiler_outlives_its_run(tmp_path, ending):
    with start(ENDED.format(ending=ending), tmp_path) as parent:
        pid = int(parent.stdout.readline())
        if ending.endswith("9)"):
            parent.wait()
            for _ in range(600):
                if not is_alive(pid):
                    break
                time.sleep(0.05)
        else:
            assert parent.stdout.readline() == "over\n"
        assert not is_alive(pid)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
def test_only_one_of_several_processes_compiles_a_kernel(tmp_path):
    source = """
import numpy as np
from opgraph.model._kernels import permutations
form = permutations.compiled()
print(flush=True)
input()
form.call(np.zeros((1, 1), int))
print(len(form.dispatcher.stats.cache_misses))
"""
    workers = [start(source, tmp_path) for _ in range(2)]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        print(file=worker.stdin, flush=True)
    assert sorted(worker.communicate()[0] for worker in workers) == ["0\n", "1\n"]
