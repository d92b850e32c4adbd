"""Threads get copies of an objective's state, and share its tallies."""

import functools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es


class Simulator:
    def __call__(self, x):
        self.x = np.array(x)
        time.sleep(0.001)
        return self.x @ self.x


def closing_over_an_object():
    simulator = Simulator()
    return lambda x: simulator(x)


def closing_over_an_array():
    inputs = np.zeros(3)

    def function(x):
        inputs[:] = x
        time.sleep(0.001)
        return inputs @ inputs

    return function


def closing_over_a_dict():
    state = {}

    def function(x):
        state["x"] = x
        time.sleep(0.001)
        return state["x"] @ state["x"]

    return function


def of_a_script():
    names = {"__name__": "__main__", "model": Simulator()}
    exec("def inner(x): return model(x)\ndef function(x): return inner(x)", names)
    return names["function"]


def opening_a_handle():
    class Lazy(Simulator):
        def __call__(self, x):
            self.handle = threading.Lock()
            return super().__call__(x)

    return Lazy()


def journal(function, threads=4, min_seconds=0):
    problem = og.Problem(function, og.Real(-5, 5, n=3))
    run = og.Run(es(mu=8, lam=16), problem, seed=1, stop=og.Stop(evaluations=40), journal=True)
    with ThreadPoolExecutor(threads) as executor:
        return run.execute(og.ParallelEngine(executor=executor, min_seconds=min_seconds)).journal


@pytest.mark.parametrize(
    "make",
    [
        Simulator,
        lambda: Simulator().__call__,
        lambda: functools.partial(Simulator.__call__, Simulator()),
        lambda: lambda x, model=Simulator(): model(x),  # noqa: B008
        closing_over_an_object,
        closing_over_an_array,
        closing_over_a_dict,
        of_a_script,
        opening_a_handle,
    ],
)
def test_no_thread_sees_anothers_state(make):
    found = journal(make(), min_seconds=1e-4)
    assert len(set(found.worker)) > 2
    assert found.quality.tolist() == [x @ x for x in found.solutions]


def test_tallies_stay_shared_beside_copied_state():
    simulator, calls, seen, counts, last = Simulator(), [], set(), {"calls": 0}, None

    def function(x):
        nonlocal last
        calls.append(x)
        seen.add(last := x.tobytes())
        counts["calls"] = 1
        return simulator(x)

    journal(function)
    assert (len(calls), len(seen), counts, last in seen) == (40, 40, {"calls": 1}, True)
    assert not vars(simulator)


@pytest.mark.parametrize(("threads", "lock"), [(4, threading.Lock()), (1, None)])
def test_what_cannot_or_need_not_be_copied_is_shared(threads, lock):
    class Counting:
        def __init__(self):
            self.lock, self.calls = lock, []

        def __call__(self, x):
            self.calls.append(x)
            return x @ x

    journal(counting := Counting(), threads)
    assert len(counting.calls) == 40
