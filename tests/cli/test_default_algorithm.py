"""Without an algorithm, the command line runs `auto`."""

import json

import opgraph as og
from opgraph.algorithms import auto
from opgraph.problems import Ackley


def test_a_problem_alone_gets_auto(cli):
    found = json.loads(cli("run Ackley n=2 batch=2 --evaluations 60 --seed 1 --json").stdout)
    run = og.Run(auto(batch=2), Ackley(2), seed=1, stop=og.Stop(evaluations=60))
    assert found["best_quality"] == run.execute().fun
    assert "Give a problem" in cli("run es", 2).output


def test_a_problem_file_alone_is_run_and_resumed(cli, folder):
    (folder / "p.toml").write_text('use = "model.py:cost"\nbounds = [[-1, 2], [-1, 2]]')
    cli("run p.toml --evaluations 30 --checkpoint c")
    before = og.load("c")
    cli("resume c --evaluations 3000 --target 1e9")
    assert (before.graph, before.bound_graph) == (auto(), og.load("c").bound_graph)


def test_the_graph_shows_the_choice_for_a_budget(cli):
    assert "Auto()" in cli("graph auto").output
    small, large = (cli(f"graph auto Ackley n=2 --evaluations {b}").output for b in (100, 9000))
    assert "DifferentialMutation" in large and "DifferentialMutation" not in small
