"""`opgraph list`."""

import inspect
import shutil
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import click

from opgraph import registry
from opgraph.base.errors import suggest
from opgraph.base.names import brief, unlisted
from opgraph.base.text import printable
from opgraph.cli import output


@click.command("list")
@click.argument("what", required=False, metavar="[algorithms|operators|problems|NAME]")
@click.option("--json", "as_json", is_flag=True, help="Print every entry, with its role, as JSON.")
@click.option("--all", "is_all", is_flag=True, help="Also list the insides of single methods.")
def command(what: str | None, as_json: bool, is_all: bool) -> None:
    """List by role what can be named on the command line, or show one entry with its parameters."""
    kinds = [kind for kind in registry.KINDS if what in (None, kind, kind[:-1])]
    found = {kind: registry.entries(kind) for kind in kinds} or _one(what or "")
    if as_json:
        data = {
            kind: {
                name: {
                    "parameters": _parameters(entry),
                    "doc": _doc(entry),
                    "role": registry.role_of(entry),
                }
                for name, entry in entries.items()
            }
            for kind, entries in found.items()
        }
        click.echo(output.strict_json(data))
    elif kinds:
        tables = [table for kind in kinds for table in _tables(kind, is_all)]
        output.show("\n\n".join([*tables, "`opgraph list NAME` shows the parameters."]))
    else:
        ((name, entry),) = next(iter(found.values())).items()
        parameters = output.table(("", k, v) for k, v in _parameters(entry).items())
        doc = "\n".join(map(printable, _doc(entry).splitlines()))
        listed = f"Parameters and defaults\n{parameters}" if parameters else "No parameters."
        output.show(f"{printable(name)}\n\n{doc}\n\n{listed}")


def _members(kind: str) -> dict[str, Callable[..., Any]]:
    return registry.entries(kind) | (registry.splices() if kind == "algorithms" else {})


def _one(name: str) -> dict[str, dict[str, Callable[..., Any]]]:
    known = list(registry.KINDS)
    for kind in registry.KINDS:
        members = _members(kind)
        try:
            entry = members.get(name) or registry.find(kind, name)
        except ValueError:
            known += members
        else:
            (shown,) = registry.by_role({k: v for k, v in members.items() if v is entry}).values()
            return {kind: dict([next(iter(shown.items()))])}
    raise ValueError(f"There is no algorithm, operator or problem {name!r}. {suggest(name, known)}")


def _tables(kind: str, is_all: bool) -> Iterator[str]:
    for role, members in registry.by_role(_members(kind)).items():
        hidden = f"  `opgraph list {kind} --all` shows these {len(members)}."
        text = hidden if role == registry.INSIDES and not is_all else _summaries(members)
        yield f"{kind.title()}: {printable(role[0].lower() + role[1:])}\n{text}"


def _doc(entry: Any) -> str:
    return inspect.getdoc(entry) or ""


def _parameters(entry: Any) -> dict[str, str]:
    return {
        name: "required" if p.default is p.empty else brief(p.default)
        for name, p in inspect.signature(entry).parameters.items()
        if name not in unlisted(entry)
        and (p.kind is p.KEYWORD_ONLY or not hasattr(entry, "makes_operator"))
    }


def _summaries(entries: dict[str, Callable[..., Any]]) -> str:
    room = max(30, shutil.get_terminal_size((120, 24)).columns - max(map(len, ["", *entries])) - 4)
    return output.table(
        ("", name, textwrap.shorten(_doc(entry).partition("\n\n")[0], room, placeholder=" ..."))
        for name, entry in entries.items()
    )
