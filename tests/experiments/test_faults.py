"""Signals, failures, crashes and hangs cost no evaluation that has finished."""

import ctypes
import itertools
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.experiments import Results
from opgraph.experiments.running import monitor, scheduler
from opgraph.problems import Sphere

WIDE = og.Real(-500, 500, n=8)
CALLS, SCRIPT = [], {}


class Killed(BaseException):
    """Ends the study without giving it the chance to save."""


def scripted(x):
    """Do what `SCRIPT` says for this call, once."""
    SCRIPT.pop(len(CALLS), lambda: None)()
    time.sleep(float(os.environ.get("STUDY_TEST_SECONDS", 0)))
    CALLS.append(x.tobytes())
    return og.Outcome(float(x @ x), extras={"first": x[0]})


def fail():
    raise OSError("the licence server is busy")


@pytest.fixture
def one(study):
    """A study of one run of `scripted`."""
    CALLS.clear()
    SCRIPT.clear()
    return lambda **more: study(problems=[og.Problem(scripted, WIDE)], repetitions=1, **more)


def assert_paid_once(experiment, results):
    (record,) = results.runs
    assert len(CALLS) == len(set(CALLS)) == 50
    if record.journal is not None:
        assert [x.tobytes() for x in record.journal.solutions] == CALLS
        assert record.journal.extras["first"].tolist() == record.journal.solutions[:, 0].tolist()
    assert record.best_quality == experiment.new_run(record).execute().best_quality
    assert not [*results.folder.glob("checkpoints/*"), *results.folder.glob("logs")]


@pytest.mark.parametrize("sees_folder", [True, False])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_even_quick_evaluations(one, run, monkeypatch, number, sees_folder):
    def interrupt():
        os.kill(os.getpid(), number)
        while not all(its.is_interrupted for its in monitor._monitors):
            time.sleep(0.001)
        fail()  # As a solver does that gets the same signal.

    if not sees_folder:
        monkeypatch.setattr(monitor, "_stop_request", lambda path: None)
    experiment, SCRIPT[23] = one(journal=True, on_failure=og.OnFailure(then="worst")), interrupt
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt if number == signal.SIGINT else SystemExit) as caught:
            run(experiment)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert getattr(caught.value, "code", 143) == 143
    assert (Results(experiment.folder).pending, len(CALLS)) == (1, 23)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    assert_paid_once(experiment, run(experiment))


def test_a_retry_goes_on_from_the_failed_evaluation(one, run):
    experiment, SCRIPT[23] = one(journal=True), fail
    assert "licence" in run(experiment).failures[0].error
    assert_paid_once(experiment, run(experiment, retry=True))


def test_a_retry_gets_a_repair_that_the_fingerprint_misses(study, run):
    def make(limit):
        limits = itertools.repeat(limit)  # An iterator is not looked into.
        return og.Problem(lambda x: x @ x if x @ x > next(limits) else fail(), og.Real(-1, 1, 2))

    failed = run(study(problems={"p": make(0.1)}, repetitions=1, seed=2))
    assert failed.failures and any(failed.folder.glob("checkpoints/*"))
    assert run(study(problems={"p": make(0)}, repetitions=1, seed=2), retry=True).runs


@pytest.mark.parametrize("sees_folder", [True, False])
def test_slow_evaluations_outlive_a_kill(one, run, monkeypatch, sees_folder):
    def kill():
        raise Killed

    def receive(self, task, is_ending, real=scheduler.Scheduler._receive):
        if isinstance(task.error, Killed):
            raise task.error
        real(self, task, is_ending)

    monkeypatch.setenv("STUDY_TEST_SECONDS", "0.002")
    monkeypatch.setattr(scheduler.Scheduler, "_receive", receive)
    if not sees_folder:  # Then an evaluation that outlasts the time slice is sent back at once.
        monkeypatch.setattr(monitor, "_stop_request", lambda path: None)
        monkeypatch.setattr(scheduler, "_seconds_apart", lambda *_: 0.001)
    experiment = one(journal=True)
    SCRIPT.update({7: kill, 23: kill})
    for _ in range(2):
        with pytest.raises(Killed):
            run(experiment)
    logs = sorted(experiment.folder.glob("logs/*.log"))
    assert [len(og.read_journal(log)) for log in logs] == [7, 16] * sees_folder
    for log in logs:  # A worker that has outlived the kill logs the same, and a record is torn.
        log.with_name(f"{log.stem}0.log").write_bytes(log.read_bytes()[:-5])
    assert_paid_once(experiment, run(experiment))


def test_quick_evaluations_are_not_logged(study, run, monkeypatch):
    written = []
    monkeypatch.setattr(monitor.files, "append", lambda *a: written.append(a) or 0)
    results = run(study(stop=og.Stop(evaluations=1000), repetitions=1))
    assert len(written) < 100 and results.runs[0].journal is None


def test_a_journal_is_whole_across_time_slices_and_changes_no_key(study, run, monkeypatch):
    monkeypatch.setattr(monitor, "_JOURNAL_BYTES", 1000)
    settings = {"stop": og.Stop(evaluations=400), "repetitions": 1}
    experiment = study(journal=True, **settings)
    (record,) = run(experiment, checkpoint_seconds=0.005).runs
    plain = og.Run(es(mu=2, lam=6), Sphere(3), seed=record.seed, journal=True)
    expected = plain.execute(stop=settings["stop"]).journal
    assert np.array_equal(record.journal.solutions, expected.solutions)
    assert np.array_equal(record.journal.quality, expected.quality)
    assert run(study(**settings)).runs[0].seconds == record.seconds


@pytest.mark.parametrize("fault", ["segfault", "hang", "exit on Dask"])
def test_a_crash_or_a_hang_fails_one_evaluation(study, cluster, fault):
    def tame(x):
        return None if x[0] > 0.8 else float(x @ x)

    def wild(x):
        if x[0] > 0.8:
            time.sleep(1000) if fault == "hang" else None
            ctypes.string_at(0) if fault == "segfault" else os._exit(0)
        return float(x @ x)

    def problem(function):
        return og.Problem(function, og.Real(0, 1, n=1), initial=[[0.1], [0.9], [0.2]])

    graph = es(mu=3, lam=6)
    policy = og.OnFailure(then="worst", timeout=1.0 if fault == "hang" else None)
    settings = {"on_failure": policy, "repetitions": 1, "stop": og.Stop(evaluations=3)}
    experiment = study(algorithms={"ES": graph}, problems=[problem(wild)], **settings)
    client = cluster() if "Dask" in fault else None
    before = client and client.run(os.getpid)
    results = experiment.run(progress=False, executor=client, workers=None if client else 1)
    (record,) = results.runs
    expected = og.Run(graph, problem(tame), seed=record.seed).execute(stop=settings["stop"])
    assert (record.failures, record.best_quality) == (1, expected.best_quality)
    assert before == (client and client.run(os.getpid))


@pytest.mark.slow
def test_any_workers_give_the_same_results(study, cluster):
    problems = [Sphere(3), og.Problem(lambda x: time.sleep(0.001) or x @ x, WIDE)]

    def found(folder, **options):
        results = study(folder, problems=problems, repetitions=1).run(progress=False, **options)
        return [
            (r.seed, r.best_solution.tobytes(), r.history["best"].tolist()) for r in results.runs
        ]

    with ThreadPoolExecutor(1) as executor:
        expected = found("here", executor=executor)
    assert found("own", workers=2, checkpoint_seconds=0.01) == expected
    assert found("dask", executor=cluster(), checkpoint_seconds=0.01) == expected
