"""Spans against the same nodes run one by one."""

import signal

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms, registry
from opgraph import operators as op
from opgraph.problems import ZDT1, Rastrigin, Sphere
from opgraph.run import search_of
from opgraph.runtime.spans import chain, sources
from opgraph.testing import assert_same, sample_problems

SPLICED = {
    "islands": lambda: algorithms.with_islands(algorithms.ga(mu=6), interval=2),
    "restarts": lambda: algorithms.with_restarts(algorithms.cma_es(), bipop=True),
    "sequence": lambda: algorithms.in_sequence((algorithms.pso(), 0.4), algorithms.cma_es()),
    "lagrangian": lambda: algorithms.with_augmented_lagrangian(algorithms.es(mu=3, lam=9)),
    "local search": lambda: algorithms.with_local_search(algorithms.es(mu=3, lam=9)),
    "rows": lambda: algorithms.es(mu=2, lam=4).insert_after(
        "evaluate",
        og.ForEach({"steps": og.Loop([op.DefaultMutation(), op.Evaluate()], 2)}, "offspring"),
        name="search",
    ),
}

pytestmark = pytest.mark.usefixtures("hits")


def twins(graph, problem, stop, **options):
    """Return a run with spans and one without."""
    fused, single = (og.Run(graph, problem, seed=3, stop=stop, **options) for _ in range(2))
    program = search_of(single).program
    program.with_spans = program.steps
    return fused, single


def assert_spans_change_nothing(graph, problem, stop, **options):
    runs = twins(graph, problem, stop, **options)
    for run in runs:
        run.execute()
    assert_same(*runs)
    assert list(runs[0].scope) == list(runs[1].scope)


def assert_none_counts_as_patched():
    found = [plan._bindings for plan in chain._shared.values()]
    assert not any(each.are_patched for each in found if each)


@pytest.mark.parametrize(
    ("graph", "problem"),
    [
        (algorithms.simulated_annealing(), Rastrigin(4)),
        (algorithms.one_plus_one_es(), Sphere(4)),
        (algorithms.cma_es(), Sphere(3)),
        (algorithms.os_es(mu=4, rho=2, batch_size=3), Sphere(3)),
        (algorithms.sms_emoa(mu=8), ZDT1(4)),
    ],
    ids=["annealing", "one plus one", "cma", "offspring selection", "sms"],
)
def test_the_small_batches_run_wholly_in_spans(graph, problem, hits):
    assert_spans_change_nothing(graph, problem, og.Stop(evaluations=500))
    assert np.mean(hits[-50:]) > 0.9
    assert_none_counts_as_patched()
    spans = [span for plan in chain._shared.values() for span in plan.spans]
    assert all(span.tree is not None for span in spans if span.traces or span.patience == np.inf)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*registry.entries("algorithms"), *SPLICED])
def test_every_algorithm_has_the_same_bits(name):
    graph = {**registry.entries("algorithms"), **SPLICED}[name]()
    for problem in sample_problems(graph).values():
        assert_spans_change_nothing(graph, problem, og.Stop(generations=14, evaluations=1000))
    assert_none_counts_as_patched()


def test_large_batches_are_left_to_single_nodes(hits):
    assert_spans_change_nothing(algorithms.ga(mu=40), Sphere(1000), og.Stop(generations=6))
    assert hits and not any(hits)


def test_failures_and_a_thinned_history_take_other_paths():
    problem = og.Problem(lambda x: np.nan if x[0] > 1 else float(x @ x), og.Real(-3, 3, 3))
    for graph in (algorithms.threshold_accepting(), algorithms.es(mu=2, lam=3, plus=True)):
        assert_spans_change_nothing(graph, problem, og.Stop(evaluations=300), history_every=3)


def test_a_users_operator_splits_a_span_and_runs_once_a_pass(hits):
    calls = []

    @og.operator(writes="solution")
    def halve(solution):
        calls.append(len(solution))
        return solution / 2

    graph = algorithms.es(mu=2, lam=4).insert_after("recombine", halve())
    assert_spans_change_nothing(graph, Sphere(3), og.Stop(generations=30))
    assert (len(calls), sum(hits) > 75) == (2 * 30, True)


def test_a_users_mutation_inside_a_built_in_one_is_never_traced():
    calls = []

    class Counting(op.Mutation):
        def mutate(self, solutions, rng, space):
            calls.append(1)
            return solutions

    graph = algorithms.es(mu=2, lam=4, mutation=op.MultiMutation(operators=[Counting()]))
    og.Run(graph, Sphere(3), seed=1, stop=og.Stop(generations=30)).execute()
    assert len(calls) == 30


def test_a_later_run_reuses_the_spans_only_on_a_like_problem(hits):
    graph, stop = algorithms.es(mu=2, lam=4), og.Stop(generations=20)
    for low, maximize in [(-1, False), (-1, False), (0.5, False), (-1, True)]:
        problem = og.Problem(lambda x: float(x @ x), og.Real(low, 2, 3), maximize=maximize)
        hits.clear()
        assert_spans_change_nothing(graph, problem, stop)
    assert len({id(plan.space) for plan in chain._shared.values()}) == 3


def test_an_error_names_its_node_and_leaves_the_state_of_single_nodes(hits):
    runs = twins(algorithms.one_plus_one_es(), Sphere(3), og.Stop(generations=20))
    for run in runs:
        run.execute()
        run.scope["sigma"] = -1.0
        with pytest.raises(og.NodeError, match="generations/mutate.*sigma must lie in"):
            run.execute(stop=og.Stop(generations=40))
    assert_same(*runs)
    assert any(hits)


def test_an_error_in_a_kernel_rewinds_the_generator():
    runs = twins(algorithms.es(mu=2, lam=4), Sphere(3), og.Stop(generations=20))
    for run in runs:
        run.execute()
        run.scope["population/sigma"] = np.ones((2, 5))
        with pytest.raises(og.NodeError, match="generations/mutate"):
            run.execute(stop=og.Stop(generations=40))
    assert_same(*runs)


def test_edits_between_generations_are_seen():
    def edit(run):
        if run.scope["generation"] % 7 == 0:
            run.scope["lam"] += 1
            run.scope["population/age"] = np.arange(2.0)

    runs = twins(algorithms.es(mu=2, lam=4), Sphere(3), og.Stop(generations=40))
    for run in runs:
        run.execute(callback=edit)
    assert_same(*runs)


@pytest.mark.skipif(not hasattr(signal, "SIGUSR1"), reason="needs a spare signal")
def test_an_error_from_a_signal_handler_is_not_swallowed():
    def alarm(*_):
        raise TimeoutError

    run = og.Run(algorithms.es(mu=2, lam=4), Sphere(3), seed=1, stop=og.Stop(generations=20))
    run.execute()
    for plan in chain._shared.values():
        plan.spans[0].function = lambda *_: signal.raise_signal(signal.SIGUSR1)
    previous = signal.signal(signal.SIGUSR1, alarm)
    try:
        with pytest.raises(og.NodeError, match="TimeoutError"):
            run.execute(stop=og.Stop(generations=40))
    finally:
        signal.signal(signal.SIGUSR1, previous)


def test_a_source_file_that_has_changed_is_not_followed(tmp_path):
    old, new = "def double(x):\n    return 2 * x\n", "def double(x):\n    return 3 * x\n"
    for name, on_disk in [("same.py", old), ("edited.py", new)]:
        (tmp_path / name).write_text(on_disk)
        exec(compile(old, str(tmp_path / name), "exec"), made := {})
        assert (sources.definition(made["double"].__code__) is None) == (on_disk != old)
