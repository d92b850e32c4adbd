"""A study's progress and its results so far."""

from collections.abc import Sequence

import numpy as np

from opgraph.base.names import brief
from opgraph.experiments import Configuration
from opgraph.experiments.analysis import targets
from opgraph.experiments.analysis.curves import quartiles
from opgraph.ui.studies.study import Study
from opgraph.ui.views import drawing
from opgraph.ui.views.view_state import View, ViewState

#: The runs on a page, and those of a configuration that its curve is the median of.
_LISTED, _AVERAGED = 50, 25


def of(study: Study, view_state: ViewState) -> View:
    """Return a row per configuration, the selected one's runs, and plots of it and its rivals."""
    results = study.results
    view: View = {
        "title": (results and results.title) or study.folder.name,
        "folder": str(study.folder),
        "file": None if study.has_code and not study.file else str(study.file or ""),
        "notes": [*filter(None, [study.note]), *(results.warnings if results else ())],
    }
    if results is None or not results.configurations:
        return view
    index = min(view_state.configuration, len(results.configurations) - 1)
    chosen = results.configurations[index]
    rivals = results.by_problem()[chosen.group, chosen.problem]
    first = min(view_state.repetition, (chosen.repetitions - 1) // _LISTED * _LISTED)
    return {
        **view,
        "progress": [len(results.runs), len(results.failures), results.pending],
        "configurations": [_summary(its) for its in results.configurations],
        "selected": index,
        "measure": chosen.measure,
        "first": first,
        "pageRows": _LISTED,
        "runs": _runs(chosen, range(first + 1, min(first + _LISTED, chosen.repetitions) + 1)),
        "plots": [*_convergence(study, rivals), _values(rivals)],
    }


def _summary(its: Configuration) -> View:
    values = np.sort(its.values[~np.isnan(its.values)])[:: -1 if its.maximize else 1]
    figures = [values[0], np.median(values), values[-1]] if len(values) else []
    return {
        "problem": ": ".join(filter(None, (its.group, its.problem))),
        "algorithm": its.algorithm,
        "progress": [
            len(its.runs),
            len(its.failures),
            its.repetitions - len(its.runs + its.failures),
        ],
        "infeasible": sum(not run.feasible for run in its.runs),
        "figures": [f"{figure:.4g}" for figure in figures] or [""] * 3,
    }


def _runs(its: Configuration, repetitions: range) -> list[View]:
    cells = {
        run.repetition: [
            brief(value) if run.feasible else "infeasible",
            f"{run.evaluations:,}",
            f"{run.seconds:,.2f} s",
            run.stop_reason,
        ]
        for run, value in zip(its.runs, its.values, strict=True)
    }
    errors = {failure.repetition: failure.error for failure in its.failures}
    return [{"repetition": r, "cells": cells.get(r), "error": errors.get(r)} for r in repetitions]


def _convergence(study: Study, rivals: Sequence[Configuration]) -> list[View]:
    name, curves = "best_so_far" if rivals[0].objectives == 1 else "hypervolume", []
    for i, its in enumerate(rivals):
        found = [study.curve(run, name, its.maximize) for run in its.runs[:_AVERAGED]]
        if any(found):
            x, (_, median, _) = quartiles([curve for curve in found if curve])
            curves.append(drawing.curve(its.algorithm, x, median, i))
    title = f"Median {name.replace('_', ' ')} on {rivals[0].problem}"
    return [drawing.over_evaluations("convergence", title, curves)] if curves else []


def _values(rivals: Sequence[Configuration]) -> View:
    clouds, to_target = [], targets.shared_target(rivals) is not None
    for i, its in enumerate(rivals):
        places = i + np.linspace(-0.25, 0.25, len(its.values) + 2)[1:-1]
        values = targets.evaluations_to_target(its) if to_target else its.values
        clouds.append(drawing.cloud(its.algorithm, np.column_stack([places, values]), "dot", i))
    title = f"Each run's {targets.TO_TARGET if to_target else rivals[0].measure}"
    return {
        "key": "values",
        "title": title,
        "curves": True,
        "groups": len(rivals),
        "series": clouds,
    }
