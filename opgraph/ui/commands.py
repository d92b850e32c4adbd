"""What a page can ask for. Each command takes the workspace and the page's arguments."""

import re
import secrets
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeVar

from opgraph.base.errors import suggest
from opgraph.model.stop import OnFailure, Stop
from opgraph.run import Run
from opgraph.specs.literals import parse_value
from opgraph.specs.problems import as_problem
from opgraph.specs.sources import as_graph
from opgraph.ui import editing, forms
from opgraph.ui.forms import Fields
from opgraph.ui.splicing.draft import Origin
from opgraph.ui.studies.study import Study
from opgraph.ui.workspace import Workspace

F = TypeVar("F", bound=Callable[..., object])
_COMMANDS: dict[str, Callable[..., object]] = {}


def obey(workspace: Workspace, name: str, arguments: Mapping[str, Any]) -> object:
    """Carry out a command, and return its answer."""
    if name not in _COMMANDS:
        raise ValueError(f"There is no command {name!r}. {suggest(name, _COMMANDS)}")
    return _COMMANDS[name](workspace, **arguments)


def _command(function: F) -> F:
    _COMMANDS[function.__name__.lstrip("_")] = function
    return function


@_command
def _catalogue(workspace: Workspace) -> object:
    return forms.catalogue()


@_command
def _form(workspace: Workspace, kind: str, spec: str) -> object:
    return forms.form(kind, spec)


@_command
def _start(
    workspace: Workspace,
    algorithm: Mapping[str, Any],
    problem: Mapping[str, Any],
    seed: str,
    limits: Fields,
) -> None:
    source = forms.source("algorithms", **algorithm)
    run = Run(
        as_graph(source),
        as_problem(forms.source("problems", **problem)),
        seed=_limit_in("seed", seed) if seed.strip() else secrets.randbelow(10**6),
        **_conditions(limits),
    )
    workspace.open_run(run, Origin(source=source))


@_command
def _open(workspace: Workspace, path: str) -> str:
    if not path.strip():
        raise ValueError("Give the path of a checkpoint, or of a study's folder or file.")
    return workspace.open_path(path.strip())


@_command
def _choose(workspace: Workspace, index: int) -> None:
    workspace.current = workspace.debuggers[index]


@_command
def _close(workspace: Workspace) -> None:
    workspace.close_run()


@_command
def _restart(workspace: Workspace) -> None:
    old = workspace.debugger
    run = old.draft.new_run(old.run.graph)
    if workspace.worker.owner is old:
        workspace.close_run()
    workspace.open_run(run, old.draft.origin, old.title).take_breakpoints(old)


@_command
def _edited_files(workspace: Workspace) -> list[str]:
    return workspace.current.edited_files() if workspace.current else []


@_command
def _reload(workspace: Workspace, values: Literal["keep", "redo"] | None = None) -> object:
    """Open the run with today's code, unless the page must first ask whether its values hold."""
    old = workspace.debugger
    old.check_at_rest()
    with warnings.catch_warnings(record=True, action="always") as caught:
        run = old.run.fork(reload=True, values=values)
    changes = run.result.changes[len(old.run.result.changes) :]
    if values is None and any(change.kind == "values" for change in changes):
        return {"asks": True}
    title = f"{old.title.removesuffix(', reloaded')}, reloaded"
    new = workspace.open_run(run, old.draft.origin, title)
    new.take_breakpoints(old)
    new.draft.take_reloaded_edits(old.draft)
    notes = [f"{change.text[0].upper()}{change.text[1:]}." for change in changes]
    return {
        "note": " ".join([*notes, *(str(w.message) for w in caught)])
        or "The run's code is the same."
    }


@_command
def _move(workspace: Workspace, name: str, position: int = 0) -> None:
    workspace.debugger.move(name, position)


@_command
def _pause(workspace: Workspace) -> None:
    if workspace.worker.owner is None:
        workspace.debugger.run.pause()  # The user's own program may be executing it.
    workspace.worker.pause()


@_command
def _record(workspace: Workspace, everything: bool) -> None:
    workspace.debugger.stepper.records_all = everything


@_command
def _toggle_breakpoint(workspace: Workspace, node: str) -> None:
    workspace.debugger.toggle_breakpoint(node)


@_command
def _add_breakpoint(workspace: Workspace, where: str, condition: str) -> None:
    workspace.debugger.add_breakpoint(where.strip(), condition.strip())


@_command
def _remove_breakpoint(workspace: Workspace, index: int) -> None:
    stepper = workspace.debugger.stepper
    stepper.breakpoints = tuple(point for i, point in enumerate(stepper.breakpoints) if i != index)


@_command
def _limit(workspace: Workspace, limits: Fields) -> None:
    new = _conditions(limits)

    def change(run: Run) -> None:
        if run.stop != new["stop"]:  # Setting it takes back the end of a finished run.
            run.stop = new["stop"]
        run.on_failure = new["on_failure"]

    _edit(workspace, change)


@_command
def _save(workspace: Workspace, path: str, move_aside: bool = False) -> str:
    return workspace.debugger.save(path.strip(), move_aside)


@_command
def _evaluate(workspace: Workspace, line: str) -> object:
    return _assign(workspace, lambda run: editing.obey(run, line))


@_command
def _set_variable(workspace: Workspace, path: str, text: str) -> object:
    return _assign(workspace, lambda run: editing.set_variable(run, path, text.strip()))


@_command
def _set_entry(workspace: Workspace, path: str, row: int, entry: int, text: str) -> object:
    return _assign(workspace, lambda run: editing.set_entry(run, path, row, entry, text.strip()))


@_command
def _settings(workspace: Workspace, node: str) -> object:
    return forms.settings_form(workspace.debugger.draft.graph[node])


@_command
def _splice(workspace: Workspace, action: str, node: str, spec: str, fields: Fields) -> None:
    workspace.debugger.draft.edit(action, node, spec, fields)


@_command
def _undo_splice(workspace: Workspace) -> None:
    workspace.debugger.draft.undo()


@_command
def _compare(workspace: Workspace, from_here: bool = False) -> None:
    workspace.compare(from_here)


@_command
def _debug_draft(workspace: Workspace, from_here: bool = False) -> None:
    debugger, draft = workspace.debugger, workspace.debugger.draft
    if from_here:
        debugger.check_at_rest()
    title = f"{debugger.title.removesuffix(', spliced')}, spliced"
    run = (draft.fork if from_here else draft.new_run)(draft.graph)
    workspace.open_run(run, draft.as_origin(), title)


@_command
def _study_file(workspace: Workspace, path: str) -> None:
    _study(workspace).use_file(path.strip())


@_command
def _debug_repetition(workspace: Workspace, configuration: int, repetition: int) -> None:
    run, title = _study(workspace).new_run(configuration, repetition)
    workspace.open_run(run, title=title)


def _edit(workspace: Workspace, change: Callable[[Run], object]) -> object:
    debugger = workspace.debugger
    debugger.check_at_rest()
    try:
        return change(debugger.run)
    finally:
        debugger.edits += 1
        debugger.settle()


def _assign(workspace: Workspace, edit: Callable[[Run], str | None]) -> object:
    return _edit(workspace, lambda run: editing.with_warnings(edit, run))


def _conditions(limits: Fields) -> dict[str, Any]:
    given = {name: _limit_in(name, text) for name, text in limits.items() if text.strip()}
    policy = {name: given.pop(name) for name in ("retries", "then", "timeout") if name in given}
    return {"stop": Stop(**given), "on_failure": OnFailure(**policy)}


def _limit_in(name: str, text: str) -> Any:
    """Read a count as the page shows it, as in 1,000. In other numbers a comma is ambiguous."""
    if re.fullmatch(r"[-+]?\d+(,\d+)+(\.\d*)?", text := text.strip()):
        if name in ("seconds", "target", "timeout") or not forms.GROUPED.fullmatch(text):
            raise ValueError(f"Write {name} without a comma, as in 1500 or 1.5, not {text}.")
        text = text.replace(",", "")
    return parse_value(text)


def _study(workspace: Workspace) -> Study:
    if workspace.study is None:
        raise RuntimeError("No study is open. Open one under New.")
    return workspace.study
