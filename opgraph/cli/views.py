"""What the debugger's prompt shows of a run."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import opgraph as og
from opgraph.base.mappings import by_path
from opgraph.base.names import brief
from opgraph.base.text import Tree, printable, tree_text
from opgraph.cli import findings, output
from opgraph.engines.debug.expressions import current_scope
from opgraph.engines.debug.step import describe
from opgraph.graph import rendering
from opgraph.model.display import are_extras, are_named_solutions, has_values, value_text
from opgraph.model.extras import ExtrasTable
from opgraph.run import search_of

_ROWS = 10


def position(run: og.Run) -> str:
    """Return the line that says where the run stands."""
    counts = f"generation {run.scope.get('generation')}, {run.evaluations:,} evaluations"
    if run.finished or run.next_node is None:
        return printable(f"Finished: {search_of(run).state.reason}  [{counts}]")
    branch = current_scope(run).path
    node = run.bound_graph[run.next_node].describe()
    leaf = run.next_node.rpartition("/")[2]
    unique = sum(f"/{path}".endswith(f"/{leaf}") for path in run.bound_graph) == 1
    name = leaf if unique else run.next_node
    return printable(f"-> {name}: {node}  [{f'in {branch}, ' * bool(branch)}{counts}]")


def graph(run: og.Run, breakpoints: list[og.Breakpoint]) -> str:
    """Return the graph, with `->` at the next node and `*` at those with a breakpoint."""
    marks = {run.bound_graph.path(point.node): "* " for point in breakpoints if point.node}
    if run.next_node is not None:
        marks[run.next_node] = f"-> {marks.get(run.next_node, '')}"
    return rendering.text(run.bound_graph, marks)


def stack(run: og.Run) -> str:
    """Return the blocks that the run is in, and the next node."""
    frames = run.stack
    rows = [
        ("->" if frame is frames[-1] else "", frame.node, f"scope /{frame.scope.path}")
        for frame in frames
    ]
    return output.table(rows) or "The run is at the end of its graph."


def value(found: Any, space: og.Space, path: str = "") -> str:
    """Show a value. Large arrays and populations are abridged, and solutions get their names."""
    if isinstance(found, og.Scope):
        text = tree_text(_tree(found, space)) if has_values(space) else repr(found)
        if isinstance(found, og.Population):
            text += f"\n{_individuals(found.vars, len(found), space)}"
        return text.rstrip()
    if are_named_solutions(found, path, space):
        if found.ndim == 1:
            return output.table(row[1:] for row in findings.named("", space.to_value(found)))
        return _individuals({"solution": found}, len(found), space)
    if are_extras(found, path):
        return _individuals({"extras": found}, len(found), space)
    with np.printoptions(precision=6, threshold=120, edgeitems=3, linewidth=100):
        text = str(found) if isinstance(found, np.ndarray | np.generic) else repr(found)
    if isinstance(found, np.ndarray) and "..." in text:
        text += f"  {brief(found)}"
    text = text if len(text) <= 20_000 else f"{text[:20_000]} ..."
    return "\n".join(map(printable, text.splitlines()))


def _tree(scope: og.Scope, space: og.Space) -> Tree:
    """As a scope shows itself, which knows no names."""
    hidden = [name for name, inner in scope.vars.items() if isinstance(inner, og.Scope)][_ROWS:]
    branches = [
        _tree(inner, space)
        if isinstance(inner, og.Scope)
        else Tree(name, describe(inner, name, space), [])
        for name, inner in scope.vars.items()
        if name not in hidden
    ]
    branches += [Tree(f"... {len(hidden):,} more", "", [])] * bool(hidden)
    size = f"{len(scope):,} individuals" if isinstance(scope, og.Population) else ""
    return Tree(scope.name or "scope", size, branches)


def _individuals(columns: Mapping[str, Any], count: int, space: og.Space) -> str:
    """Return a table with a column for each variable, named part and extra."""

    def cells(i: int) -> Iterator[tuple[str, str]]:
        for name, column in columns.items():
            if are_named_solutions(column, name, space):
                parts = by_path(space.to_value(column[i]))
                yield from ((key or name, value_text(part, 4)) for key, part in parts)
            elif are_extras(column, name):
                extras = ExtrasTable(column[:_ROWS])
                keys = extras.keys()
                yield from ((key, value_text(extras[i].get(key, ""), 4)) for key in keys)
            else:
                yield name, brief(column[i])

    rows = [(i, *(text for _, text in cells(i))) for i in range(min(count, _ROWS))]
    more = f"\n... {count - _ROWS:,} more" if count > _ROWS else ""
    return output.table([("row", *(name for name, _ in cells(0))), *rows]) + more if rows else ""


def paths(scope: og.Scope, folder: str = "") -> Iterator[str]:
    """Yield the paths of all variables and sub-scopes, rows aside."""
    for name, inner in scope.vars.items():
        yield folder + name
        if isinstance(inner, og.Scope):
            yield from paths(inner, f"{folder}{name}/")
