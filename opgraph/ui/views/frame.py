"""The sections of a page."""

from collections.abc import Callable, Iterator

import attrs

from opgraph.base.names import brief
from opgraph.engines.debug import Breakpoint
from opgraph.ui.bench import Bench
from opgraph.ui.desk import Desk
from opgraph.ui.failures import message_of
from opgraph.ui.views import graph, plots, scopes, splice, study, table
from opgraph.ui.views.want import View, Want


def sections(desk: Desk, want: Want) -> Iterator[tuple[str, object]]:
    """Yield the sections of the tab that is wanted. One that cannot be drawn says why."""
    bench, its_study = desk.current, desk.study
    makers: dict[str, Callable[[], object]] = {"desk": lambda: _desk(desk)}
    if want.tab == "debug" and bench is not None:
        status = bench.status  # First, so that nothing below is older than a "paused".
        makers |= {
            "controls": lambda: _controls(bench, status),
            "graph": lambda: graph.of_run(bench),
            "node": lambda: graph.selected(bench, want.node),
            "breakpoints": lambda: _breakpoints(bench),
            "tree": lambda: scopes.tree(bench),
            "table": lambda: table.of(bench, want),
            "plots": lambda: plots.of(bench, want),
        }
    elif want.tab == "splice" and bench is not None:
        makers["draft"] = lambda: splice.draft(bench.draft)
        makers["comparison"] = lambda: splice.comparison(desk, want)
    elif want.tab == "study" and its_study is not None:
        makers["study"] = lambda: study.of(its_study, want)
    for name, make in makers.items():
        try:
            yield name, make()
        except Exception as error:  # Users' operators may leave anything in a scope.
            yield name, {"broken": f"The {name} cannot be shown. {message_of(error)}"}


def _desk(desk: Desk) -> View:
    return {
        "runs": [bench.title for bench in desk.benches],
        "current": None if desk.current is None else desk.benches.index(desk.current),
        "study": desk.study is not None,
    }


def _controls(bench: Bench, status: str) -> View:
    moment, result = bench.moment, bench.moment.result
    figures = {
        "generation": f"{moment.get('generation')}",
        "evaluations": f"{result.evaluations:,}",
        **({"failed": f"{result.failures:,}"} if result.failures else {}),
    }
    if result.problem.objectives > 1:
        figures["front"] = f"{len(result.front):,}"
    elif len(result.front):
        figures["best" if result.feasible else "best, infeasible"] = brief(result.best_quality)
    limits = attrs.asdict(moment.stop) | attrs.asdict(bench.run.on_failure)
    hit, failure = bench.pacer.hit, bench.failure
    notes = {"finished": result.stop_reason, "paused": hit and f"breakpoint: {_label(hit)}"}
    return {
        "status": status,
        "note": notes.get(status) or "",
        "error": failure.message if failure and not failure.node else "",
        "figures": {**figures, "time": f"{result.seconds:,.2f} s", "seed": str(result.seed)},
        "behind": bench.recorded[0],
        "ahead": bench.recorded[1],
        "recordsAll": bench.pacer.records_all,
        "limits": {k: "" if v is None else str(v) for k, v in limits.items()},
        "file": str(bench.draft.origin.checkpoint or "run.ckpt"),
    }


def _breakpoints(bench: Bench) -> list[View]:
    pacer = bench.pacer
    return [{"label": _label(point), "hit": point is pacer.hit} for point in pacer.breakpoints]


def _label(point: Breakpoint) -> str:
    where = point.node.rpartition("/")[2] if point.node else point.changes
    parts = (where, point.changes and "changes", point.when and f"if {point.when.__name__}")
    return " ".join(filter(None, parts))
