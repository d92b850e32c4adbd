"""Children in flight on workers, and results that reach the journal as they finish."""

import os
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es
from opgraph.graph.asynchronous import Collect, Submit
from opgraph.testing import assert_same

BOX = og.Real(-3, 3, n=3)
GRAPH = (
    es(mu=4, lam=4, plus=True)
    .insert_before("evaluate", Submit())
    .replace("evaluate", Collect(in_flight=4))
)


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as executor:
        yield og.ParallelEngine(executor=executor, min_seconds=0)


def new(function, graph=GRAPH, evaluations=60, space=BOX, cache=False, **options):
    problem = og.Problem(function, space, cache=cache)
    return og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=evaluations), **options)


def uneven(calls):
    def function(x):
        calls.append(x.tobytes())
        time.sleep(0.002 * (1 + hash(tuple(x)) % 5))
        return float(x @ x)

    return function


def assert_replays(run, path):
    again = og.Run(run.graph, run.problem, seed=1, stop=run.stop, journal=path)
    paid = len(run.result.journal)
    assert len(again.execute().journal) == paid
    assert_same(run, again)


def test_a_slow_child_holds_up_no_other(threads):
    calls, others_done = [], threading.Event()

    def function(x):
        calls.append(x)
        if len(calls) == 40:
            others_done.set()
        return x @ x if len(calls) != 6 or others_done.wait(30) else np.nan

    assert new(function).execute(threads).failures == 0


@pytest.mark.parametrize("seed", range(4))
def test_pauses_pay_nothing_twice_and_the_journal_replays(threads, tmp_path, seed):
    rng, calls = np.random.default_rng(seed), []
    options = {"space": og.Integer(-30, 30, n=6), "cache": True} if seed == 1 else {}
    if seed > 1:  # Batches, and branches that could travel, while children are in flight.
        fresh = [op.Create(count=3, into="fresh"), og.Evaluate(on="fresh")]
        each = og.ForEach(op.Count(name="visits"), over="fresh")
        options["graph"] = GRAPH.insert_after("submit", og.Loop([*fresh, each], times=1))
    run = new(function := uneven(calls), journal=tmp_path / "journal", **options)
    while not run.finished:
        run.execute(threads, callback=lambda run: run.pause() if rng.random() < 0.2 else None)
        assert len(calls) == len(run.result.journal)
        run = pickle.loads(pickle.dumps(run))
        run.problem.function = function
    assert_replays(run, tmp_path / "journal")
    assert len(calls) == len(set(calls)) == len(run.result.journal) <= 60


def test_an_error_keeps_the_other_childrens_results(threads):
    calls = []
    slow = uneven(calls)

    def function(x):
        if len(calls) >= 10 and not failed:
            failed.append(x)
            raise ValueError("No licence.")
        return slow(x)

    failed = []
    run = new(function)
    with pytest.raises(og.EvaluationError, match="No licence"):
        run.execute(threads)
    run.execute(threads)
    assert len(calls) == len(set(calls)) == run.evaluations == 60


def test_timeouts_and_deaths_are_journalled_with_their_time_and_worker(tmp_path):
    def claim(name):
        try:
            (tmp_path / name).mkdir()
        except FileExistsError:
            return False
        return True

    def function(x):
        name = tmp_path / x.tobytes().hex()
        if not name.exists() and not any(claim(str(i)) for i in range(6)):
            name.write_text(next((fate for fate in ("hang", "die") if claim(fate)), ""))
        fate = name.read_text() if name.exists() else ""
        return time.sleep(600) if fate == "hang" else os._exit(1) if fate else x @ x

    policy, start = og.OnFailure(timeout=1.0, then="worst"), time.time()
    run = new(function, evaluations=20, on_failure=policy, journal=tmp_path / "journal")
    journal = run.execute(og.ParallelEngine(2)).journal
    durations = {
        e.partition(":")[0]: d for e, d in zip(journal.error, journal.duration, strict=True)
    }
    assert durations.keys() == {"", "TimeoutError", "WorkerLost"}
    assert durations["TimeoutError"] >= 1.0
    assert (journal.start > start).all()
    assert (journal.start + journal.duration <= time.time()).all()
    assert all(journal.worker)
    assert len(journal) == 20
    assert_replays(run, tmp_path / "journal")


def test_a_slow_result_is_written_before_its_chunk_goes_on(tmp_path):
    calls, path = [], tmp_path / "journal"

    def function(x):
        calls.append(x)
        if len(calls) == 100:
            time.sleep(0.01)
        elif len(calls) == 101:
            for _ in range(3000):
                if len(og.read_journal(path)) == 100:
                    break
                time.sleep(0.01)
            else:
                return None
        return x @ x

    run = new(function, es(mu=4, lam=50), 150, journal=path)
    with ThreadPoolExecutor(1) as executor:
        assert run.execute(og.ParallelEngine(executor=executor, min_seconds=0)).failures == 0
