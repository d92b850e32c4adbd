"""Moves, edits and views of a run."""

import time

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import cma_es, es, ga, in_sequence, nsga2, os_es, with_islands
from opgraph.problems import CVRP, DTLZ2, TSP, Sphere
from opgraph.testing import assert_same
from opgraph.ui import stepper

PLACES = np.random.default_rng(0).random((6, 2))


def opened(user, graph, problem=None, **limits):
    run = og.Run(graph, problem or Sphere(3), seed=1, stop=og.Stop(**limits))
    user.workspace.open_run(run)
    return run


def plots(user, **view_state):
    return {plot["key"]: plot for plot in user.see(**view_state)["plots"]}


def series(plot):
    return {its["name"]: its for its in plot["series"]}


@pytest.mark.parametrize(
    "graph", [os_es(mu=4), with_islands(es(mu=2, lam=4)), in_sequence(es(mu=2, lam=4), cma_es())]
)
def test_no_moves_and_looks_change_a_bit(user, graph, monkeypatch):
    monkeypatch.setattr(stepper, "_TURN", 0.002)
    monkeypatch.setattr(stepper, "_ALLOWANCE", 0.001)
    run = opened(user, graph, evaluations=600)
    for name in np.random.default_rng(0).choice(["step", "step", "back", "generation"], 12):
        user.move(str(name))
        user.see()
    user.begin("move", name="run")
    while user.workspace.worker.owner is not None:
        user.workspace.debugger.look()
        user.see()
        time.sleep(0.002)
    plain = og.Run(graph, Sphere(3), seed=1, stop=run.stop)
    plain.execute()
    assert_same(run, plain)


def test_a_pause_of_a_fast_run_leaves_steps_to_go_back_over(user):
    run = opened(user, es(mu=2, lam=4))
    user.begin("move", name="run")
    with pytest.raises(RuntimeError, match="Pause it first"):
        user.begin("evaluate", line="lam = 5")
    while run.generations < 300:
        time.sleep(0.005)
    user.do("pause")
    assert user.see()["controls"]["behind"] > 0
    shares = user.see()["graph"]["shares"]
    assert shares["generations"] == 1
    assert 1.5 < sum(shares.values()) <= 2.01  # The loop's own instructions are in no inner node.


def test_replaying_calls_no_objective(user):
    calls = []
    problem = og.Problem(lambda x: calls.append(x) or x[0], og.Real(0, 1, n=1))
    run = opened(user, es(mu=2, lam=4), problem, generations=20)
    user.do("record", everything=True)
    user.move("run")
    user.do("move", name="seek", position=0)
    user.do("record", everything=False)
    assert run.evaluations == 0
    user.move("run")
    assert len(calls) == run.evaluations == 82


def test_stepping_keeps_the_journal_whole(user, tmp_path):
    run = og.Run(es(mu=2, lam=4), Sphere(2), seed=1, journal=tmp_path / "j")
    run.stop = og.Stop(generations=3)
    user.workspace.open_run(run)
    user.move(*["step"] * 10, "back", "back", "run")
    assert len(og.read_journal(tmp_path / "j")) == 14


def test_the_table_is_the_population_sorted_with_its_old_values(user):
    run = opened(user, es(mu=5, lam=60), Sphere(20))
    user.do("toggle_breakpoint", node="generations/mutate")
    user.move("run")
    old = run.scope["offspring/solution"]
    user.move("step")
    new = run.scope["offspring/solution"]
    table = user.see(sort="solution\nx9", descending=True, row=20, rows=20, entry=8)["table"]
    rows = sorted(range(60), key=lambda row: -new[row, 9])[20:40]
    assert (table["path"], table["rows"]) == ("offspring", rows)
    column = table["columns"][1]
    assert column["name"] == "x9"
    assert [float(cell[1]) for cell in column["cells"]] == new[rows, 9].tolist()
    assert [cell[2] for cell in column["cells"]] == [f"{value:.6g}" for value in old[rows, 9]]
    links = series(plots(user, x="x3", y="x9")["family"])["last step"]
    assert (links["x"][::2], links["y"][1::2]) == (old[:, 3].tolist(), new[:, 9].tolist())


def test_entries_are_edited_under_their_names(user):
    space = {"n": og.Integer(1, 5), "how": og.Choice(["a", "b"]), "order": og.Permutation(3)}
    run = opened(user, es(mu=2, lam=2), og.Problem(lambda x: x["n"], space))
    user.move("generation")
    names = [column["name"] for column in user.see()["table"]["columns"]]
    assert names[:6] == ["quality", "n", "how", "order[0]", "order[1]", "order[2]"]
    for entry, text in enumerate(["99", "b", "2", "0"]):
        user.do("set_entry", path="population/solution", row=1, entry=entry, text=text)
    value = run.problem.space.to_value(run.scope["population/solution"][1])
    assert (value["n"], value["how"], value["order"].tolist()) == (5, "b", [2, 0, 1])
    with pytest.raises(ValueError, match="Choose from: a, b"):
        user.do("set_entry", path="population/solution", row=1, entry=1, text="c")
    with pytest.raises(TypeError, match="holds numbers"):
        user.do("set_entry", path="population/quality", row=1, entry=0, text="'c'")
    user.do("set_variable", path="lam", text="2 * lam")
    assert user.do("evaluate", line="lam == 4") == "True"


def test_an_individuals_branch_is_in_the_tree(user):
    each = og.ForEach([op.NormalMutation()], over="population")
    opened(user, og.Graph({"create": op.Create(count=3), "each": each}))
    user.move("step", "step", "step")
    changes = {line["path"]: line.get("change") for line in user.see()["tree"]["lines"]}
    assert (changes["population/0/solution"], changes["population/1/solution"]) == ("wrote", None)


def test_curves_are_the_history_and_step_sizes_follow_a_step_back(user):
    run = opened(user, os_es(mu=4), generations=6)
    user.do("record", everything=True)
    user.move("run")
    shown, history = plots(user, recorded="success_ratio"), run.result.history
    assert series(shown["quality"])["average"]["y"] == history["average"].tolist()
    assert shown["pressure"]["series"][0]["y"] == history["selection_pressure"].tolist()
    assert shown["recorded"]["series"][0]["y"] == history["success_ratio"].tolist()
    assert series(shown["sigma"])["largest"]["y"][-1] == run.scope["population/sigma"].max()
    user.do("move", name="seek", position=30)
    assert series(plots(user)["sigma"])["largest"]["x"][-1] <= run.evaluations


@pytest.mark.parametrize(("objectives", "kind"), [(2, None), (3, "space"), (4, "parallel")])
def test_fronts(user, objectives, kind):
    run = opened(user, nsga2(mu=8), DTLZ2(objectives=objectives), generations=1)
    user.move("run")
    plot = plots(user)["front"]
    found = series(plot)["found"]
    assert plot.get("kind") == kind
    assert np.array_equal(found.get("rows") or np.c_[found["x"], found["y"]], run.result.front)


@pytest.mark.parametrize("problem", [TSP(PLACES), CVRP(PLACES, demands=[0, *[1] * 5], capacity=2)])
def test_tours_are_closed_and_visit_every_place(user, problem):
    opened(user, ga(mu=4), problem)
    user.move("generation")
    ways = [its for its in plots(user)["map"]["series"] if its["mark"] == "tour"]
    assert all(way["x"][0] == way["x"][-1] for way in ways)
    assert {x for way in ways for x in way["x"]} == set(PLACES[:, 0])


def test_failed_evaluations_are_shown(user):
    opened(user, es(mu=2, lam=4), og.Problem(lambda x: None, og.Real(0, 1, n=2)), generations=2)
    user.move("run")
    assert user.see(sort="quality\nquality", y="quality")["controls"]["figures"]["failed"] == "10"


def test_a_crash_of_the_objective_is_got_past_with_another_policy(user):
    problem = og.Problem(lambda x: 1 / int(x[0] > 0.5), og.Real(0, 1, n=1))
    run = opened(user, es(mu=8, lam=8), problem)
    user.move("generation")
    failure = user.see()["graph"]["failure"]
    assert failure["node"] == "evaluate_initial"
    assert "ZeroDivisionError" in failure["message"]
    assert "test_debugging.py" in failure["traceback"]
    user.do("limit", limits={"generations": "1", "target": " ", "then": "worst"})
    user.move("run")
    assert (user.see()["controls"]["status"], run.evaluations) == ("finished", 16)


def test_each_stage_of_a_fast_run_has_a_share_of_the_time(user, monkeypatch):
    monkeypatch.setattr(stepper, "_ALLOWANCE", -1.0)
    monkeypatch.setattr(stepper, "_TURN", 1000.0)
    stage = es(mu=2, lam=4), og.Stop(generations=10)
    run = opened(user, in_sequence(stage, stage, es(mu=2, lam=4)), generations=30)
    user.move("run")
    timed = [path for path in user.see()["graph"]["shares"] if path.endswith("/mutate")]
    assert len(timed) == 3
    plain = og.Run(run.graph, run.problem, seed=1, stop=run.stop)
    plain.execute()
    assert_same(run, plain)
