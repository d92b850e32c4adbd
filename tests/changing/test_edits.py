"""An assignment to a paused run takes effect, or is warned of."""

import copy
import pickle
import warnings

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import registry, testing
from opgraph.problems import ZDT1, Sphere
from opgraph.runtime.stale import scopes_in

pytestmark = pytest.mark.filterwarnings("error:Setting")
#: What a node reads, but which need not decide anything within a few generations. All that is
#: overwritten before it is read is warned of, and so not listed.
SELDOM_DECISIVE = {
    "auto": {"horizon", "stage", "begun", "solution", "quality"},  # They count at a handover.
    "cma_es": {"factor", "updates"},  # The covariance is decomposed anew in each generation here.
    "de": {"horizon"},  # The population shrinks by whole members.
    "eax_ga": {"mu", "descents", "population/quality", "offspring/quality", "offspring/slot"},
    "es": {"population/quality"},  # Parents are drawn at random, and none survives.
    "esp": {"population/fitness"},
    "hype": {"worst_point"},
    "msc_es": {"population/quality"},
    "nsga3": {"directions"},  # Their order is of no account.
    "os_es": {"comparison_factor", "population/success"},
    "os_ga": {"population/success"},
    "ruin_and_recreate": {"horizon"},
    # The islands are read whole, with their spent parents and offspring.
    "sasegasa": {"horizon", "solution", "quality", "family", "success"},
    "tabu_search": {"lam", "tabu"},  # The neighbourhood is smaller than `lam`.
    "threshold_accepting": {"first_changes"},
}


def paused(graph, problem=None, generations=3):
    run = og.Run(graph, problem or Sphere(3), seed=1, horizon=5000)
    run.execute(stop=og.Stop(generations=generations))
    return run


def other(value):
    """Return a value of the same kind, or None for what has no obvious other one."""
    if isinstance(value, np.ndarray) and value.size > 1:
        return np.roll(value, 1, axis=0) if value.dtype.kind != "f" else np.roll(value, 1, 0) * 0.7
    if isinstance(value, bool):
        return not value
    return (
        value + 3
        if isinstance(value, int)
        else value * 0.3 + 0.01
        if isinstance(value, float)
        else None
    )


def variables(run):
    scopes = scopes_in(run.scope)
    return {
        f"{s.path}/{k}".lstrip("/"): v
        for s in scopes
        for k, v in s.vars.items()
        if not isinstance(v, og.Scope)
    }


def outcome(run, without):
    try:
        run.execute(
            stop=og.Stop(generations=run.generations + 3, evaluations=run.evaluations + 1000)
        )
    except og.NodeError:
        return None
    return repr(
        [
            run.evaluations,
            run.result.front,
            {k: v for k, v in variables(run).items() if k != without},
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(registry.entries("algorithms")))
def test_each_variable_of_each_algorithm(name):
    graph = registry.find("algorithms", name)()
    parent, silent = paused(graph, next(iter(testing.sample_problems(graph).values()))), set()
    for path, value in variables(parent).items():
        if (new := other(value)) is None or np.array_equal(new, value):
            continue
        run = parent.fork()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            run.scope[path] = new
        if not caught and outcome(run, path) == outcome(parent.fork(), path):
            silent.add(path.rpartition("/")[2] if path.count("/") != 1 else path)
    assert silent <= SELDOM_DECISIVE.get(name, set())


@pytest.mark.parametrize(
    ("graph", "path", "message"),
    [
        (al.ga(), "mu", r"no node reads 'mu'.*run.fork\(graph="),
        (al.os_es(), "success_ratio", "writes 'success_ratio' anew"),
        (al.os_es(), "lam", "offspring_parameters"),
        (al.es(), "evaluations", "run.stop"),
        (al.es(), "generation", "run.stop"),
        (al.es(), "best_quality", "initial="),
        (al.es(), "lamda", "'lam'"),
        (al.es(), "offspring/sigma", "Edit 'population'"),
        (al.auto(), "population/quality", "edit stages/./population"),
        (al.with_islands(al.es()), "population/quality", "edit islands/./population"),
    ],
)
def test_what_has_no_effect_names_the_way_that_works(graph, path, message):
    run = paused(graph)
    with pytest.warns(UserWarning, match=message) as caught:
        run.scope[path] = 7
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "graph", [al.es(), al.with_islands(al.es()), al.with_restarts(al.cma_es())]
)
def test_what_is_read_takes_effect_without_a_word(graph):
    plain, edited = paused(graph), paused(graph)
    edited.scope["sigma" if "sigma" in edited.scope.vars else "lam"] = 17
    stop = og.Stop(generations=5)
    assert edited.execute(stop=stop).history != plain.execute(stop=stop).history


@pytest.mark.parametrize("way", ["plain", "saved", "debug", "callback"])
def test_an_edited_solution_is_evaluated_again(way):
    problem = ZDT1(3)
    run = paused(al.nsga2(mu=10), problem)

    def edit(run):
        if run.generations == 3 + (way == "callback"):
            for value in (0.5, 0.77):
                run.scope["population/0/solution"] = [value, 0, 0]
            assert (
                run.result.front.tolist() == problem.evaluate(run.result.front_solutions).tolist()
            )

    edit(run)
    run = pickle.loads(pickle.dumps(run)) if way == "saved" else run
    engine = og.DebugEngine() if way == "debug" else None
    result = run.execute(engine, stop=og.Stop(generations=5), callback=edit)
    assert result.front.tolist() == problem.evaluate(result.front_solutions).tolist()
    assert result.evaluations == 60 + 1 and 0.77 in result.front[:, 0]


def test_a_solution_with_its_quality_or_a_child_costs_nothing_more():
    run = paused(al.de(mu=10, shrink=False))
    run.scope["population/0/solution"] = [0, 0, 0]
    run.scope["population/0/quality"] = 0.0
    engine = og.DebugEngine(breakpoints=["evaluate"])
    run.execute(engine, stop=og.Stop(generations=4))
    run.scope["offspring/1/solution"] = [1, 1, 1]
    assert run.execute().evaluations == 50


def test_clipping_is_told_and_a_copy_of_the_scope_is_free():
    run = paused(al.es())
    with pytest.warns(UserWarning, match="clipped"):
        run.scope["population/0/solution"] = [1000, 0, 0]
    for twin in (run.scope.copy(), copy.deepcopy(run.scope), pickle.loads(pickle.dumps(run.scope))):
        twin["generation"] = 9
    assert run.scope["generation"] == 3


def test_stepping_back_over_an_edit_undoes_it_for_good():
    def start():
        return og.Run(al.es(mu=5, lam=10), Sphere(3), seed=1, stop=og.Stop(generations=6))

    run, engine = start(), og.DebugEngine()
    run.execute(engine, stop=og.Stop(generations=2))
    run.stop = og.Stop(generations=6)
    run.scope["lam"] = 77
    engine.step(run)
    for _ in range(3):
        engine.step_back(run)
    assert run.execute(engine).history == start().execute().history


def test_the_plot_and_the_history_mark_changes():
    run = paused(al.es())
    result = run.fork(graph=al.cma_es(), seed=2).execute(stop=og.Stop(generations=20))
    [mark] = result.plot().axes[0].texts
    assert mark.get_position()[0] == run.evaluations and "graph" in mark.get_text()
    [generation] = result.history.to_pandas().query("changes != ''")["generation"]
    assert generation == run.generations + 1


def test_the_edits_that_count_are_recorded_until_they_are_undone():
    run, engine = paused(al.es()), og.DebugEngine()
    run.stop = og.Stop(generations=9)
    engine.step(run)
    run.scope["lam"] = 7
    with pytest.warns(UserWarning, match="no effect"):
        run.scope["generation"] = 2
    assert run.result.changes == (og.Change("edit", run.evaluations, 3, "lam was edited"),)
    engine.step_back(run)
    assert run.result.changes == ()
    assert len(run.execute(callback=lambda run: run.scope.__setitem__("lam", 9)).changes) == 1
