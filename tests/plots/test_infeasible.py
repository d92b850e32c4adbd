"""No picture or table lets an infeasible value pass for a result."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms
from opgraph import operators as op
from opgraph.algorithms import es, nsga2
from opgraph.model.convergence import best_so_far
from opgraph.report import write_report
from opgraph.ui.views.frame import sections
from opgraph.ui.views.view_state import ViewState
from opgraph.ui.workspace import Workspace

OPTIMUM = 5.7**2
SPACE = og.Real(-6, 6, n=3)
WALL = og.Problem(
    lambda x: og.Outcome((x**2).sum(), [5.7 - x[0]], extras={"x": x[0]}), SPACE, constraints=1
)
NEVER = og.Problem(lambda x: ((x**2).sum(), [1.0]), SPACE, constraints=1, name="never")
NO_FRONT = og.Problem(lambda x: ([x[0], -x[0]], [1.0]), SPACE, objectives=2, constraints=1)


def executed(graph, problem, **options):
    run = og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=200), **options)
    run.execute()
    return run


def frame(what, tab):
    workspace = Workspace()
    (workspace.open_run if tab == "debug" else workspace.open_study)(what)
    return json.loads(json.dumps(dict(sections(workspace, ViewState(tab=tab))), allow_nan=False))


@pytest.mark.parametrize(
    "graph",
    [
        es(mu=3, lam=6),
        algorithms.with_islands(es(mu=3, lam=6)),
        algorithms.with_augmented_lagrangian(es(mu=3, lam=6)),
        algorithms.in_sequence((es(mu=3, lam=6), 0.5), es(mu=2, lam=6)),
    ],
)
def test_no_curve_of_a_run_falls_below_the_feasible_optimum(graph):
    run = executed(graph, WALL)
    assert run.result.history["worst"].min() < OPTIMUM
    drawn = [line.get_ydata() for line in run.result.plot().axes[0].lines]
    drawn += [series["y"] for series in frame(run, "debug")["plots"][0]["series"]]
    assert OPTIMUM <= np.concatenate(drawn).min() < 70


def test_the_feasible_history_is_that_of_the_feasible_members():
    graph = es(mu=3, lam=6).insert_after("analyze", op.ExtraAnalyzer(name="x", summary="min"))
    run, expected = og.Run(graph, WALL, seed=1, stop=og.Stop(generations=150)), []

    def note(run):
        kept = run.scope["population/quality"][run.scope["population/violation"] == 0]
        so_far = run.result.best_quality if run.result.feasible else np.nan
        expected.append([*([kept.min(), kept.max()] if len(kept) else [np.nan] * 2), so_far])

    history = run.execute(callback=note).history.feasible()
    found = np.transpose([history[name] for name in ("best", "worst", "best_so_far")])
    np.testing.assert_array_equal(found, expected)
    assert np.isnan(found[0]).all()
    assert np.nanmin(history["x"]) >= 5.7 > run.result.history["x"].min()


def test_in_an_old_history_all_before_the_last_rise_is_infeasible():
    columns = {"evaluations": np.arange(5), "best_so_far": np.array([30.0, 18, 40, 35, 35])}
    np.testing.assert_array_equal(best_so_far(columns, 33, False), [np.nan, np.nan, 40, 35, 35])
    assert np.isnan(best_so_far(columns, 36, False)).all()
    assert np.isnan(best_so_far(columns, np.nan, False)).all()


def test_an_infeasible_front_is_marked():
    run = executed(nsga2(mu=8), NO_FRONT, journal=True)
    seen = frame(run, "debug")
    assert seen["controls"]["figures"]["front"] == "infeasible"
    assert [(s["name"], s["mark"]) for s in seen["plots"][0]["series"]] == [
        ("least violation, infeasible", "cross")
    ]
    assert seen["plots"][1]["series"][-1]["name"] == "infeasible"
    assert np.isnan(run.result.history.feasible()["best_1"]).all()
    assert "infeasible" in run.result.plot().axes[0].get_title()
    journal = run.result.journal.plot()
    assert "none feasible" in journal.get_suptitle()
    assert not [line for axes in journal.axes for line in axes.lines if line.get_marker() == "*"]


def test_a_study_draws_feasible_values_and_counts_the_runs_without(tmp_path):
    study = og.Experiment(
        tmp_path,
        algorithms={"ES": es(mu=3, lam=6)},
        problems={"wall": WALL, "never": NEVER},
        stop=og.Stop(evaluations=200),
        repetitions=3,
    )
    with ThreadPoolExecutor(1) as executor:
        results = study.run(executor=executor, progress=False)
    wall = results.find(problem="wall")
    for record in wall.runs:
        evaluations, values = record.convergence(False)
        live = study.new_run(record).execute().history.feasible()["best_so_far"]
        assert values.tolist() == [*live[~np.isnan(live)], record.best_quality]
        assert evaluations[-1] == 200
    view = frame(tmp_path, "study")["study"]
    median = view["plots"][0]["series"][0]
    assert (median["x"][-1], median["y"][-1]) == (200, np.median(wall.values))
    assert min(median["y"]) >= OPTIMUM
    assert [row["infeasible"] for row in view["configurations"]] == [0, 3]
    assert " 3 infeasible" in write_report(results).read_text()
