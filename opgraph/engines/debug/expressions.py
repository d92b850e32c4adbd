"""Python expressions over a run's variables, as users type them into a debugger."""

import ast
import builtins
import importlib
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.names import brief
from opgraph.engines.debug.breakpoints import known_variables, services_of
from opgraph.graph.operator import Operator
from opgraph.model.display import are_named_solutions
from opgraph.model.scope import Scope, locate, missing
from opgraph.model.spaces import Mixed
from opgraph.run import Run, search_of

_PATH_OR_TEXT = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])([A-Za-z_]\w*)(?:/\w+)+""")


def current_scope(run: Run) -> Scope:
    """Return the scope that the next node runs in: the root, or that of a branch."""
    return search_of(run).state.cursor.active().scope


def home(run: Run, path: str) -> Scope:
    """Return the scope to look a path up in: a column's name means the next node's population."""
    scope = current_scope(run)
    node = run.bound_graph[run.next_node] if run.next_node else None
    for name in (getattr(node, "on", None) or ".", "offspring", "population"):
        population = scope.get(name)
        if path not in scope and isinstance(population, Scope) and path in population:
            return population
    return scope


def function(run: Run, expression: str) -> Callable[..., Any]:
    """Return an expression as a function whose parameters are the variables in it."""
    code = _PATH_OR_TEXT.sub(lambda match: _lookup(run, match), expression)
    tree = list(ast.walk(ast.parse(code, mode="eval")))
    names = [node for node in tree if isinstance(node, ast.Name)]
    bound = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    bound |= {node.arg for node in tree if isinstance(node, ast.arg)}
    known = {*known_variables(run), *services_of(run, run.scope)}
    outside = {"np", "og", "named", *vars(builtins)} - known
    free = dict.fromkeys(name.id for name in names if name.id not in bound | outside)
    space, body = run.problem.space, f"({code}\n)"
    own = set(space.parts if isinstance(space, Mixed) else ()) - bound - known
    if parts := sorted(own & {name.id for name in names}):  # Such as `ribs`, of the population.
        values = ", ".join(f"named(solution)[{name!r}]" for name in parts)
        body = f"(lambda {', '.join(parts)}: {body})({values})"
        free = dict.fromkeys([*(name for name in free if name not in parts), "solution"])
    source = f"lambda {', '.join(free)}: {body}"

    def named(rows: Array) -> Any:
        return space.to_value(rows) if rows.ndim == 1 else space.to_batch(rows)

    tools = {"np": np, "og": importlib.import_module("opgraph"), "named": named}
    made: Callable[..., Any] = eval(compile(source, "<prompt>", "eval"), tools)
    made.__name__ = expression
    return made


def _lookup(run: Run, match: re.Match[str]) -> str:
    """Spell `population/quality` as a lookup. Where the left side is no scope, it is a division."""
    if match[1] is not None:
        operators = (node for _, node in run.bound_graph.walk() if isinstance(node, Operator))
        found = current_scope(run).get(match[1])
        if isinstance(found, Scope) or any(node.on == match[1] for node in operators):
            return f"scope[{match[0]!r}]"
    return match[0]


def evaluate(run: Run, text: str) -> Any:
    """Return the value of a variable's path, or of a Python expression over the variables."""
    scope = home(run, text)
    if text in scope and not text.isdecimal():  # A stage or a row has a number as its name.
        return scope[text]
    folder, _, leaf = text.rpartition("/")
    if leaf.isidentifier() and isinstance(inner := scope.get(f"{folder}/"), Scope) and folder:
        raise missing(inner, leaf)
    made = function(run, text)
    services = services_of(run, current_scope(run))
    names = made.__code__.co_varnames[: made.__code__.co_argcount]
    return made(*(services[n] if n in services else home(run, n)[n] for n in names))


def assign(run: Run, path: str, new: Any) -> str:
    """Change a variable where it lives, or make one in the current scope. Return its path."""
    scope, leaf = locate(home(run, path), path)
    if "/" not in path and path in scope:
        while leaf not in scope.vars and scope.parent is not None:
            scope = scope.parent
    scope[leaf] = fitted(run, path, scope.vars.get(leaf), new)
    return f"{scope.path}/{leaf}".lstrip("/")


def fitted(run: Run, path: str, old: object, new: Any) -> Any:
    """Return a new value in the shape and type of the array that it replaces, if it does."""
    leaf = path.rpartition("/")[2]
    if (
        isinstance(new, Mapping)
        and isinstance(space := run.problem.space, Mixed)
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
    return new
