"""The scope tree, with what the last step has changed."""

import re
from collections.abc import Iterator

import numpy as np

from opgraph.base.names import brief
from opgraph.engines.debug import Step
from opgraph.engines.debug.step import describe
from opgraph.model.scope import Scope
from opgraph.model.spaces import Space
from opgraph.ui.debugger import Debugger
from opgraph.ui.snapshot import MOST_SCOPES, joined
from opgraph.ui.views.view_state import View


def last_step(debugger: Debugger) -> Step | None:
    """Return the step whose changes are shown: none while the run moves."""
    return None if debugger.is_moving else debugger.stepper.step


def short(value: object, path: str, space: Space) -> str:
    """Describe a value; an array of numbers without its type, and its range with three digits."""
    text = describe(value, path, space)
    if match := re.fullmatch(r"(?:float|int)64(\[.*\]) from (\S+) to ([^,]+)(.*)", text):
        low, high = (f"{float(end):.3g}" if "." in end else end for end in (match[2], match[3]))
        return f"{match[1]} {low} to {high}{match[4]}"
    return text


def tree(debugger: Debugger) -> View:
    """Return a line per variable and scope. A scope's lines follow it, one level deeper."""
    snapshot, step, space = debugger.snapshot, last_step(debugger), debugger.run.problem.space
    changed = set(step.changed()) if step else set()
    removed = step.removed if step else {}
    listed = {""}

    def variable(path: str, value: object) -> View:
        line: View = {"value": short(value, path, space), "kind": "value"}
        if isinstance(value, np.ndarray) and value.ndim:
            line["kind"] = "array"
        elif isinstance(value, bool | int | float | str | np.generic | None):
            line["text"] = repr(value.item() if isinstance(value, np.generic) else value)
        if note := snapshot.notes.get(path):
            line["value"] += f" ({note})"
        if step and path in changed:
            line["change"] = "wrote" if path in step.previous else "added"
            if path in step.previous:
                line["old"] = short(step.previous[path], path, space)
        return line

    def scope(path: str, name: str, depth: int) -> Iterator[View]:
        listed.add(path)
        size = snapshot.scopes[path].size
        yield {
            "path": path,
            "name": name,
            "depth": depth,
            "kind": "scope" if size is None else "population",
            "value": "" if size is None else f"{size:,} individual{'s' * (size != 1)}",
            "touched": any(its.startswith(f"{path}/") for its in changed),
            "current": f"{snapshot.branch}/".startswith(f"{path}/"),
        }
        yield from contents(path, depth + 1)

    def contents(folder: str, depth: int) -> Iterator[View]:
        variables = snapshot.scopes[folder].variables
        inner = [name for name, value in variables.items() if isinstance(value, Scope)]
        for name, value in variables.items():
            if not isinstance(value, Scope):
                path = joined(folder, name)
                yield {"path": path, "name": name, "depth": depth, **variable(path, value)}
        gone = (path[len(folder) :].lstrip("/") for path in removed if _is_in(path, folder))
        for name in dict.fromkeys(rest.partition("/")[0] for rest in gone):
            if name not in variables:
                path = joined(folder, name)
                old = brief(removed[path]) if path in removed else "a scope"
                yield {"path": path, "name": name, "depth": depth, "change": "removed", "old": old}
        for name in inner:
            if joined(folder, name) in snapshot.scopes:
                yield from scope(joined(folder, name), name, depth)
        if len(inner) > MOST_SCOPES:
            yield {"path": "", "name": f"{len(inner):,} scopes in all", "depth": depth}

    lines = list(contents("", 0))
    for path in snapshot.scopes:
        if path not in listed:  # An individual of a `ForEach`, or one of very many branches.
            lines += scope(path, path, 0)
    return {"lines": lines, "step": step and _headline(step)}


def _is_in(path: str, folder: str) -> bool:
    return not folder or path.startswith(f"{folder}/")


def _headline(step: Step) -> str:
    notes = [
        step.node.rpartition("/")[2] or "the graph",
        step.scope and f"in {step.scope}",
        step.evaluations and f"{step.evaluations:,} evaluated",
        step.replayed and "replayed",
    ]
    return ", ".join(str(note) for note in notes if note)
