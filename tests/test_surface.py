"""Pins the public names, signatures and command-line flags. Run this file to rewrite the pin.

A line of surface.txt may change only in a way that keeps every existing call working.
"""

import importlib
import inspect
import re
from pathlib import Path
from typing import get_origin

import click

from opgraph import cli

PIN = Path(__file__).with_name("surface.txt")
MODULES = [
    "",
    ".algorithms",
    ".operators",
    ".problems",
    ".pareto",
    ".experiments",
    ".registry",
    ".report",
    ".testing",
    ".toolkit",
    ".toolkit.penalties",
    ".toolkit.streams",
]


def signature(function):
    plain = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return re.sub(r"<.*?>", "...", str(inspect.Signature(plain)))


def members(name, kind, exported):
    """Yield what the class offers beyond its exported base classes."""
    inherited = {member for base in kind.__mro__[1:] if base in exported for member in dir(base)}
    own = {m for base in kind.__mro__ if base.__module__.startswith("opgraph") for m in vars(base)}
    for member in sorted(own - inherited - set(inspect.signature(kind).parameters)):
        if not member.startswith("_") and member != "apply":
            value = getattr(kind, member)
            yield f"{name}.{member}{signature(value) if inspect.isroutine(value) and callable(value) else ''}"


def surface():
    modules = [importlib.import_module(f"opgraph{name}") for name in MODULES]
    things = {
        f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in sorted(m.__all__)
    }
    classes = [thing for thing in things.values() if isinstance(thing, type)]
    for name, thing in things.items():
        if (
            not callable(thing)
            or get_origin(thing)
            or (thing in classes and issubclass(thing, BaseException))
        ):
            yield name
            continue
        yield name + signature(thing)
        if thing in classes:
            yield from members(name, thing, classes)
    context = click.Context(cli.main)
    for name in cli.main.list_commands(context):
        for parameter in cli.main.get_command(context, name).params:
            yield f"opgraph {name} {' '.join(parameter.opts + parameter.secondary_opts)}"


def test_the_surface_is_as_pinned():
    assert list(surface()) == PIN.read_text("utf-8").splitlines()


if __name__ == "__main__":
    PIN.write_text("".join(f"{line}\n" for line in surface()), "utf-8")
