"""What graphs declare, or are taken to mean: starts, immigrants, slots and sizes."""

import copyreg
import pickle

import attrs
import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph import testing
from opgraph.problems import ZDT1, Sphere

ROWS = np.random.default_rng(0).uniform(-5, 5, (60, 3))
STOPPING = op.Assign(values={"stop_reason": "enough"})


def done(graph, problem=None, **limits):
    run = og.Run(graph, problem or Sphere(3), seed=1, stop=og.Stop(**limits))
    run.execute()
    return run


def sphere(**options):
    return og.Problem(lambda x: (x**2).sum(axis=1), og.Real(-5, 5, n=3), vectorized=True, **options)


@pytest.mark.parametrize("name", ["de", "undeclared de", "pso", "undeclared pso"])
def test_hand_written_graphs_combine(hand_written, name):
    testing.check_contract(hand_written[name], Sphere(3))
    linked, apart = (
        done(al.with_islands(hand_written[name], interval=interval), generations=8)
        for interval in (2, 99)
    )
    assert linked.result.history != apart.result.history
    assert [len(island["population"]) for island in linked.scope["islands"].children] == [8] * 4


def test_the_checks_find_a_broken_contract(hand_written):
    de, comma = hand_written["de"], al.es(mu=4, lam=8)
    for graph, message in [
        (de.with_contract(og.Contract(admit=op.Skip())), "immigrants"),
        (de.with_contract(og.Contract(slots=True, sizes=())), "size_factor"),
        (de.replace("create", op.Create(count=8, use_initial=False)), "initial"),
        (comma.with_contract(og.Contract(steady={})), "steady"),
        (comma.with_contract(og.Contract(slots=True)), "8 children for 4"),
    ]:
        with pytest.raises(AssertionError, match=message):
            testing.check_contract(graph, Sphere(3))


@pytest.mark.parametrize(
    ("graph", "path", "size"),
    [
        (al.es(mu=5), "population", 5),
        (al.simulated_annealing(), "population", 1),
        (al.with_islands(al.ga(mu=7)), "islands/3/population", 7),
        (al.in_portfolio(al.ga(mu=7), al.es(mu=3)), "members/1/population", 3),
        (og.Graph([op.Create(count=9), op.Evaluate(), og.Loop(op.Skip())]), "population", 9),
    ],
)
def test_all_starting_rows_are_evaluated_once_and_the_best_take_the_places(graph, path, size):
    run = done(graph, sphere(initial=ROWS), generations=0)
    best = ROWS[np.argsort((ROWS**2).sum(axis=1))[:size]]
    np.testing.assert_array_equal(run.scope[f"{path}/solution"], best)
    assert run.evaluations == 60
    known = sphere(initial=ROWS, initial_quality=(ROWS**2).sum(axis=1))
    assert done(graph, known, generations=0).evaluations == 0


def test_surplus_starting_rows_keep_the_guarantee_and_do_not_return_with_a_restart():
    restarted = al.with_restarts(al.es(mu=2, lam=4).insert_after("analyze", STOPPING))
    testing.check_extending(al.with_islands(restarted, islands=2), sphere(initial=ROWS))
    testing.check_saving(al.es(mu=2, lam=4), sphere(initial=ROWS))
    assert done(restarted, sphere(initial=ROWS), generations=2).evaluations == 60 + 4 + 4 + 8


def test_a_migrant_gets_the_columns_that_it_lacks_from_the_receiver():
    graph = al.with_islands([al.ga(mu=20), al.es(mu=5, lam=5, plus=True)], interval=1, migrants=5)
    run = done(graph, generations=12)
    sent = run.scope["islands/1/population"]
    assert not run.result.failures and np.isfinite(sent["sigma"]).all()
    assert "sigma" not in run.scope["islands/0/population"].vars


@pytest.mark.parametrize("kept", ["rows", "population"])
def test_a_users_archive_is_left_on_its_island(kept):
    @og.operator(writes="archive", on=".")
    def remember(population):
        rows = population["solution"]
        return rows if kept == "rows" else og.Population({"solution": rows})

    run = done(al.with_islands(al.es().insert_after("select_survivors", remember())), generations=2)
    assert "archive" not in run.scope and len(run.scope["islands/0/archive"]) == 10


def test_the_front_of_mixed_islands_has_archives_and_populations():
    run = done(al.with_islands([al.paes(), al.nsga2(mu=20)], interval=99), ZDT1(3), generations=30)
    held = [run.scope[f"islands/{path}/quality"] for path in ("0/archive", "1/population")]
    for point in np.concatenate(held):
        assert (run.result.front <= point).all(axis=1).any()


@pytest.mark.parametrize("name", ["de", "undeclared de"])
def test_offspring_selection_keeps_each_child_in_its_slot(hand_written, name):
    @og.operator(on=".")
    def audit(population, offspring):
        assert offspring["slot"].tolist() == list(range(8))
        assert (offspring["success"] == (offspring["quality"] < population["quality"])).all()
        assert offspring["success"].sum() >= 6

    graph = al.with_offspring_selection(hand_written[name], success_ratio=0.75)
    run = done(graph.insert_before("select_survivors", audit()), generations=3)
    assert run.generations == 3 and run.result.history["selection_pressure"].max() > 1
    assert (run.evaluations % 8 != 0) == (name == "de")  # Only declared slots close early.


def test_derived_sizes_follow_a_restart():
    ga = al.ga(mu=10, elites=3).insert_after("analyze", STOPPING)
    assert len(done(al.with_restarts(ga), generations=3).scope["offspring"]) == 40 - 3
    for inner, size in (ga, 37), (al.cma_es().insert_after("analyze", STOPPING), 4 * 7):
        for graph in al.with_islands(inner), al.with_islands([inner, inner]):
            run = done(al.with_restarts(graph), generations=3)
            assert len(run.scope["islands/1/offspring"]) == size


def test_a_tabu_list_does_not_survive_a_restart():
    graph = al.tabu_search(forbid="solutions").insert_after("analyze", STOPPING)
    run = done(al.with_restarts(graph), og.Problem(sum, og.Binary(9)), generations=4)
    assert len(run.scope["tabu"]) == 1


def test_a_second_main_loop_is_refused_unless_it_can_run():
    first, second = al.ga(mu=5).insert_after("analyze", STOPPING), al.es(mu=2, lam=4)
    with pytest.raises(og.GraphError, match="in_sequence"):
        og.Run(og.Graph({"a": first, "b": second}), Sphere(3))
    graph = og.Graph({"a": first, "go_on": op.Remove(name="stop_reason"), "b": second})
    assert done(graph, generations=3).evaluations == 5 + 4 + 2 + 2 * 4


def test_the_contract_survives_edits_and_saving_and_may_be_missing_from_a_pickle():
    graph = al.ga().remove("analyze").insert_after("mutate", op.Skip())
    run = pickle.loads(pickle.dumps(og.Run(graph, Sphere(3))))
    assert run.graph.contract.steady.keys() == al.ga().contract.steady.keys()
    del graph._contract
    assert done(al.with_islands(graph), generations=1).evaluations == 4 * 199
    old = copyreg.__newobj__(op.Restart)
    old.__setstate__({"on": None, "bindings": (), "growth": 2.0, "max_restarts": 9})
    assert attrs.evolve(old) == op.Restart()
