import concurrent.futures as futures
import multiprocessing
import os
import signal
import threading
import time

import numpy as np
import psutil
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es
from opgraph.problems import Rastrigin, Sphere
from opgraph.testing import assert_same

BOX = og.Real(-5, 5, n=3)


@pytest.fixture(scope="module")
def engine():
    with og.ParallelEngine(workers=2, min_seconds=0) as shared:
        yield shared


def new(function, evaluations=45, policy=None, **options):
    problem = og.Problem(function, BOX, **options)
    stop = og.Stop(evaluations=evaluations)
    return og.Run(es(mu=5, lam=20), problem, seed=1, stop=stop, on_failure=policy)


def sequential(function=lambda x: x @ x, **options):
    run = new(function, **options)
    run.execute()
    return run


def logging_to(path, seconds=0.0):
    class Logged:
        def __call__(self, x):
            time.sleep(seconds * (1 + (x[0] > 0)))
            self.note("call")
            return x @ x

        def __getstate__(self):
            return True

        def __setstate__(self, _):
            self.note("load")

        def note(self, what):
            with open(path, "a") as file:
                file.write(f"{what} {os.getpid()}\n")

    return Logged()


def pids(path, what):
    return [int(line.split()[1]) for line in path.read_text().splitlines() if line.startswith(what)]


def test_slow_objectives_go_to_workers_which_get_the_problem_once(tmp_path):
    run = new(logging_to(tmp_path / "log", 0.015))
    run.execute(og.ParallelEngine(workers=2))
    assert_same(run, sequential())
    calls, loads = pids(tmp_path / "log", "call"), pids(tmp_path / "log", "load")
    assert len(calls) == 45
    assert sorted(loads) == sorted(set(calls) - {os.getpid()})
    assert len(loads) == 2
    assert not any(map(psutil.pid_exists, loads))


def test_a_slow_objective_stays_away_for_single_rows_and_after_a_quick_answer():
    threads = []

    def function(x):
        threads.append(threading.current_thread())
        time.sleep(0 if len(threads) in (3, 4) else 0.03)
        return x @ x

    run = og.Run(es(mu=1, lam=1), og.Problem(function, BOX), stop=og.Stop(evaluations=7))
    with futures.ThreadPoolExecutor(2) as executor:
        run.execute(og.ParallelEngine(executor=executor))
    assert [thread is threading.current_thread() for thread in threads] == [True] + [False] * 6


@pytest.mark.parametrize(
    "problem", [Rastrigin(20, rotation=True), og.Problem(lambda x: x @ x, BOX)]
)
def test_cheap_objectives_stay_in_the_process(problem):
    class Refusing(futures.Executor):
        def submit(self, *args):
            raise AssertionError

    engine = og.ParallelEngine(executor=Refusing(), min_seconds=0.5)
    assert og.Run(es(), problem, stop=og.Stop(generations=20)).execute(engine).generations == 20


def check_executor(executor, tmp_path):
    run = new(logging_to(tmp_path / "log", 0.002), 85)
    run.execute(og.ParallelEngine(executor=executor, min_seconds=0))
    assert_same(run, sequential(evaluations=85))
    assert len(pids(tmp_path / "log", "call")) == 85
    loads = pids(tmp_path / "log", "load")
    assert executor.submit(abs, -1).result() == 1
    return loads


def test_standard_executors(tmp_path_factory):
    with futures.ThreadPoolExecutor(3) as threads:
        assert len(check_executor(threads, tmp_path_factory.mktemp("threads"))) <= 3
    with futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        loads = check_executor(processes, tmp_path_factory.mktemp("processes"))
    assert 0 < len(loads) == len(set(loads))


def dying_once(marker):
    def function(x):
        if x[0] > 0 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x @ x

    return function


def test_a_killed_workers_rows_are_redone(engine, tmp_path):
    run = new(dying_once(tmp_path / "died"))
    run.execute(engine)
    assert (tmp_path / "died").exists()
    assert_same(run, sequential())


def test_a_solution_that_always_kills_is_given_up(engine, tmp_path):
    log = logging_to(tmp_path / "log")

    def deadly(x):
        if not x.any():
            log.note("death")
            os._exit(1)
        return log(x)

    run = new(deadly, 5, initial=np.zeros(3))
    with pytest.raises(og.EvaluationError, match="worker died") as caught:
        run.execute(engine)
    assert (caught.value.solution.tolist(), len(pids(tmp_path / "log", "death"))) == ([0, 0, 0], 3)
    # A failure starts no further row, so how many the other worker has done depends on its speed.
    assert run.evaluations == len(pids(tmp_path / "log", "call"))


def test_a_timeout_counts_as_a_failure(engine):
    policy = og.OnFailure(timeout=1.0, retries=1, then="worst")
    run = new(lambda x: x @ x if x.any() else time.sleep(600), 25, policy, initial=np.zeros(3))
    result = run.execute(engine)
    assert (result.evaluations, result.failures, result.retries) == (25, 1, 1)


def test_an_error_brings_its_traceback(engine):
    class Odd(Exception):
        def __init__(self, a, b):
            super().__init__(f"{a} and {b}")
            self.lock = threading.Lock()

    def simulate_badly(x):
        if x[0] > 0:
            raise Odd(1, 2)
        return x @ x

    run = new(simulate_badly)
    with pytest.raises(og.EvaluationError, match="Odd: 1 and 2") as caught:
        run.execute(engine)
    assert "in simulate_badly\n    raise Odd(1, 2)" in str(caught.value.__cause__.__cause__)
    assert caught.value.solution[0] > 0
    run.on_failure = og.OnFailure(then="worst")
    run.execute(engine)
    assert_same(run, sequential(lambda x: np.nan if x[0] > 0 else x @ x))


def test_noise_does_not_depend_on_the_worker(engine):
    run = new(lambda x, rng: x @ x + rng.normal())
    run.execute(engine)
    assert_same(run, sequential(lambda x, rng: x @ x + rng.normal()))


def test_a_pause_in_the_middle_of_a_batch_loses_nothing(engine, tmp_path):
    run = new(logging_to(tmp_path / "log", 0.03))

    def pause_soon():
        while run.evaluations < 7:
            time.sleep(0.002)
        run.pause()

    threading.Thread(target=pause_soon).start()
    assert not run.execute(engine).finished
    assert len(pids(tmp_path / "log", "call")) == run.evaluations
    run.execute(engine)
    assert len(pids(tmp_path / "log", "call")) == 45
    assert_same(run, sequential())


def test_an_unpicklable_objective_is_found_at_the_start():
    lock = threading.Lock()
    run = new(lambda x: lock.locked() + x @ x)
    with pytest.raises(TypeError, match="cannot be pickled"):
        run.execute(og.ParallelEngine(workers=2))
    assert run.evaluations == 0


def run_both(engine, *nodes):
    runs = [og.Run(og.Graph(nodes), Sphere(3), seed=1) for _ in range(2)]
    runs[0].execute()
    runs[1].execute(engine)
    assert_same(*runs)
    return runs[1]


@pytest.mark.parametrize("min_seconds", [0, 0.01])
def test_branches_go_to_workers_whole(tmp_path, min_seconds):
    log = logging_to(tmp_path / "log", 0.01)

    @og.operator(writes="solution")
    def polish(solution, rng):
        log(solution)
        return solution * rng.random()

    each = og.ForEach(og.Loop([polish(), op.Count(name="rounds")], times=2))
    engine = og.ParallelEngine(workers=2, min_seconds=min_seconds)
    run = run_both(engine, op.Create(count=7), og.Loop(each, times=2))
    assert run.scope["population/rounds"].tolist() == [4] * 7
    assert len(pids(tmp_path / "log", "call")) == 2 * 28
    assert len(set(pids(tmp_path / "log", "call"))) == 3


def test_branches_that_share_a_variable_or_fail_behave_as_in_sequence(engine):
    groups = op.CreateSubScopes(count=5, into="groups")
    run = run_both(engine, groups, og.ForEach(op.Count(name="/total"), over="groups"))
    assert run.scope["total"] == 5
    graph = og.Graph([groups, og.ForEach({"bad": og.operator(lambda: 1 / 0)()}, over="groups")])
    with pytest.raises(og.NodeError, match="for_each/bad.*ZeroDivision"):
        og.Run(graph, Sphere(3)).execute(engine)
