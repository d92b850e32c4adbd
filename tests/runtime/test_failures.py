import itertools

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.testing import assert_same

BOX = og.Real(-5, 5, n=3)


def new(function, policy=None, **options):
    problem = og.Problem(function, BOX, **options)
    return og.Run(
        es(mu=5, lam=20), problem, seed=1, stop=og.Stop(evaluations=100), on_failure=policy
    )


def sphere(x):
    return (x * x).sum(axis=-1)


def failing_on(*numbers):
    calls = itertools.count(1)

    def simulate(x):
        if next(calls) in numbers:
            raise OSError("the simulation crashed")
        return sphere(x)

    return simulate


def undisturbed():
    run = new(sphere)
    run.execute()
    return run


def test_an_exception_pauses_saves_and_keeps_what_is_finished(tmp_path):
    run = new(failing_on(13))
    with pytest.raises(
        og.EvaluationError, match="generations/evaluate.*OSError.*crashed"
    ) as caught:
        run.execute(checkpoint=og.Checkpoint(tmp_path / "run", include_problem=False))
    assert isinstance(caught.value.__cause__, OSError)
    np.testing.assert_array_equal(caught.value.solution, run.scope["offspring/solution"][7])
    assert (run.evaluations, run.finished) == (12, False)
    repaired = og.load(tmp_path / "run", problem=og.Problem(sphere, BOX))
    for resumed in (run, repaired):
        resumed.execute()
        assert_same(resumed, undisturbed())


def test_editing_the_failing_solution_keeps_the_other_results():
    seen = []
    simulate = failing_on(13)
    run = new(lambda x: seen.append(x) or simulate(x))
    with pytest.raises(og.EvaluationError):
        run.execute()
    run.scope["offspring"].children[7]["solution"] = [0, 0, 0]
    assert run.execute(stop=og.Stop(generations=1)).fun == 0
    assert len(seen) == 26


def test_retries_are_counted_apart_from_the_budget():
    result = new(failing_on(8, 9, 50), og.OnFailure(retries=2)).execute()
    assert (result.evaluations, result.retries, result.failures) == (100, 3, 0)
    assert result.fun == undisturbed().result.fun
    with pytest.raises(og.EvaluationError):
        new(failing_on(8, 9, 10), og.OnFailure(retries=2)).execute()


@pytest.mark.parametrize("vectorized", [False, True])
def test_worst_is_the_same_as_nan(vectorized):
    def raising(x):
        if (x[..., 0] > 0).any():
            raise ValueError
        return sphere(x)

    run = new(raising, og.OnFailure(then="worst"), vectorized=vectorized)
    expected = new(lambda x: np.nan if x[0] > 0 else sphere(x))
    assert run.execute().failures == expected.execute().failures > 0
    assert_same(run, expected)


def test_a_noisy_objective_gets_a_stream_per_evaluation():
    draws = []

    def noisy(x, rng):
        draws.append(rng.random())
        return sphere(x) + draws[-1]

    whole, pieces = new(noisy), new(noisy, vectorized=True)
    whole.execute()
    assert len(set(draws)) == 100
    for budget in (3, 41, 100):
        pieces.execute(stop=og.Stop(evaluations=budget))
    assert_same(whole, pieces)


def test_a_timeout_needs_own_workers():
    with pytest.raises(ValueError, match="ParallelEngine"):
        new(sphere, og.OnFailure(timeout=1)).execute()


def test_ask_and_tell_without_an_objective():
    run = new(None)
    with pytest.raises(ValueError, match="Call run.ask"):
        run.tell([1.0])
    with pytest.raises(ValueError, match="no objective"):
        run.execute()
    while not run.finished:
        rows = run.ask()
        np.testing.assert_array_equal(rows, run.ask())
        with pytest.raises(ValueError, match="recorded nothing"):
            run.tell(sphere(rows)[1:])
        run.tell(list(sphere(rows)))
    assert run.ask().shape == (0, 3)
    assert_same(run, undisturbed())
    run.stop = og.Stop(evaluations=101)
    assert len(run.ask()) == 1
    run.tell([None])
    assert run.result.failures == 1


class Brittle(og.Real):
    def to_value(self, row):
        if row[0] > 2:
            raise LookupError("no such part")
        return row.copy()


@pytest.mark.parametrize("lam", [1, 20])
def test_an_error_in_a_spaces_to_value_is_a_failed_evaluation(lam):
    def run(policy):
        problem = og.Problem(lambda x: seen.append(x) or -x[0], Brittle(-5, 5, n=3))
        graph, stop = es(mu=1, lam=lam, plus=True), og.Stop(evaluations=100)
        return og.Run(graph, problem, seed=1, stop=stop, on_failure=policy)

    seen = []
    with pytest.raises(og.EvaluationError, match="LookupError.*no such part"):
        run(None).execute()
    seen.clear()
    result = run(og.OnFailure(then="worst")).execute()
    assert 0 < result.failures == 100 - len(seen)
