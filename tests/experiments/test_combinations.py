"""A study file builds the combinations that Python does."""

import pytest

import opgraph as og
from opgraph import algorithms
from opgraph.algorithms import (
    cma_es,
    es,
    ga,
    in_portfolio,
    in_sequence,
    with_async,
    with_islands,
    with_local_search,
)
from opgraph.experiments.planning.built_ins import snapshot

SEQUENCE = in_sequence((ga(mu=6), og.Stop(evaluations=20)), (es(), 0.5), cma_es())


@pytest.mark.parametrize(
    ("entry", "graph"),
    [
        ('"in_sequence((ga(mu=6), Stop(evaluations=20)), (es, 0.5), cma_es())"', SEQUENCE),
        (
            '{ use = "in_sequence", stages = [[{ use = "ga", mu = 6 }, { evaluations = 20 }], '
            '["es", 0.5], "cma_es"] }',
            SEQUENCE,
        ),
        ('{ use = "in_portfolio", members = ["ga", "es"] }', in_portfolio(ga(), es())),
        ('"in_portfolio(auto(batch=2), es)"', in_portfolio(algorithms.auto(batch=2), es())),
        ('"with_islands([ga(), es()])"', with_islands([ga(), es()])),
        (
            '{ use = "ga", splices = [{ use = "with_local_search", search = "cma_es" }] }',
            with_local_search(ga(), cma_es()),
        ),
        (
            '{ use = "ga", splices = [{ use = "with_async", in_flight = 4 }] }',
            with_async(ga(), in_flight=4),
        ),
    ],
)
def test_a_file_gives_the_graph_and_the_key_of_python(entry, graph, study, run, tmp_path):
    (tmp_path / "s.toml").write_text(
        f'folder = "results"\nrepetitions = 1\nstop.evaluations = 50\nproblems = ["Sphere(n=3)"]\n'
        f"algorithms = [{entry}]"
    )
    (first,) = run(og.Experiment.from_file(tmp_path / "s.toml")).runs
    (second,) = run(study(algorithms={"G": graph}, repetitions=1)).runs
    assert (first.seed, first.seconds) == (second.seed, second.seconds)


def test_every_splice_finds_a_host():
    splices = {name for name in algorithms.__all__ if name.startswith("with_")}
    assert {name for name, graph in snapshot().items() if "host" in graph} == splices
