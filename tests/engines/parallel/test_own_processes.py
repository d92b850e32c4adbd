import contextlib
import os
import resource
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest
import threadpoolctl

import opgraph as og
from opgraph.algorithms import es
from opgraph.engines.parallel.workers import WorkerLost, Workers


@pytest.fixture(scope="module")
def pool():
    with Workers(1) as workers:
        yield workers


def done(pool, function, **options):
    pool.submit(function, **options)
    return pool.wait()[0]


def is_alive(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("end", ["hang", "crash"])
def test_solvers_end_with_their_worker(pool, tmp_path, end):
    def solve():
        solvers = [subprocess.Popen(["sleep", "600"], start_new_session=new) for new in (0, 1)]
        (tmp_path / "pids").write_text(" ".join(str(solver.pid) for solver in solvers))
        return time.sleep(600) if end == "hang" else os._exit(3)

    task = done(pool, solve, timeout=1.0 if end == "hang" else None)
    assert isinstance(task.error, TimeoutError if end == "hang" else WorkerLost)
    assert ("timeout of 1 s" if end == "hang" else "exit code 3") in str(task.error)
    assert not any(is_alive(int(pid)) for pid in (tmp_path / "pids").read_text().split())


def test_a_workers_death_leaves_neither_its_program_nor_the_folder(pool, tmp_path):
    script = f"echo $$ > {tmp_path / 'pid'}; exec sleep 600"
    command = og.Command(["sh", "-c", script], folder=tmp_path / "runs")

    def solve():
        threading.Thread(target=command, args=([1.0],)).start()
        while not ((tmp_path / "pid").exists() and (tmp_path / "pid").read_text()):
            time.sleep(0.01)
        os._exit(3)

    assert isinstance(done(pool, solve).error, WorkerLost)
    assert not is_alive(int((tmp_path / "pid").read_text()))
    assert not list((tmp_path / "runs").iterdir())


def test_thread_counts_reach_a_library_that_the_objective_imports(pool):
    pytest.importorskip("scipy.linalg")

    def counts():
        import scipy.linalg  # noqa: F401

        found = threadpoolctl.threadpool_info()
        return {lib["filepath"]: lib["num_threads"] for lib in found if lib["user_api"] == "blas"}

    for limit in (3, 1):
        with threadpoolctl.threadpool_limits(limit):
            assert done(pool, counts).result == counts()


def test_a_worker_costs_one_descriptor_and_raises_the_limit(pool):
    done(pool, int)
    limits, before = resource.getrlimit(resource.RLIMIT_NOFILE), psutil.Process().num_fds()
    try:
        os.close(lowest := os.open(os.devnull, os.O_RDONLY))
        resource.setrlimit(resource.RLIMIT_NOFILE, (lowest, limits[1]))
        with Workers(2) as more:
            more.submit(int)
            more.submit(int)
            assert psutil.Process().num_fds() <= before + 2
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_running_out_of_descriptors_is_explained(monkeypatch):
    def refuse(*_, **__):
        raise OSError(24, "Too many open files")

    monkeypatch.setattr(subprocess, "Popen", refuse)
    with pytest.raises(OSError, match="Only 0 of 3 workers.*ulimit -n"):
        Workers(3).submit(int)


def test_under_a_policy_nothing_is_evaluated_here():
    problem = og.Problem(lambda x: os.getpid(), og.Real(0, 1))
    policy, stop = og.OnFailure(then="worst"), og.Stop(evaluations=9)
    run = og.Run(es(mu=1, lam=1), problem, stop=stop, on_failure=policy, journal=True)
    pids = run.execute(og.ParallelEngine(1)).journal.quality
    assert np.isfinite(pids).all()
    assert os.getpid() not in pids


@pytest.mark.parametrize("system", ["", "del os.fork; os.getppid = lambda: 1"])
def test_nothing_outlives_a_killed_parent(tmp_path, system):
    (tmp_path / "sitecustomize.py").write_text(f"import os, random\n{system}")
    script = f"""if True:
        import ctypes, os, subprocess, time, opgraph as og
        from opgraph.algorithms import es
        def f(x):
            solver = subprocess.Popen(["sleep", "600"], start_new_session=True)
            print(os.getpid(), solver.pid, flush=True)
            {"time" if system else "ctypes.PyDLL(None)"}.sleep(600)  # The second holds the GIL.
        run = og.Run(es(), og.Problem(f, og.Real(0, 1)), stop=og.Stop(evaluations=9))
        run.execute(og.ParallelEngine(workers=1, min_seconds=0))
    """
    path = os.pathsep.join([str(tmp_path), *sys.path])
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": path},
    ) as parent:
        worker, solver = map(int, parent.stdout.readline().split())
        parent.kill()
    for _ in range(600):
        if is_alive(worker) or is_alive(solver):
            time.sleep(0.05)
    assert not (is_alive(worker) or is_alive(solver))


def test_a_pause_does_not_make_a_starting_worker_start_again():
    with Workers(1) as workers:
        before = set(psutil.Process().children())
        task = workers.submit(os.getpid)
        (supervisor,) = set(psutil.Process().children()) - before
        assert workers.withdraw() == [task]
        assert done(workers, os.getppid).result == supervisor.pid
