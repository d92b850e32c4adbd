"""Failed saves, contested files, exits and failed rows cost no finished work."""

import os
import pickle
import signal
import sys
import threading

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, nsga2
from opgraph.base import text
from opgraph.problems import Sphere

BOX = og.Real(-5, 5, n=3)


def new(problem=None, seed=1, **options):
    stop = og.Stop(generations=6)
    return og.Run(es(mu=3, lam=6), problem or Sphere(3), seed=seed, stop=stop, **options)


@pytest.mark.parametrize("returns", [True, False])
def test_a_failed_save_warns_and_only_the_last_raises(tmp_path, returns):
    home, away = tmp_path / "home", tmp_path / "away"
    home.mkdir()

    def move(run):
        if run.generations == 2:
            home.rename(away)
        if run.generations == 5 and returns:
            away.rename(home)

    run, checkpoint = new(), og.Checkpoint(home / "run.ckpt", generations=1)
    with pytest.warns(UserWarning, match="The run goes on") as caught:
        try:
            run.execute(checkpoint=checkpoint, callback=move)
        except og.CheckpointError as error:
            assert not returns and error.run is run
        else:
            assert returns and og.load(checkpoint.path).finished
    assert len(caught) == 1
    assert run.finished and run.result.fun == new().execute().fun


def test_a_second_run_is_refused_the_path(tmp_path):
    path, refused = tmp_path / "run.ckpt", []

    def intrude(run):
        run.save(path)
        for attempt in (lambda: new(seed=2).execute(checkpoint=path), lambda: new().save(path)):
            with pytest.raises(og.CheckpointError, match="Another run") as error:
                attempt()
            refused.append(error)

    new().execute(checkpoint=path, callback=intrude)
    assert len(refused) == 12 and og.load(path).seed == 1
    assert os.listdir(tmp_path) == ["run.ckpt"]


def test_a_save_waits_for_a_reader_as_on_windows(tmp_path, monkeypatch):
    replace, refusals = os.replace, [PermissionError(13, "Access is denied")] * 2

    def shared(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", shared)
    new().save(tmp_path / "run.ckpt")
    assert og.load(tmp_path / "run.ckpt").seed == 1


def test_the_hint_is_quoted_for_the_systems_shell(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert text.quoted(r"C:\runs\a.ckpt") == r"C:\runs\a.ckpt"
    assert text.quoted(r"C:\my runs\a.ckpt") == r'"C:\my runs\a.ckpt"'


def test_an_error_carries_its_run_but_pickles_without_it():
    lock = threading.Lock()
    run = new(og.Problem(lambda x: lock and 1 / 0, BOX))
    with pytest.raises(og.EvaluationError) as caught:
        run.execute()
    assert caught.value.run is run
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.run, copy.node, str(copy)) == (None, caught.value.node, str(caught.value))


def test_sys_exit_fails_an_evaluation():
    problem = og.Problem(lambda x: sys.exit() if x[0] < 0 else x @ x, BOX)
    with pytest.raises(og.EvaluationError, match="sys.exit"):
        new(problem).execute()
    result = new(problem, on_failure=og.OnFailure(then="worst")).execute()
    assert result.finished and result.failures


def test_the_programs_own_signal_handler_may_exit():
    previous = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    problem = og.Problem(lambda x: signal.raise_signal(signal.SIGTERM), BOX)
    try:
        with pytest.raises(SystemExit):
            new(problem, on_failure=og.OnFailure(then="worst")).execute()
    finally:
        signal.signal(signal.SIGTERM, previous)


@pytest.mark.parametrize("objectives", [1, 2, 4])
@pytest.mark.parametrize("constraints", [0, 1, 2, 4])
@pytest.mark.parametrize("told", [False, True])
def test_none_marks_a_failed_row(objectives, constraints, told):
    def values(rows):
        quality = [
            None if i == 1 else list(x[0] + np.arange(objectives)) for i, x in enumerate(rows)
        ]
        g = [None if i == 1 else [-1.0] * constraints for i in range(len(rows))]
        return (quality, g) if constraints else quality

    problem = og.Problem(
        values, BOX, objectives=objectives, constraints=constraints, vectorized=True
    )
    graph = es(mu=4) if objectives == 1 else nsga2(mu=4)
    run = og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=4))
    if told:
        answer = values(run.ask())
        run.tell(*(answer if constraints else [answer]))
    else:
        run.execute()
    assert (run.result.failures, run.result.feasible) == (1, True)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_policy_retries_none(vectorized):
    seen = set()

    def flaky(x):
        first = x.tobytes() not in seen and x[0] > 0
        seen.add(x.tobytes())
        return None if first else x @ x

    function = (lambda rows: [flaky(x) for x in rows]) if vectorized else flaky
    problem = og.Problem(function, BOX, vectorized=vectorized)
    result = new(problem, on_failure=og.OnFailure(retries=1)).execute()
    assert result.retries and not result.failures
    assert result.fun == new(og.Problem(lambda x: x @ x, BOX)).execute().fun


@pytest.mark.parametrize("limit", ["generations", "stagnation"])
def test_a_limit_that_nothing_counts_is_refused(limit):
    graph = og.Graph([op.CreateSubScopes(count=2, into="all"), og.ForEach(es(), over="all")])
    with pytest.raises(og.GraphError, match=f"{limit}.*never take effect"):
        og.Run(graph, Sphere(3), stop=og.Stop(evaluations=100, **{limit: 5}))


def test_a_result_pickles_whatever_its_objective_is():
    lock = threading.Lock()
    for function, travels in [(lambda x: x @ x, True), (lambda x: lock and x @ x, False)]:
        result = new(og.Problem(function, BOX, name="mine")).execute()
        copy = pickle.loads(pickle.dumps(result))
        assert (copy.fun, copy.history, copy.problem.name) == (result.fun, result.history, "mine")
        assert (copy.problem.function is not None) == travels
