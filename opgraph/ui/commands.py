"""What a page can ask for. Each command takes the desk and the page's arguments."""

import secrets
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from opgraph.base.errors import suggest
from opgraph.model.stop import OnFailure, Stop
from opgraph.run import Run
from opgraph.specs.literals import parse_value
from opgraph.specs.problems import as_problem
from opgraph.specs.sources import as_graph
from opgraph.ui import editing, forms
from opgraph.ui.desk import Desk
from opgraph.ui.forms import Fields
from opgraph.ui.splicing.draft import Origin
from opgraph.ui.studies.study import Study

F = TypeVar("F", bound=Callable[..., object])
_COMMANDS: dict[str, Callable[..., object]] = {}


def obey(desk: Desk, name: str, arguments: Mapping[str, Any]) -> object:
    """Carry out a command, and return its answer."""
    if name not in _COMMANDS:
        raise ValueError(f"There is no command {name!r}. {suggest(name, _COMMANDS)}")
    return _COMMANDS[name](desk, **arguments)


def _command(function: F) -> F:
    _COMMANDS[function.__name__.lstrip("_")] = function
    return function


@_command
def _catalogue(desk: Desk) -> object:
    return forms.catalogue()


@_command
def _form(desk: Desk, kind: str, spec: str) -> object:
    return forms.form(kind, spec)


@_command
def _start(
    desk: Desk, algorithm: Mapping[str, Any], problem: Mapping[str, Any], seed: str, limits: Fields
) -> None:
    source = forms.source("algorithms", **algorithm)
    run = Run(
        as_graph(source),
        as_problem(forms.source("problems", **problem)),
        seed=parse_value(seed) if seed.strip() else secrets.randbelow(10**6),
        **_conditions(limits),
    )
    desk.open_run(run, Origin(source=source))


@_command
def _open(desk: Desk, path: str) -> str:
    if not path.strip():
        raise ValueError("Give the path of a checkpoint, or of a study's folder or file.")
    return desk.open_path(path.strip())


@_command
def _choose(desk: Desk, index: int) -> None:
    desk.current = desk.benches[index]


@_command
def _close(desk: Desk) -> None:
    desk.close_run()


@_command
def _restart(desk: Desk) -> None:
    old = desk.bench
    new = desk.open_run(old.draft.new_run(old.run.graph), old.draft.origin, old.title)
    new.pacer.breakpoints, new.pacer.records_all = old.pacer.breakpoints, old.pacer.records_all


@_command
def _move(desk: Desk, name: str, position: int = 0) -> None:
    desk.bench.move(name, position)


@_command
def _pause(desk: Desk) -> None:
    if desk.worker.owner is None:
        desk.bench.run.pause()  # The user's own program may be executing it.
    desk.worker.pause()


@_command
def _record(desk: Desk, everything: bool) -> None:
    desk.bench.pacer.records_all = everything


@_command
def _toggle_breakpoint(desk: Desk, node: str) -> None:
    desk.bench.toggle_breakpoint(node)


@_command
def _add_breakpoint(desk: Desk, where: str, condition: str) -> None:
    desk.bench.add_breakpoint(where.strip(), condition.strip())


@_command
def _remove_breakpoint(desk: Desk, index: int) -> None:
    pacer = desk.bench.pacer
    pacer.breakpoints = tuple(point for i, point in enumerate(pacer.breakpoints) if i != index)


@_command
def _limit(desk: Desk, limits: Fields) -> None:
    new = _conditions(limits)

    def change(run: Run) -> None:
        run.stop = new["stop"]
        run.on_failure = new["on_failure"]

    _edit(desk, change)


@_command
def _save(desk: Desk, path: str) -> str:
    return desk.bench.save(path.strip())


@_command
def _evaluate(desk: Desk, line: str) -> object:
    return _edit(desk, lambda run: editing.obey(run, line))


@_command
def _set_variable(desk: Desk, path: str, text: str) -> None:
    _edit(desk, lambda run: editing.set_variable(run, path, text.strip()))


@_command
def _set_entry(desk: Desk, path: str, row: int, entry: int, text: str) -> None:
    _edit(desk, lambda run: editing.set_entry(run, path, row, entry, text.strip()))


@_command
def _settings(desk: Desk, node: str) -> object:
    return forms.settings_form(desk.bench.draft.graph[node])


@_command
def _splice(desk: Desk, action: str, node: str, spec: str, fields: Fields) -> None:
    desk.bench.draft.edit(action, node, spec, fields)


@_command
def _undo_splice(desk: Desk) -> None:
    desk.bench.draft.undo()


@_command
def _compare(desk: Desk) -> None:
    desk.compare()


@_command
def _debug_draft(desk: Desk) -> None:
    bench = desk.bench
    title = f"{bench.title.removesuffix(', spliced')}, spliced"
    desk.open_run(bench.draft.new_run(bench.draft.graph), bench.draft.as_origin(), title)


@_command
def _study_file(desk: Desk, path: str) -> None:
    _study(desk).use_file(path.strip())


@_command
def _debug_repetition(desk: Desk, configuration: int, repetition: int) -> None:
    run, title = _study(desk).new_run(configuration, repetition)
    desk.open_run(run, title=title)


def _edit(desk: Desk, change: Callable[[Run], object]) -> object:
    bench = desk.bench
    bench.check_at_rest()
    try:
        return change(bench.run)
    finally:
        bench.settle()


def _conditions(limits: Fields) -> dict[str, Any]:
    given = {name: parse_value(text.strip()) for name, text in limits.items() if text.strip()}
    policy = {name: given.pop(name) for name in ("retries", "then") if name in given}
    return {"stop": Stop(**given), "on_failure": OnFailure(**policy)}


def _study(desk: Desk) -> Study:
    if desk.study is None:
        raise RuntimeError("No study is open. Open one under New.")
    return desk.study
