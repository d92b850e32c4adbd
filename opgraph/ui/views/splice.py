"""The graph under edits, and its run beside the old one's."""

from opgraph.base.names import brief
from opgraph.result import Result
from opgraph.ui.splicing.draft import Draft
from opgraph.ui.views import drawing, graph, plots
from opgraph.ui.views.view_state import View, ViewState
from opgraph.ui.workspace import Workspace

_NAMES = ("old", "new")
_USUAL = ("best_so_far", "hypervolume", "best")


def draft(its: Draft) -> View:
    """Return the edited graph, the verdict on it, the difference and the code."""
    old = its.run.graph
    return {
        "nodes": graph.nodes(its.graph, its.graph, its.origin.unspliced or old),
        "verdict": its.verdict._asdict(),
        "edits": len(its.edits),
        "difference": repr(old.diff(its.graph)).splitlines() if its.edits else [],
        "code": its.code(),
    }


def comparison(workspace: Workspace, view_state: ViewState) -> View | None:
    """Return both runs' figures, and their curves in one plot."""
    its = workspace.comparison
    if its is None:
        return None
    is_running, results = workspace.worker.owner is its, dict(zip(_NAMES, its.results, strict=True))
    problem = its.draft.run.problem
    histories = {key: plots.columns(result) for key, result in results.items()}
    names = list(dict.fromkeys(n for h in histories.values() for n in plots.recorded_names(h)))
    name = next((name for name in (view_state.recorded, *_USUAL, *names) if name in names), "")
    columns = {key: history.get(name) for key, history in histories.items()}
    curves = [
        drawing.curve(key, histories[key]["evaluations"], values, i)
        for i, (key, values) in enumerate(columns.items())
        if values is not None and values.ndim == 1 and values.dtype.kind == "f"
    ]
    choices = [{"field": "recorded", "options": names, "value": name}]
    drawn = [{**drawing.over_evaluations("both", "Old and new", curves), "choices": choices}]
    if problem.objectives > 1:
        fronts = {k: v for pair in results.items() for k, v in plots.named_front(*pair).items()}
        drawn.insert(0, drawing.fronts(problem, fronts, plots.known_front(problem)))
    return {
        "running": is_running,
        "outdated": its.is_outdated,
        "plots": drawn,
        "head": [
            "",
            "best" if problem.objectives == 1 else "front",
            "evaluations",
            "time",
            "ended by",
        ],
        "rows": [
            [key, *_figures(result), failure.message if failure else _reason(result)]
            for (key, result), failure in zip(results.items(), its.failures, strict=True)
        ],
    }


def _figures(result: Result) -> list[str]:
    found = (
        brief(result.best_quality) if result.problem.objectives == 1 else f"{len(result.front):,}"
    )
    note = ", infeasible" if len(result.front) and not result.feasible else ""
    return [found + note, f"{result.evaluations:,}", f"{result.seconds:,.2f} s"]


def _reason(result: Result) -> str:
    return str(result.stop_reason) if result.finished else ""
