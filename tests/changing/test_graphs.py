"""A run goes on under another graph, and pays for nothing twice."""

import pickle

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph import registry, testing
from opgraph.problems import ZDT1, Rosenbrock, Sphere

ALL = sorted(registry.entries("algorithms"))


class Counted:
    def __init__(self, problem):
        self.inner, self.seen = problem, []
        self.problem = og.Problem(self, problem.space, objectives=problem.objectives)

    def __call__(self, x):
        self.seen.append(x.tobytes())
        return self.inner.evaluate(x)[0]


def after(graph, problem=None, **limits):
    run = og.Run(
        graph, problem or Rosenbrock(4), seed=1, stop=og.Stop(**limits or {"generations": 8})
    )
    run.execute()
    return run


def more(run, generations=3, engine=None):
    return run.execute(engine, stop=og.Stop(generations=run.generations + generations))


def test_a_fork_leaves_its_parent_alone_and_a_seed_makes_it_differ():
    parent = after(al.es(), evaluations=250)
    before = pickle.loads(pickle.dumps(parent))
    stop = og.Stop(evaluations=900)
    plain, two, again, three = (parent.fork(seed=s, stop=stop).execute() for s in (None, 2, 2, 3))
    testing.assert_same(before, parent)
    assert plain.fun == parent.execute(stop=stop).fun
    assert len({plain.fun, two.fun, three.fun}) == 3 and two.fun == again.fun
    assert [(c.kind, c.evaluations) for c in two.changes] == [("seed", 250)]


@pytest.mark.parametrize("way", ["sequential", "debug", "ask", "saved"])
def test_a_run_inside_a_generation_first_ends_that(way):
    new = al.es().replace("mutate", op.CauchyMutation())
    expected = after(al.es(), generations=3).fork(graph=new)
    more(expected)
    run = after(al.es(), evaluations=250).fork(graph=new, stop=og.Stop(generations=6))
    assert (run.graph, run.result.changes) == (new, ())
    if way == "ask":
        while len(rows := run.ask()):
            run.tell(run.problem.evaluate(rows))
    else:
        run = pickle.loads(pickle.dumps(run)) if way == "saved" else run
        run.execute(og.DebugEngine() if way == "debug" else None)
    testing.assert_same(expected, run)
    assert run.result.changes == (og.Change("graph", 310, 3, "the graph has changed mutate"),)


def test_an_operator_that_has_raised_is_replaced_at_once():
    @og.operator(writes="solution")
    def faulty(solution, generation):
        return solution + 0 / (3 - generation)

    graph = al.es().insert_after("mutate", faulty())
    with pytest.raises(og.NodeError) as caught:
        after(graph)
    mended = caught.value.run.fork(graph=graph.replace("faulty", op.Skip()))
    assert mended.execute().fun == after(al.es()).result.fun


CHANGES = {
    "fewer parents": (al.es(), al.es(mu=4)),
    "selection": (al.es(rho=2), al.with_offspring_selection(al.es(rho=2))),
    "no selection": (al.os_es(), al.es()),
    "islands": (al.es(), al.with_islands(al.es(), islands=2)),
    "no islands": (al.with_islands(al.es(), islands=2), al.es()),
    "restarts": (al.cma_es(), al.with_restarts(al.cma_es())),
    "asynchronous": (al.ga(mu=20), al.with_async(al.ga(mu=20), in_flight=3)),
    "angles": (al.es(mu=15), al.msc_es()),
    "smaller swarm": (al.pso(mu=20), al.pso(mu=10)),
    "descent": (al.ga(mu=20), al.quasi_newton()),
    "differences": (al.ga(mu=20), al.de(mu=10)),
    "annealing": (al.de(mu=20), al.simulated_annealing()),
}


@pytest.mark.parametrize("name", CHANGES)
def test_the_change_costs_nothing_and_the_search_goes_on_from_the_best(name):
    old, new = CHANGES[name]
    counted = Counted(Rosenbrock(4))
    parent = after(old, counted.problem)
    best, paid = parent.result.fun, len(counted.seen)
    run = parent.fork(graph=new)
    assert run.execute().evaluations == paid == len(counted.seen)
    assert run.bound_graph == og.Run(new, counted.problem).bound_graph
    homes = [
        s
        for s in (run.scope, run.scope.get("islands/0"))
        if s is not None and "population" in s.vars
    ]
    assert homes[-1]["population/quality"].min() <= parent.scope["population/quality"].min()
    assert more(run, 30).fun < best
    assert run.evaluations == len(counted.seen)


def test_step_sizes_and_distributions_are_kept():
    parent = after(al.es(), generations=20)
    run = parent.fork(graph=al.with_islands(al.es(), islands=2))
    assert np.array_equal(run.scope["islands/1/population/sigma"], parent.scope["population/sigma"])
    parent = after(al.cma_es(), generations=20)
    for graph, home in [
        (al.cma_es(lam=20), ""),
        (al.with_restarts(al.cma_es()), ""),
        (al.with_islands(al.cma_es()), "islands/3/"),
    ]:
        scope = parent.fork(graph=graph).scope
        for name in ("mean", "sigma", "covariance"):
            assert np.array_equal(scope[home + name], parent.scope[name])


def test_a_changed_setting_of_the_set_up_takes_effect_and_is_reported():
    parent = after(al.cma_es())
    run = parent.fork(graph=al.cma_es(sigma=0.003))
    assert run.scope["sigma"] == 0.003
    assert (
        "set up anew" in run.result.changes[0].text and "covariance" in run.result.changes[0].text
    )
    larger = parent.fork(graph=al.cma_es(lam=20))
    before = more(larger, 1).evaluations
    assert more(larger, 1).evaluations == before + 20
    plain = after(al.os_es()).fork(graph=al.es())
    before = plain.evaluations
    assert more(plain, 1).evaluations == before + 100
    stricter = after(al.os_es()).fork(graph=al.os_es(comparison_factor=0.9))
    more(stricter, 1)
    assert stricter.scope["comparison_factor"] == 0.9


def test_a_larger_population_pays_only_for_its_new_members():
    counted = Counted(Sphere(3))
    run = after(al.de(mu=10, shrink=False), counted.problem).fork(graph=al.de(mu=16, shrink=False))
    assert run.execute().evaluations == 90 + 6 == len(set(counted.seen))
    population = run.scope["population"]
    assert population["quality"].tolist() == Sphere(3).evaluate(population["solution"]).tolist()


def test_a_search_that_has_ended_goes_on_under_another():
    parent = after(al.quasi_newton(), Sphere(3), evaluations=5000)
    assert parent.evaluations < 500
    assert parent.fork(graph=al.ga()).execute().evaluations == 5000


@pytest.mark.parametrize("name", ALL)
@pytest.mark.slow
def test_any_algorithm_hands_over_to_auto_and_takes_over_from_it(name):
    graph = registry.find("algorithms", name)()
    problem = next(iter(testing.sample_problems(graph).values()))
    if "routes" in testing.sample_problems(graph) or name in (
        "eax_ga",
        "ruin_and_recreate",
        "iterated_local_search",
    ):
        pairs = [(al.ga(mu=10), graph)]
    else:
        pairs = [(graph, al.auto()), (al.auto(), graph)]
    for old, new in pairs:
        parent = after(old, problem, evaluations=120)
        run = parent.fork(graph=new, stop=og.Stop(evaluations=400))
        result = run.execute()
        assert not result.best_quality > parent.result.best_quality and len(result.front)
        assert run.graph == new and result.evaluations > min(parent.evaluations, 120) - 1


def test_a_front_is_carried_over():
    parent = after(al.nsga2(mu=20), ZDT1(4))
    run = parent.fork(graph=al.sms_emoa(mu=20))
    assert run.execute().front.tolist() == parent.result.front.tolist()
    assert run.evaluations == parent.evaluations


def test_what_cannot_go_on_is_refused_before_anything_changes():
    with pytest.raises(og.GraphError, match="'offspring'"):
        after(al.es()).fork(graph=al.es().remove("recombine"))
    with pytest.raises(og.GraphError, match="in flight"):
        after(al.with_async(al.ga(mu=8))).fork(graph=al.es())
    with pytest.raises(TypeError, match="Call it first"):
        after(al.es()).fork(graph=al.es)


def test_a_set_up_that_takes_no_solutions_is_warned_of():
    afresh = al.es().replace("create", op.Create(count=10, use_initial=False))
    with pytest.warns(UserWarning, match="takes none"):
        after(al.es()).fork(graph=afresh)


def test_a_fork_copies_the_journal_and_a_checkpoint_keeps_the_changes(tmp_path):
    parent = og.Run(al.es(), Sphere(3), seed=1, stop=og.Stop(generations=2), journal=tmp_path / "j")
    parent.execute(checkpoint=tmp_path / "c")
    data, new = (tmp_path / "j").read_bytes(), al.es(mu=5)
    forked = more(parent.fork(graph=new))
    assert (len(forked.journal), (tmp_path / "j").read_bytes()) == (510, data)
    run = og.load(tmp_path / "c", graph=new, stop=og.Stop(generations=5))
    assert run.execute(checkpoint=tmp_path / "c").fun == forked.fun
    assert og.load(tmp_path / "c").result.changes == forked.changes
    assert og.read_manifest(tmp_path / "c")["summary"]["changes"] == [str(forked.changes[0])]
    assert len(og.read_journal(tmp_path / "j")) == 510
