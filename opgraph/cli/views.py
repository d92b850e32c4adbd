"""What the debugger's prompt shows of a run, and the expressions that look into it."""

import ast
import builtins
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

import opgraph as og
from opgraph.base.arrays import Array
from opgraph.base.mappings import by_path
from opgraph.base.names import brief
from opgraph.base.text import printable
from opgraph.cli import findings, output
from opgraph.engines.debug.breakpoints import known_variables
from opgraph.graph import rendering
from opgraph.model.display import are_extras, are_named_solutions, value_text
from opgraph.model.extras import ExtrasTable
from opgraph.model.scope import locate, missing
from opgraph.run import search_of

_ROWS = 10
_PATH_OR_TEXT = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])([A-Za-z_]\w*)(?:/\w+)+""")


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


def value(found: Any, space: og.Space, path: str) -> str:
    """Show a value. Large arrays and populations are abridged, and solutions get their names."""
    if isinstance(found, og.Population):
        return f"{found!r}\n{_individuals(found.vars, len(found), space)}".rstrip()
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


def current_scope(run: og.Run) -> og.Scope:
    """Return the scope that the next node runs in: the root, or that of a branch."""
    return search_of(run).state.cursor.active().scope


def home(run: og.Run, path: str) -> og.Scope:
    """Return the scope to look a path up in: a column's name means the next node's population."""
    scope = current_scope(run)
    node = run.bound_graph[run.next_node] if run.next_node else None
    for name in (getattr(node, "on", None) or ".", "offspring", "population"):
        population = scope.get(name)
        if path not in scope and isinstance(population, og.Scope) and path in population:
            return population
    return scope


def paths(scope: og.Scope, folder: str = "") -> Iterator[str]:
    """Yield the paths of all variables and sub-scopes, rows aside."""
    for name, inner in scope.vars.items():
        yield folder + name
        if isinstance(inner, og.Scope):
            yield from paths(inner, f"{folder}{name}/")


def function(run: og.Run, expression: str) -> Callable[..., Any]:
    """Return an expression as a function whose parameters are the variables in it."""
    code = _PATH_OR_TEXT.sub(lambda match: _lookup(run, match), expression)
    tree = list(ast.walk(ast.parse(code, mode="eval")))
    names = [node for node in tree if isinstance(node, ast.Name)]
    bound = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    bound |= {node.arg for node in tree if isinstance(node, ast.arg)}
    outside = {"np", "og", "named", *vars(builtins)} - set(known_variables(run))
    free = dict.fromkeys(name.id for name in names if name.id not in bound | outside)
    source = f"lambda {', '.join(free)}: ({code}\n)"
    space = run.problem.space

    def named(rows: Array) -> Any:
        return space.to_value(rows) if rows.ndim == 1 else space.to_batch(rows)

    tools = {"np": np, "og": og, "named": named}
    made: Callable[..., Any] = eval(compile(source, "<prompt>", "eval"), tools)
    made.__name__ = expression
    return made


def _lookup(run: og.Run, match: re.Match[str]) -> str:
    """Spell `population/quality` as a lookup. Where the left side is no scope, it is a division."""
    if match[1] is not None:
        operators = (node for _, node in run.bound_graph.walk() if isinstance(node, og.Operator))
        found = current_scope(run).get(match[1])
        if isinstance(found, og.Scope) or any(node.on == match[1] for node in operators):
            return f"scope[{match[0]!r}]"
    return match[0]


def evaluate(run: og.Run, text: str) -> Any:
    """Return the value of a variable's path, or of a Python expression over the variables."""
    scope = home(run, text)
    if text in scope:
        return scope[text]
    folder, _, leaf = text.rpartition("/")
    if leaf.isidentifier() and isinstance(inner := scope.get(f"{folder}/"), og.Scope) and folder:
        raise missing(inner, leaf)
    made = function(run, text)
    services = {"run": run, "scope": current_scope(run)}
    names = made.__code__.co_varnames[: made.__code__.co_argcount]
    return made(*(services[n] if n in services else home(run, n)[n] for n in names))


def assign(run: og.Run, path: str, new: Any) -> str:
    """Change a variable where it lives, or make one in the current scope. Return its path."""
    scope, leaf = locate(home(run, path), path)
    if "/" not in path and path in scope:
        while leaf not in scope.vars and scope.parent is not None:
            scope = scope.parent
    old = scope.vars.get(leaf)
    if (
        isinstance(new, Mapping)
        and isinstance(space := run.problem.space, og.Mixed)
        and are_named_solutions(old, leaf, space)
    ):
        values = space.to_values(np.atleast_2d(old))
        try:
            new = space.to_rows([{**value, **new} for value in values]).reshape(np.shape(old))
        except ValueError as error:
            raise ValueError(f"The new {path} {error}") from None
    if isinstance(old, np.ndarray) and old.ndim:
        try:
            new = np.array(np.broadcast_to(new, old.shape))
        except ValueError:
            raise ValueError(f"{path} has shape {old.shape}, not {np.shape(new)}.") from None
        if old.dtype.kind in "biuf":
            if new.dtype.kind not in "biuf":
                raise TypeError(f"{path} holds numbers, so it cannot take {brief(new)}.")
            if old.dtype.kind == "f" or np.array_equal(new, new.astype(old.dtype)):
                new = new.astype(old.dtype)
    scope[leaf] = new
    return f"{scope.path}/{leaf}".lstrip("/")
