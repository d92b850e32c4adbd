"""The pages of the reference, made from docstrings and from the commands' help."""

import functools
import importlib
import inspect
from collections.abc import Iterator
from typing import Any

import attrs
import click
from site_surface import FOLDERS, surface

import opgraph as og
from opgraph import cli, registry

#: The modules outside the public surface whose docstrings users need, by page and heading.
TOPICS = {
    "Input": {
        "Names and values": "opgraph.specs.sources",
        "Problem files": "opgraph.specs.problems",
        "Your Python files": "opgraph.specs.user_files",
        "CSV files": "opgraph.base.tables.reading",
        "Open and wide bounds": "opgraph.model.spaces.window",
        "Limits on sizes": "opgraph.base.sizes",
    },
    "Details": {
        "The roles of nodes": "opgraph.graph.roles",
        "Going on under another graph": "opgraph.runtime.transfer",
        "The fingerprint of code and data": "opgraph.model.fingerprint",
        "The workbench": "opgraph.ui",
        "The objective in threads": "opgraph.engines.parallel.copies",
        "Workers on Dask": "opgraph.engines.parallel.cluster",
        "How a study runs": "opgraph.experiments.running.scheduler",
        "A study after an edit or an upgrade": "opgraph.experiments.store.lineage",
    },
    "File formats": {
        "Checkpoints": "opgraph.persistence.container",
        "Journals": "opgraph.runtime.journal.blocks",
        "Studies": "opgraph.experiments.store.schema",
    },
}
COMMANDS = "reference/commands.md"


@functools.cache
def pages() -> dict[str, str]:
    """Return each page's Markdown by its path in the site."""
    found = {_page(module): _module(module) for module in surface()}
    found[COMMANDS] = _commands()
    for title, topics in TOPICS.items():
        sections = (f"## {heading}\n\n{_text(module)}" for heading, module in topics.items())
        found[_page(title)] = "\n\n".join([f"# {title}", *sections])
    return found


def entry(module: str, name: str) -> str:
    """Return where a public name is described."""
    return f"{_page(module)}#{module}.{name}"


def place_of(module: str) -> str | None:
    """Return where a module's docstring, or the help of its command, is shown."""
    places = {name: _page(name) for name in surface()} | {cli.__name__: COMMANDS}
    for folder in FOLDERS:
        for thing in surface()[package := f"opgraph.{folder}"].values():
            place = f"{_page(package)}#{_slug(registry.role_of(thing))}"
            places |= dict.fromkeys(_homes(thing), place)
    for name, (home, _) in cli.COMMANDS.items():
        places[f"{cli.__name__}.{home}"] = f"{COMMANDS}#opgraph-{name}"
    for title, topics in TOPICS.items():
        places |= {name: f"{_page(title)}#{_slug(heading)}" for heading, name in topics.items()}
    return places.get(module)


def _slug(title: str) -> str:
    return title.lower().replace(" ", "-")


def _page(title: str) -> str:
    return f"reference/{_slug(title)}.md"


def _text(module: str) -> str:
    return inspect.getdoc(importlib.import_module(module)) or ""


def _module(module: str) -> str:
    names = surface()[module]
    parts = [f"# {module}", _text(module)]
    if module.removeprefix("opgraph.") not in FOLDERS:
        return "\n\n".join([*parts, *(_entry(module, name, level=2) for name in names)])

    roles = registry.by_role(names)
    rows = (
        f"| {role} | {', '.join(f'[`{name}`](#{module}.{name})' for name in members)} |"
        for role, members in roles.items()
    )
    parts.append("\n".join(["| Role | Names |", "|---|---|", *rows]))
    for role, members in roles.items():
        first, *homes = dict.fromkeys(home for thing in members.values() for home in _homes(thing))
        longer = [text for home in homes if "\n\n" in (text := _text(home))]
        parts += [f"## {role}", _text(first), *longer]
        parts += [_entry(module, name, level=3) for name in members]
    return "\n\n".join(parts)


def _homes(thing: Any) -> list[str]:
    """Return the folder of its role, the module that defines it, and the folders in between."""
    parts = thing.__module__.split(".")
    first = registry.folder_of(thing).count(".") + 1
    return [".".join(parts[:end]) for end in range(first, len(parts) + 1)]


def _entry(module: str, name: str, level: int) -> str:
    members = list(_members(surface()[module][name])) or "false"
    options = f"heading_level: {level}, members: {members}, inherited_members: {members}"
    return f"::: {module}.{name}\n    options: {{{options}}}"


def _members(thing: Any) -> Iterator[str]:
    """Yield the members that a class adds to its public bases, but for its constructor's fields."""
    if not inspect.isclass(thing):
        return
    exported = [other for names in surface().values() for other in names.values()]
    public = [base for base in thing.__mro__[1:] if any(base is other for other in exported)]
    own = [b for b in thing.__mro__ if b.__module__.startswith("opgraph") and b not in public]
    hidden = {"roads", *(name for base in public for name in dir(base))}  # An alias of `routing`.
    if not issubclass(thing, og.Operator) or thing is og.Operator:
        hidden -= set(vars(thing))
    hidden |= set(attrs.fields_dict(thing) if attrs.has(thing) else getattr(thing, "_fields", ()))
    for name in dict.fromkeys(name for base in own for name in vars(base)):
        if name[0] != "_" and name not in hidden:
            yield name


def _commands() -> str:
    main = click.Context(cli.main, info_name="opgraph", terminal_width=100)
    parts = ["# Commands", f"```text\n{main.get_help()}\n```"]
    for name in cli.COMMANDS:
        context = click.Context(cli.main.get_command(main, name), main, info_name=name)
        parts += [f"## opgraph {name}", f"```text\n{context.get_help()}\n```"]
    return "\n\n".join(parts)
