"""`opgraph list`."""

import inspect
import shutil
import textwrap
from collections.abc import Callable
from typing import Any

import click

from opgraph import registry
from opgraph.base.errors import suggest
from opgraph.base.names import brief
from opgraph.base.text import printable
from opgraph.cli import output


@click.command("list")
@click.argument("what", required=False, metavar="[algorithms|operators|problems|NAME]")
@click.option("--json", "as_json", is_flag=True, help="Print names, parameters and texts as JSON.")
def command(what: str | None, as_json: bool) -> None:
    """List what can be named on the command line, or show one entry with its parameters."""
    kinds = [kind for kind in registry.KINDS if what in (None, kind, kind[:-1])]
    found = {kind: registry.entries(kind) for kind in kinds} or _one(what or "")
    if as_json:
        data = {
            kind: {
                name: {"parameters": _parameters(entry), "doc": _doc(entry)}
                for name, entry in entries.items()
            }
            for kind, entries in found.items()
        }
        click.echo(output.strict_json(data))
    elif kinds:
        tables = [f"{kind.title()}\n{_summaries(entries)}" for kind, entries in found.items()]
        output.show("\n\n".join([*tables, "`opgraph list NAME` shows the parameters."]))
    else:
        ((name, entry),) = next(iter(found.values())).items()
        parameters = output.table(("", k, v) for k, v in _parameters(entry).items())
        doc = "\n".join(map(printable, _doc(entry).splitlines()))
        listed = f"Parameters and defaults\n{parameters}" if parameters else "No parameters."
        output.show(f"{printable(name)}\n\n{doc}\n\n{listed}")


def _one(name: str) -> dict[str, dict[str, Callable[..., Any]]]:
    known = list(registry.KINDS)
    for kind in registry.KINDS:
        entries = registry.entries(kind)
        try:
            entry = registry.find(kind, name)
        except ValueError:
            known += entries
        else:
            return {kind: {next(key for key in entries if entries[key] is entry): entry}}
    raise ValueError(f"There is nothing called {name!r}. {suggest(name, known)}")


def _doc(entry: Any) -> str:
    return inspect.getdoc(entry) or ""


def _parameters(entry: Any) -> dict[str, str]:
    return {
        name: "required" if p.default is p.empty else brief(p.default)
        for name, p in inspect.signature(entry).parameters.items()
        if name != "bindings" and (p.kind is p.KEYWORD_ONLY or not hasattr(entry, "makes_operator"))
    }


def _summaries(entries: dict[str, Callable[..., Any]]) -> str:
    room = max(30, shutil.get_terminal_size((120, 24)).columns - max(map(len, ["", *entries])) - 4)
    return output.table(
        ("", name, textwrap.shorten(_doc(entry).partition("\n\n")[0], room, placeholder=" ..."))
        for name, entry in entries.items()
    )
