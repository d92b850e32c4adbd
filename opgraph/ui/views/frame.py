"""The sections of a page."""

from collections.abc import Callable, Iterator

import attrs

from opgraph.base.names import brief
from opgraph.engines.debug import Breakpoint
from opgraph.ui.debugger import Debugger
from opgraph.ui.failures import message_of
from opgraph.ui.views import graph, plots, scopes, splice, study, table
from opgraph.ui.views.view_state import View, ViewState
from opgraph.ui.workspace import Workspace


def sections(workspace: Workspace, view_state: ViewState) -> Iterator[tuple[str, object]]:
    """Yield the sections of the tab that is wanted. One that cannot be drawn says why."""
    debugger, its_study = workspace.current, workspace.study
    makers: dict[str, Callable[[], object]] = {"workspace": lambda: _workspace(workspace)}
    if view_state.tab == "debug" and debugger is not None:
        status = debugger.status  # First, so that nothing below is older than a "paused".
        is_busy = workspace.worker.owner is not None
        makers |= {
            "controls": lambda: _controls(debugger, status) | {"busy": is_busy},
            "graph": lambda: graph.of_run(debugger),
            "node": lambda: graph.selected(debugger, view_state.node),
            "breakpoints": lambda: _breakpoints(debugger),
            "tree": lambda: scopes.tree(debugger),
            "table": lambda: table.of(debugger, view_state),
            "plots": lambda: plots.of(debugger, view_state),
        }
    elif view_state.tab == "splice" and debugger is not None:
        makers["draft"] = lambda: splice.draft(debugger.draft)
        makers["comparison"] = lambda: splice.comparison(workspace, view_state)
    elif view_state.tab == "study" and its_study is not None:
        makers["study"] = lambda: study.of(its_study, view_state)
    for name, make in makers.items():
        try:
            yield name, make()
        except Exception as error:  # Users' operators may leave anything in a scope.
            yield name, {"broken": f"The {name} cannot be shown. {message_of(error)}"}


def _workspace(workspace: Workspace) -> View:
    return {
        "runs": [debugger.title for debugger in workspace.debuggers],
        "current": None
        if workspace.current is None
        else workspace.debuggers.index(workspace.current),
        "number": 0 if workspace.current is None else workspace.current.number,
        "study": workspace.study is not None,
    }


def _controls(debugger: Debugger, status: str) -> View:
    snapshot, result = debugger.snapshot, debugger.snapshot.result
    figures = {
        "generations": f"{result.generations:,}",
        "evaluations": f"{result.evaluations:,}",
        **({"failed": f"{result.failures:,}"} if result.failures else {}),
    }
    if result.problem.objectives > 1:
        is_infeasible = len(result.front) and not result.feasible
        figures["front"] = "infeasible" if is_infeasible else f"{len(result.front):,}"
    elif len(result.front):
        figures["best" if result.feasible else "best, infeasible"] = brief(result.best_quality)
    limits = attrs.asdict(snapshot.stop) | attrs.asdict(debugger.run.on_failure)
    hit, failure = debugger.stepper.hit, debugger.failure
    notes = {"finished": result.stop_reason, "paused": hit and f"breakpoint: {_label(hit)}"}
    return {
        "status": status,
        "place": [debugger.number, debugger.moves],
        "note": notes.get(status) or "",
        "error": failure.message if failure and not failure.node else "",
        "figures": {**figures, "time": f"{result.seconds:,.2f} s", "seed": str(result.seed)},
        "behind": debugger.recorded[0],
        "ahead": debugger.recorded[1],
        "recordsAll": debugger.stepper.records_all,
        "limits": {k: "" if v is None else str(v) for k, v in limits.items()},
        "file": str(debugger.draft.origin.checkpoint or "run.ckpt"),
    }


def _breakpoints(debugger: Debugger) -> list[View]:
    stepper = debugger.stepper
    return [{"label": _label(point), "hit": point is stepper.hit} for point in stepper.breakpoints]


def _label(point: Breakpoint) -> str:
    where = point.node.rpartition("/")[2] if point.node else point.changes
    parts = (where, point.changes and "changes", point.when and f"if {point.when.__name__}")
    return " ".join(filter(None, parts))
