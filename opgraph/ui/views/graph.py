"""A graph's nodes in their blocks, and the details of one."""

import functools
import re
from collections.abc import Iterable

from opgraph.base.names import brief
from opgraph.experiments.planning.outline import likeness, outline
from opgraph.graph import Graph
from opgraph.graph.blocks import Branch, Loop, as_operator
from opgraph.graph.operator import Operator
from opgraph.model.scope import Scope
from opgraph.registry import entries
from opgraph.ui import forms
from opgraph.ui.debugger import Debugger
from opgraph.ui.snapshot import joined
from opgraph.ui.views.scopes import short
from opgraph.ui.views.view_state import View

#: The nodes of the splices that a stage is named after, besides its algorithm.
_SPLICES = ("local_search", "restart")


@functools.lru_cache(maxsize=8)
def nodes(graph: Graph, given: Graph, unspliced: Graph | None) -> list[View]:
    """Return the nodes of `graph`, which is `given` or its bound form, each after its block."""
    spliced = {node.path for node in outline(given).nodes if node.spliced}
    if unspliced is not None:
        difference = unspliced.diff(given)
        spliced.update(difference.added, difference.changed)
    names = member_names(graph)
    return [
        {
            "path": node.path,
            "parent": node.parent,
            "kind": node.kind,
            "label": names.get(node.path, node.label),
            "after": node.after,
            "spliced": node.path in spliced,
        }
        for node in outline(graph).nodes
    ]


@functools.lru_cache(maxsize=8)
def member_names(graph: Graph) -> dict[str, str]:
    """Return by path what each stage of a sequence or member of a portfolio is built on."""
    names = {}
    for path, node in graph.walk():
        if isinstance(node, Branch) and re.fullmatch(r".*/(stage|member)_\d+", path):
            body = next(iter(node.bodies().values()))
            assert isinstance(body, Graph)
            inside = {its.rpartition("/")[2] for its in body}
            base = likeness(body)
            own = entries("algorithms")[base]() if base else Graph({})
            parts = [part for part in _SPLICES if part in inside and part not in own]
            names[path] = " + ".join([base or "own graph", *parts])
    return names


def of_run(debugger: Debugger) -> View:
    """Return the graph with the next node, the breakpoints, any failure and the shares of time."""
    run, failure, step = debugger.run, debugger.failure, debugger.stepper.step
    seconds = dict(debugger.stepper.profile.seconds)
    total, at_rest = sum(seconds.values()), not debugger.is_moving
    shares: dict[str, float] = {}
    for path, its in seconds.items() if total else ():
        while path and its:
            shares[path] = shares.get(path, 0.0) + its / total
            path = path.rpartition("/")[0]
    return {
        "nodes": nodes(run.bound_graph, run.graph, debugger.draft.origin.unspliced),
        "next": debugger.snapshot.next_node if at_rest else None,
        "last": step.node if step and at_rest else None,
        "breakpoints": {p.node: bool(p.when) for p in debugger.stepper.breakpoints if p.node},
        "shares": {path: round(share, 3) for path, share in shares.items()},
        "failure": failure._asdict() if failure and failure.node else None,
    }


def selected(debugger: Debugger, path: str) -> View | None:
    """Return a node's settings, and what it reads and writes. By default it is the next node."""
    every, snapshot = dict(debugger.run.bound_graph.walk()), debugger.snapshot
    is_chosen = path in every
    if not is_chosen and (snapshot.next_node is None or debugger.is_moving):
        return None
    path = path if is_chosen else str(snapshot.next_node)
    node, space = every[path], debugger.run.problem.space
    conditions = [node.condition] if isinstance(node, Branch) else []
    conditions += [node.while_, node.until] if isinstance(node, Loop) else []  # type: ignore[list-item]
    operators = [node] if isinstance(node, Operator) else [as_operator(c) for c in conditions if c]
    reads: dict[str, str] = {}
    writes: list[str] = []
    for operator in operators:
        on = "" if operator.on in (None, ".") else str(operator.on)
        start = snapshot.find(on, snapshot.branch) if on else snapshot.branch
        whole = [f"../{on}"] if on and any(r.name == "scope" for r in operator.inputs()) else []
        for name in (*whole, *(read.name for read in operator.variables_read())):
            found = snapshot.find(name, joined(snapshot.branch, on) if start is None else start)
            value = None if found is None else snapshot.get(found)
            if isinstance(value, Scope):
                size = held.size if (held := snapshot.scopes.get(str(found))) else None
                reads[str(found)] = "a scope" if size is None else f"{size:,} individuals"
            else:
                reads[found or name] = "" if found is None else short(value, found, space)
        writes += _placed(operator.variables_written(), on)
    return {
        "path": path,
        "chosen": is_chosen,
        "kind": node.describe().partition("(")[0],
        "doc": " ".join(forms.doc_of(node).partition("\n\n")[0].split()),
        "settings": {k: brief(v) for k, v in forms.settings(node).items() if v is not None},
        "reads": {name.removeprefix("../"): value for name, value in reads.items()},
        "writes": writes,
    }


def _placed(names: Iterable[str], on: str) -> list[str]:
    return [n.removeprefix("../") if n.startswith(("../", "/")) else joined(on, n) for n in names]
