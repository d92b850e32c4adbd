"""The section of the report on one problem: its table, tests and pictures."""

from collections.abc import Iterator, Mapping

import numpy as np

from opgraph.base.arrays import Array
from opgraph.experiments import Comparison, Configuration
from opgraph.experiments.analysis import tables, targets
from opgraph.experiments.analysis.curves import curves_of, quartiles
from opgraph.plots import study
from opgraph.plots.canvas import INDICATORS
from opgraph.plots.fronts import finite_rows
from opgraph.report.markup import Html, keyed, number, picture, table, tag
from opgraph.report.solutions import median_run, solutions

#: The configurations on one problem, by the index of their algorithm's colour.
Rivals = Mapping[int, Configuration]

_FIGURES = ("runs", "best", "mean", "median", "worst", "std", "iqr", "evaluations")
_CURVES = {
    "best_so_far": "best quality so far",
    **INDICATORS,
    "selection_pressure": "selection pressure",
}


def problem_section(rivals: Rivals, comparison: Comparison) -> Iterator[Html]:
    """Yield what follows the problem's heading."""
    first = next(iter(rivals.values()))
    measure = "Best quality" if first.objectives == 1 else "Hypervolume of the final front"
    if (point := first.reference_point) is not None:
        measure += f" up to the reference point ({', '.join(map(number, point))})"
    yield tag(
        "p", f"{measure}; {'higher' if first.maximize else 'lower'} is better.", class_="note"
    )
    summary = tables.summary(list(rivals.values()))
    rows = [
        (
            keyed(c.algorithm, index),
            *(row[summary.columns.index(name)] for name in _FIGURES),
            comparison.scores.get(c.algorithm),
        )
        for (index, c), row in zip(rivals.items(), summary.rows, strict=True)
    ]
    yield table(("algorithm", *_FIGURES, "score"), rows)
    if summary.notes:
        yield tag("div", (tag("div", note) for note in summary.notes), class_="warning")
    yield from _tests(comparison)
    yield from solutions(rivals)
    bands, fronts = list(_bands(rivals)), list(_fronts(rivals))
    beside, below = ([], fronts) if len(fronts) > 1 else (fronts, [])
    for figures in filter(None, ([*bands, *_boxes(rivals), *beside], below)):
        yield tag("div", figures, class_="figures")
    if fronts and not bands:
        yield tag("p", "For convergence bands, splice in an IndicatorAnalyzer.", class_="note")


def _tests(comparison: Comparison) -> Iterator[Html]:
    verdict = f"The algorithms differ at the level {comparison.alpha:g}. " * comparison.differ
    verdict += comparison.note
    if comparison.measure:
        verdict += f" Runs are ranked by their {comparison.measure}."
    if comparison.p_value is not None:
        test = f"H = {comparison.statistic:.4g}, p = {comparison.p_value:.3g}"
        verdict = f"Kruskal-Wallis: {test}. {verdict}"
    yield tag("p", verdict)
    if comparison.pairs:
        rows = [
            (pair.first, pair.second, pair.better or "neither", f"{pair.p_value:.3g}")
            for pair in comparison.pairs
        ]
        pairs = table(("first", "second", "significantly better", "p"), rows, texts=3)
        yield tag("details", tag("summary", "Conover-Inman tests of each pair"), pairs)


def _bands(rivals: Rivals) -> Iterator[Html]:
    recorded = {
        i: [curves_of(run, _CURVES, c.maximize) for run in c.runs] for i, c in rivals.items()
    }
    for name, label in _CURVES.items():
        curves = {i: [run[name] for run in runs if name in run] for i, runs in recorded.items()}
        if curves := {index: runs for index, runs in curves.items() if runs}:
            keys = (keyed(rivals[index].algorithm, index) for index in curves)
            own = ", by the analyser's own reference" * (name in INDICATORS)
            caption = f"Median and quartiles of the {label}{own}."
            if name == "best_so_far":
                caption += " Only feasible values count."
            found = {index: quartiles(runs) for index, runs in curves.items()}
            yield picture(study.bands(found, label), caption, keys)


def _boxes(rivals: Rivals) -> Iterator[Html]:
    if targets.shared_target(list(rivals.values())) is not None:
        samples = {i: (c.algorithm, targets.evaluations_to_target(c)) for i, c in rivals.items()}
        caption = "The evaluations of each run that reached the target."
        yield picture(study.boxes(samples, targets.TO_TARGET), caption)
    elif any(np.isfinite(c.values).any() for c in rivals.values()):
        measure = next(iter(rivals.values())).measure
        samples = {index: (c.algorithm, c.values) for index, c in rivals.items()}
        caption = f"The final {measure} of each run, with median, quartiles and range."
        yield picture(study.boxes(samples, measure), caption)


def _fronts(rivals: Rivals) -> Iterator[Html]:
    directions = next(iter(rivals.values())).directions
    if len(directions) == 1:
        return
    found = {index: front for index, c in rivals.items() if len(front := _median_front(c))}
    keys = {index: keyed(rivals[index].algorithm, index) for index in found}
    caption = "The front of the run with the median hypervolume."
    if found and len(directions) == 2:
        yield picture(study.planes(found, directions), caption, keys.values())
    else:
        for index, key in keys.items():
            yield picture(study.one_front(found, directions, index), caption, [key])


def _median_front(configuration: Configuration) -> Array:
    run = median_run(configuration)
    if run is None or not run.feasible:
        return np.zeros((0, configuration.objectives))
    return finite_rows(run.front)
