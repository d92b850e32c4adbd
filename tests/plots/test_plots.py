"""What `result.plot()` draws, read back from the figure."""

import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es, ga, in_sequence, nsga2, os_es
from opgraph.experiments.analysis import curves
from opgraph.operators import IndicatorAnalyzer
from opgraph.plots import canvas, study
from opgraph.problems import CVRP, DTLZ2, TSP, ZDT1, Sphere

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PLACES = np.random.default_rng(0).uniform(0, 50, (9, 2))


def finish(graph, problem, generations=5):
    return og.Run(graph, problem, seed=1, stop=og.Stop(generations=generations)).execute()


def texts(path):
    """The strings in an SVG file, which matplotlib keeps in comments."""
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    return [node.text.strip() for node in ElementTree.parse(path, parser).iter() if node.text]


def test_quality_and_pressure_over_evaluations(tmp_path):
    result = finish(os_es(), Sphere(5))
    quality, pressure = result.plot(tmp_path / "run.png").axes
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    lines = {line.get_label(): line for line in (*quality.lines, *pressure.lines)}
    for name in ("best", "average", "worst", "selection_pressure"):
        x, y = lines[name.replace("_", " ")].get_data()
        assert np.array_equal([x, y], [result.history["evaluations"], result.history[name]])


def test_a_front_of_two_objectives_and_its_indicator():
    graph = nsga2(mu=10).insert_after("analyze", IndicatorAnalyzer(indicator="igd", every=2))
    result = finish(graph, ZDT1(3))
    front, indicator = result.plot().axes
    assert np.array_equal(front.collections[0].get_offsets(), result.front)
    assert np.array_equal(front.collections[1].get_offsets(), ZDT1().reference_front())
    assert np.array_equal(indicator.lines[0].get_ydata(), result.history["igd"][1::2])


@pytest.mark.parametrize("objectives", [3, 5, 30])
def test_fronts_of_more_objectives(objectives):
    result = finish(nsga2(mu=10), DTLZ2(objectives=objectives))
    figure = result.plot()
    assert [axes.name for axes in figure.axes] == ["3d"] * (objectives == 3) + ["rectilinear"]
    heights = np.array(figure.axes[-1].collections[0].get_segments())[:, :, 1]
    rebuilt = result.front.min(axis=0) + heights * np.ptp(result.front, axis=0)
    np.testing.assert_allclose(rebuilt, result.front)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_drawn_tour_and_routes_are_as_long_as_the_quality():
    for problem in (
        TSP(PLACES),
        CVRP(PLACES, demands=[2] * 3 + [0] + [2] * 5, capacity=6, depot=3),
    ):
        result = finish(ga(), problem)
        legs = [np.diff(line.get_xydata(), axis=0) for line in result.plot().axes[-1].lines]
        assert np.hypot(*np.vstack(legs).T).sum() == pytest.approx(result.best_quality)


def test_a_tour_without_coordinates_has_no_map():
    assert len(finish(ga(), TSP(distances=1 - np.eye(5))).plot().axes) == 1


@pytest.mark.parametrize("objectives", [1, 2, 3])
@pytest.mark.parametrize(
    "values",
    [[1], [0, 1e-320, 1e9], [-1e-13, 5, 1e5], [np.inf, -np.inf, 1e308, 2, np.nan], [np.inf]],
    ids=str,
)
def test_awkward_values_draw_without_warning(values, objectives):
    def function(rows):
        chosen = np.take(values, (rows[:, :objectives] * 1e6).astype(int), mode="wrap")
        return chosen[:, 0] if objectives == 1 else chosen

    problem = og.Problem(function, og.Real(0, 1, n=3), objectives=objectives, vectorized=True)
    figure = finish(es() if objectives == 1 else nsga2(mu=10), problem, 2).plot()
    figure.draw_without_rendering()
    assert all(np.isfinite(axes.get_ylim()).all() for axes in figure.axes)


def test_a_run_that_has_not_started(tmp_path):
    og.Run(es(), Sphere()).result.plot(tmp_path / "empty.svg")
    assert "Nothing has been recorded yet." in texts(tmp_path / "empty.svg")


@pytest.mark.parametrize("name", ["_a $x^$ 5% <script>'\"", r"\$ $\bad$"])
def test_names_stay_text(name, tmp_path):
    import matplotlib

    problem = og.Problem(np.sum, og.Real(0, 1, n=2), name=name)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        finish(es(), problem, 1).plot(tmp_path / "run.svg")
        study.boxes({0: (name, np.arange(3))}, "quality").savefig(tmp_path / "box.svg")
    assert name in texts(tmp_path / "run.svg")
    assert name in texts(tmp_path / "box.svg")


def test_quartiles_hold_each_runs_last_value():
    runs = [([1, 4], [9, 1]), ([2, 3, 6], [8, 5, 0]), ([1, 2], [7, 6])]
    grid, rows = curves.quartiles([curves.Curve(*map(np.array, run)) for run in runs])
    assert grid.tolist() == [2, 3, 4, 6]
    assert rows.T.tolist() == [[7, 8, 8.5], [5.5, 6, 7.5], [3, 5, 5.5], [0.5, 1, 3.5]]


def test_bad_paths_are_refused(tmp_path):
    result = finish(es(), Sphere(), 1)
    with pytest.raises(ValueError, match=r"\.png"):
        result.plot(tmp_path / "plot")
    with pytest.raises(FileNotFoundError, match="no folder"):
        result.plot(tmp_path / "missing" / "plot.png")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_show_hands_the_figure_to_pyplot():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = canvas.Picture()
    assert not pyplot.get_fignums()
    figure.show()
    assert pyplot.gcf() is figure
    pyplot.close(figure)


def test_the_error_without_matplotlib():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import opgraph as og; "
        "og.Run(og.Graph([]), og.Problem(sum, og.Real(0, 1))).result.plot()"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError: Plots need matplotlib" in done.stderr


def test_a_sequence_shows_which_stage_spent_the_evaluations():
    graph = in_sequence((es(), 0.5), es(mu=5))
    problem = og.Problem(lambda x: x @ x, og.Real(-1, 1, n=2))
    result = og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=2000)).execute()
    axes = result.plot().axes[-1]
    first, second = (bars.get_paths()[0].get_extents() for bars in axes.collections)
    assert axes.get_ylabel() == "stage at work"
    assert 0 == first.x0 < first.x1 == second.x0 <= 1000 < second.x1


def test_close_values_are_labelled_in_full_and_without_an_offset():
    values = 3 + 1e-7 * np.arange(4)
    box = study.boxes({0: ("a", values)}, "quality")
    band = study.bands({0: (np.arange(4), np.tile(values, (3, 1)))}, "quality")
    for figure, axis in [(box, box.axes[0].xaxis), (band, band.axes[0].yaxis)]:
        figure.draw_without_rendering()
        labels = [float(label.get_text()) for label in axis.get_ticklabels()]
        assert labels == pytest.approx(axis.get_ticklocs(), abs=1e-10, rel=0)
        assert axis.get_offset_text().get_text() == ""
