"""Dask: workers that share a process, crash, join and leave."""

import logging
import os
import time

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.engines.parallel.workers import WorkerLost, Workers
from opgraph.graph.asynchronous import Collect, Submit
from opgraph.testing import assert_same

distributed = pytest.importorskip("distributed")
BOX = og.Real(-5, 5, n=3)
LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "silence_logs": logging.CRITICAL,
}


def simulator():
    class Simulator:
        def __call__(self, x):
            self.x = np.array(x)
            time.sleep(0.01)
            return self.x @ self.x

    return Simulator()


def new(function, graph=None, evaluations=40, **options):
    problem, stop = og.Problem(function, BOX), og.Stop(evaluations=evaluations)
    return og.Run(graph or es(mu=40, lam=40), problem, seed=1, stop=stop, **options)


@pytest.fixture
def empty():
    options = {"n_workers": 0, "threads_per_worker": 3, "processes": False, "protocol": "tcp://"}
    with (
        distributed.LocalCluster(**options, **LOCAL) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_a_late_worker_gets_the_problem_once_and_copies_it_per_thread(empty, monkeypatch):
    said = []

    def join(message):
        said.append(message)
        empty.cluster.scale(1)

    monkeypatch.setattr("opgraph.engines.parallel.cluster.say", join)
    run = new(simulator(), journal=True)
    journal = run.execute(og.ParallelEngine(executor=empty, min_seconds=0)).journal
    assert said == ["The Dask cluster has no workers. Waiting for one to join."]
    assert len(set(journal.worker)) > 1
    assert journal.quality.tolist() == [x @ x for x in journal.solutions]
    log = empty.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.transition_log))
    assert len({step[0] for step in log if str(step[0]).startswith("store")}) == 1


def test_children_stay_in_flight_as_an_adaptive_cluster_changes(empty, tmp_path):
    graph = es(mu=4, lam=6, plus=True).insert_before("evaluate", Submit())
    graph = graph.replace("evaluate", Collect(in_flight=6))
    adaptive = empty.cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1000)

    def replace_worker(run):
        if run.scope["generation"] == 10:
            adaptive.stop()
            old = list(empty.nthreads())
            empty.cluster.scale(2)
            empty.wait_for_workers(2)
            empty.retire_workers(old)

    run = new(simulator(), graph, journal=tmp_path / "journal")
    result = run.execute(og.ParallelEngine(executor=empty, min_seconds=0), callback=replace_worker)
    assert (len(result.journal), result.failures) == (40, 0)
    replayed = new(simulator(), graph, journal=tmp_path / "journal")
    assert len(replayed.execute().journal) == 40
    assert_same(run, replayed)


def test_an_adaptive_cluster_is_asked_for_a_thread_per_short_task(empty):
    empty.cluster.scale(1)
    empty.wait_for_workers(1)
    targets = []
    with Workers(executor=empty) as pool:
        pool.submit(int)
        pool.wait()  # Now Dask knows that the tasks are short.
        while 2 not in targets and len(targets) < 200:
            while pool.free:
                pool.submit(time.sleep, 0.01)
            pool.wait()
            targets.append(empty.sync(empty.scheduler.adaptive_target))
    assert max(targets) == 2


def test_a_worker_that_is_told_to_leave_has_not_died(empty, tmp_path):
    def work():
        is_first = not (tmp_path / "begun").exists()
        (tmp_path / "begun").touch()
        while is_first and not (tmp_path / "left").exists():
            time.sleep(0.01)
        return is_first

    empty.cluster.scale(1)
    with Workers(executor=empty) as pool:
        pool.submit(work)
        while not (tmp_path / "begun").exists():
            pool.wait(0.01)
        empty.retire_workers(list(empty.nthreads()))
        (tmp_path / "left").touch()
        empty.cluster.scale(2)
        (task,) = pool.wait()
    assert (task.error, task.result) == (None, False)


def test_a_crash_costs_three_workers_and_no_bystander_fails(tmp_path):
    def work(is_deadly):
        time.sleep(0.1 if is_deadly else 0.3)
        if is_deadly:
            (tmp_path / str(os.getpid())).touch()
            os._exit(1)

    losses = {"deadly": 0, "healthy": 0}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **LOCAL) as cluster,
        distributed.Client(cluster) as client,
        Workers(executor=client.get_executor()) as pool,
    ):
        for name in losses:
            pool.submit(work, name == "deadly", tag=name)
        while pool.tasks:
            for task in pool.wait():
                losses[task.tag] += isinstance(task.error, WorkerLost)
                if task.error and losses[task.tag] < 3:
                    pool.submit(work, *task.args, tag=task.tag)
    assert losses["deadly"] == len(list(tmp_path.iterdir())) == 3
    assert losses["healthy"] <= 1
