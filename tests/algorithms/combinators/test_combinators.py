"""Sequences, portfolios, local search, asynchrony, schedules, and the kinds of restarts."""

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph.problems import ZDT1, Rastrigin, Sphere
from opgraph.specs.sources import load_algorithm

ES = al.es(mu=2, lam=10)
STOPPING = op.Assign(values={"stop_reason": "enough"})


def done(graph, problem=None, variables=None, **limits):
    run = og.Run(graph, problem or Sphere(3), seed=1, stop=og.Stop(**limits), variables=variables)
    run.execute()
    return run


def watched(seen, **options):
    def cost(x):
        seen.append(x)
        return (x @ x, [0.5 - x[0]]) if options else x @ x

    return og.Problem(cost, og.Real(-5, 5, n=3), **options)


@pytest.mark.parametrize(
    ("limit", "generations"),
    [
        (og.Stop(generations=4), 4),
        (og.Stop(evaluations=52), 5),
        (og.Stop(evaluations=60), 6),
        (og.Stop(target=1e9), 1),
        (0.25, 10),
        (og.Var("share"), 3),
    ],
)
def test_a_stage_ends_at_its_own_limit(limit, generations):
    graph = al.in_sequence((ES, og.Stop(generations=2)), (ES, limit), ES)
    stage = done(graph, variables={"share": 0.08}, evaluations=400).result.history["stage"]
    assert np.bincount(stage.astype(int))[:2].tolist() == [2, generations]


def test_stages_without_limits_end_by_themselves_or_share_the_budget():
    history = done(al.in_sequence(al.cma_es(), ES), evaluations=4000).result.history
    assert history["best"][history["stage"] == 0][-1] < 1e-15 and history["stage"][-1] == 1
    stage = done(al.in_sequence(ES, ES), evaluations=402).result.history["stage"]
    assert np.bincount(stage.astype(int)).tolist() == [19, 21]
    counted = ES.replace("generations", og.Loop(ES["generations"].body, 3))
    stuck = al.es(mu=2, lam=4, plus=True).remove("mutate")
    result = done(al.in_sequence(counted, (stuck, og.Stop(stagnation=4)))).result
    assert (result.generations, result.stop_reason) == (8, "the last stage's stagnation")


@pytest.mark.parametrize("options", [{}, {"constraints": 1}])
@pytest.mark.parametrize("second", [al.ga(mu=6), al.cma_es(), al.simulated_annealing()])
def test_the_next_stage_starts_from_the_best_so_far_and_does_not_pay_for_it(second, options):
    forgetful = al.es(mu=1, lam=1, mutation=op.NormalMutation(sigma=0.3))
    seen, graph = [], al.in_sequence((forgetful, og.Stop(generations=20)), second)
    run = done(graph, watched(seen, **options), generations=20)
    best = run.result.best_solution
    assert not np.array_equal(run.scope["population/solution"][0], best)
    debugger = og.DebugEngine(breakpoints=["stage_1/then/set_up/then/set_up_done"])
    run.execute(debugger, stop=og.Stop(generations=22))
    assert run.stack[-1].scope.path == "stages/1" and run.scope["stage"] == 1
    np.testing.assert_array_equal(run.scope["stages/1/population/solution"][0], best)
    assert sum(np.array_equal(x, best) for x in seen) == 1


def covers(front, points):
    return all((front <= point).all(axis=1).any() for point in points)


@pytest.mark.parametrize(
    "graph",
    [
        al.in_sequence((al.nsga2(mu=20), og.Stop(generations=10)), al.paes(archive_size=2)),
        al.with_restarts(
            al.nsga2(mu=20).insert_after(
                "analyze", og.Branch(lambda generation: generation == 10, STOPPING)
            )
        ),
    ],
)
def test_an_earlier_front_is_not_lost(graph):
    run = done(graph, ZDT1(5), generations=9)
    before = run.execute(stop=og.Stop(generations=10)).front
    assert len(before) > 2 and covers(run.execute(stop=og.Stop(generations=12)).front, before)


def test_a_front_that_stagnates_restarts():
    graph = al.with_restarts(al.nsga2(mu=20).insert_after("analyze", op.StopOnStagnation()))
    run = done(graph, ZDT1(2), generations=150)
    assert run.scope["restarts"] and run.scope["restart_reason"] == "front no longer improves"
    first = run.scope["earlier_front/quality"]
    assert np.median(first[:, 1] - 1 + np.sqrt(first[:, 0])) < 0.01  # It had converged.


def test_restarts_around_a_sequence_begin_afresh_and_grow_every_stage():
    once = og.Stop(generations=1)
    graph = al.with_restarts(
        al.in_sequence((ES, once), (al.ga(mu=5, elites=0), once)), max_restarts=2
    )
    history = done(graph).result.history
    assert history["stage"].tolist() == [0, 1] * 3
    assert np.diff([0, *history["evaluations"]])[::2].tolist() == [12, 24, 48]


def test_bipop_gives_small_starts_as_much_as_the_large_ones():
    graph = al.with_restarts(ES.insert_after("analyze", STOPPING), bipop=True, max_restarts=6)
    run = done(graph)
    costs = np.diff([0, *run.result.history["evaluations"]])
    record = costs > np.maximum.accumulate([0, *costs[:-1]])
    assert costs[record].tolist() == [12 * 2**k for k in range(7)]
    assert 0 <= costs[~record].sum() - costs[record][1:-1].sum() < costs[record][-2] / 2
    assert len(set(costs[~record])) > 3 and run.result.stop_reason.startswith("max_restarts")


def test_a_start_that_cannot_catch_up_is_left_early():
    patient, hasty = (
        done(al.with_restarts(al.cma_es(), growth=1, give_up=flag), Rastrigin(3))
        for flag in (False, True)
    )
    assert hasty.evaluations < 0.8 * patient.evaluations
    assert hasty.result.fun == pytest.approx(round(hasty.result.fun / 0.99496) * 0.99496, abs=1e-4)


def test_a_portfolio_shifts_the_budget_to_who_makes_progress():
    stuck = al.es(mu=2, lam=10, plus=True).remove("mutate")
    for place in (0, 1):
        members = [stuck, al.cma_es(lam=10)][:: 1 if place else -1]
        history = done(al.in_portfolio(*members), Sphere(6), evaluations=1500).result.history
        assert 0.8 < np.mean(history["member"] == place) < 0.99
    both = al.in_portfolio(ES.insert_after("analyze", STOPPING), al.cma_es())
    result = done(both).result
    assert (result.history["member"] == 0).sum() == 1 and result.fun < 1e-15


@pytest.mark.parametrize("search", [None, op.NormalMutation(sigma=0.01), al.cma_es(sigma=0.1)])
def test_local_search_improves_the_best_children_in_their_places(search):
    @og.operator(on=".")
    def audit(before, offspring, problem):
        old, new = before["quality"], offspring["quality"]
        np.testing.assert_array_equal(new, problem.evaluate(offspring["solution"]))
        assert set(np.flatnonzero(new != old)) == set(np.argsort(old)[:3]) and (new <= old).all()

    graph = al.with_local_search(ES, search, steps=20, share=0.25)
    graph = graph.insert_before("local_search", op.Copy(source="offspring", into="before"))
    run = done(graph.insert_after("local_search", audit()), generations=1)
    assert run.evaluations == 12 + 3 * (6 + 20 * 7 if isinstance(search, og.Graph) else 20)


@pytest.mark.parametrize("name", ["es", "ga", "de", "nsga2", "sms_emoa"])
def test_asynchrony_breeds_a_child_for_each_that_returns(hand_written, name):
    graphs = {"es": al.es(mu=8, lam=8, plus=True), "de": hand_written["de"]}
    graph = graphs.get(name) or getattr(al, name)(mu=8)
    problem = ZDT1(3) if name in ("nsga2", "sms_emoa") else Sphere(3)
    run = og.Run(al.with_async(graph, in_flight=5), problem, seed=1, stop=og.Stop(evaluations=60))
    run.tell(problem.evaluate(run.ask()))
    out, rng = list(run.ask(count=99)), np.random.default_rng(0)
    while out:
        assert len(out) == min(5, 60 - run.evaluations)
        row = out.pop(rng.integers(len(out)))[None]
        run.tell(problem.evaluate(row), rows=row)
        out += list(run.ask(count=99))
    population = run.scope["population"]
    assert run.finished and len(population) == 8
    np.testing.assert_array_equal(population["quality"], problem.evaluate(population["solution"]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: al.with_async(al.es()), r"plus=True"),
        (lambda: al.with_async(al.cma_es()), "one at a time"),
        (lambda: al.with_async(al.os_ga()), "offspring selection"),
        (lambda: al.with_islands(al.with_async(al.ga())), "Leave out with_async"),
        (lambda: al.in_sequence((ES, og.Stop(seconds=1)), ES), "seconds"),
        (lambda: al.in_sequence((ES, 2000), ES), "share"),
        (lambda: al.in_sequence((ES, 0.5), (ES, 0.5), ES), "never run"),
        (lambda: al.in_sequence([ES, ES]), "argument of its own"),
        (lambda: al.in_portfolio(ES, al.ga), "must be a graph"),
        (lambda: al.in_portfolio(ES.insert_after("generations", op.Skip())), "after the main loop"),
        (lambda: al.with_islands([ES, ES], islands=1), "at least 2"),
        (lambda: al.with_local_search(ES, op.SwapMutation), "search must be"),
        (lambda: done(al.in_sequence((ES, 0.5), al.nsga2())), "several objectives"),
        (lambda: done(al.in_sequence((ES, 0.5), ES)), "no way to stop"),
        (lambda: done(al.with_islands([ES, al.cma_es()])), "no way to stop"),
        (lambda: al.with_restarts(al.with_local_search(ES, al.cma_es())), "never restart"),
        (lambda: op.Schedule(name="x", start=0, end=1, by="generation"), "until"),
    ],
)
def test_refusals(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_splices_take_variables_for_numbers():
    def spliced(n):
        graph = al.with_local_search(ES, steps=n(2), share=n(0.5))
        graph = al.with_offspring_selection(
            graph,
            success_ratio=n(0.5),
            comparison_factor=n(0.25),
            batch_size=n(3),
            max_pressure=n(2),
        )
        graph = al.with_restarts(graph, growth=n(2), max_restarts=n(3))
        graph = al.with_islands(graph, islands=n(2), interval=n(2), migrants=n(2))
        return al.in_portfolio(graph, ES, turn=n(3)), al.with_async(al.ga(mu=5), in_flight=n(3))

    variables = {str(value): value for value in (2, 3, 0.5, 0.25)}
    for plain, named in zip(spliced(lambda x: x), spliced(lambda x: og.Var(str(x))), strict=True):
        results = (done(g, None, variables, evaluations=300).result for g in (plain, named))
        assert next(results).history == next(results).history


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"start": 0, "end": 1, "by": "generation", "until": 2}, [0.5, 1, 1, 1]),
        (
            {"start": 16, "end": 1, "by": "generation", "until": 4, "shape": "geometric"},
            [8, 4, 2, 1],
        ),
        ({"start": 0, "end": 21, "whole": True}, [6, 11, 16, 21]),
    ],
)
def test_schedules(options, expected):
    nodes = og.Graph([op.Schedule(name="x", **options), op.VariableAnalyzer(name="x")])
    history = done(ES.insert_after("analyze", nodes), evaluations=42).result.history
    assert history["x"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("around", "where"),
    [(lambda graph: graph, ""), (al.with_islands, "islands/1/"), (al.in_sequence, "stages/0/")],
)
def test_a_rising_comparison_factor_is_not_reset(around, where):
    rise = op.Schedule(name="comparison_factor", start=0, end=1, by="generation", until=4)
    graph = around(al.os_ga(mu=6)).insert_after("analyze", rise)
    graph = graph.insert_after("compare", op.VariableAnalyzer(name="comparison_factor"))
    assert done(graph, generations=3).result.history[f"{where}comparison_factor"].tolist() == [
        0.5,
        0.25,
        0.5,
    ]


def test_sasegasa_merges_its_villages_and_loses_nobody():
    sizes = set()
    run = og.Run(
        al.sasegasa(villages=3, mu=8, max_pressure=3), og.Problem(sum, og.Binary(30)), seed=1
    )
    result = run.execute(callback=lambda run: sizes.add(len(run.scope["population"])))
    assert np.unique(result.history["villages"]).tolist() == [1, 2, 3] and sizes == {24}
    assert (result.stop_reason, run.scope["comparison_factor"]) == ("selection pressure", 1)


def test_combinators_from_text():
    expected = al.in_sequence((al.ga(), 0.3), (ES, og.Stop(generations=5)), al.cma_es())
    text = "in_sequence((ga, 0.3), (es(mu=2, lam=10), Stop(generations=5)), cma_es())"
    table = {"stages": [["ga", 0.3], ["es(mu=2, lam=10)", {"generations": 5}], "cma_es"]}
    assert load_algorithm(text) == load_algorithm("in_sequence", table) == expected
    assert load_algorithm("in_portfolio(ga, es, turn=9)") == al.in_portfolio(
        al.ga(), al.es(), turn=9
    )
    assert load_algorithm("with_islands([ga, es])") == al.with_islands([al.ga(), al.es()])
    for text, search in ("es", al.es()), ("SwapMutation", op.SwapMutation()):
        assert load_algorithm(f"with_local_search(ga, {text})") == al.with_local_search(
            al.ga(), search
        )


def test_bipop_begins_its_small_starts_with_shorter_steps():
    graph = al.with_restarts(al.cma_es(sigma=1.0).insert_after("analyze", STOPPING), bipop=True)
    starts = []

    @og.operator
    def note(sigma, regimes=None):
        starts.append((bool(regimes and regimes["small"]), sigma))

    done(graph.insert_after("create_distribution", note()), generations=20)
    small = [sigma for is_small, sigma in starts if is_small]
    assert {sigma for is_small, sigma in starts if not is_small} == {1.0}
    assert 0.01 <= min(small) < 0.1 < max(small) < 1


def test_cma_es_takes_over_from_the_stage_before_it_also_after_a_restart():
    once = og.Stop(generations=1)
    graph = al.with_restarts(al.in_sequence((ES, once), (al.cma_es(sigma=1e-9), once)), growth=1)
    best = done(graph, generations=8).result.history["best"]
    assert best[1::2] == pytest.approx(best[::2], rel=1e-5) and len(set(best[::2])) == 4


def test_a_stage_s_stop_may_hold_variables():
    graph = al.in_sequence((ES, og.Stop(generations=og.Var("first"))), ES)
    history = done(graph, variables={"first": 3}, generations=5).result.history
    assert history["stage"].tolist() == [0, 0, 0, 1, 1]
    with pytest.raises(og.GraphError, match="'first'"):
        done(graph, generations=5)


def test_what_is_no_graph_is_refused_with_a_remedy():
    with pytest.raises(TypeError, match=r"Call it first: pso\(\)"):
        al.in_sequence(al.pso, al.cma_es)
    with pytest.raises(TypeError, match=r"not a list\. Give each graph as an argument"):
        al.in_portfolio([ES, ES])
    with pytest.raises(og.GraphError, match=r"with_local_search\(ga\(\), quasi_newton\(\)\)"):
        al.with_local_search(al.quasi_newton())


def test_a_portfolio_of_portfolios_gives_each_member_turns():
    inner = al.in_portfolio(al.ga(mu=6), al.es(mu=2, lam=6), turn=5)
    stop = og.Stop(evaluations=400, generations=400)
    result = og.Run(al.in_portfolio(inner, inner, turn=20), Sphere(3), seed=1, stop=stop).execute()
    assert result.evaluations == 400
    for name in ("member", "members/0/member", "members/1/member"):
        assert {0, 1} <= set(result.history[name])
