"""Tells mkdocstrings what it cannot read from the source: attrs' constructors, and `#:` comments."""

import inspect
import itertools
from typing import Any

import attrs
import griffe
from site_surface import surface

from opgraph.base.names import brief, unlisted


class Signatures(griffe.Extension):
    def on_attribute_instance(self, *, attr: griffe.Attribute, agent: Any, **_: Any) -> None:
        """Take the `#:` lines above an attribute as its docstring."""
        above = reversed(agent.code.splitlines()[: attr.lineno - 1])
        comment = list(itertools.takewhile(lambda line: line.lstrip().startswith("#:"), above))
        if comment:
            text = " ".join(line.lstrip(" #:") for line in reversed(comment))
            attr.docstring = griffe.Docstring(text, parent=attr)

    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        """Complete the public classes."""
        exported = [thing for names in surface().values() for thing in names.values()]
        for kind in {thing for thing in exported if inspect.isclass(thing)}:
            if not kind.__module__.startswith("opgraph."):
                continue
            found = pkg[f"{kind.__module__.removeprefix('opgraph.')}.{kind.__name__}"]
            if attrs.has(kind) or issubclass(kind, tuple):
                found.set_member("__init__", _constructor(kind, found))
            if kind.__module__.startswith("opgraph.problems."):
                # A family of problems explains its parameters once, in a private base class.
                shared = [b.__doc__ for b in kind.__mro__ if b.__name__[0] == "_" and b.__doc__]
                text = "\n\n".join(map(inspect.cleandoc, [kind.__doc__ or "", *shared]))
                found.docstring = griffe.Docstring(text, parent=found)


def _constructor(kind: type, found: griffe.Class) -> griffe.Function:
    parameters = [
        griffe.Parameter(
            name,
            kind=griffe.ParameterKind[p.kind.name.lower()],
            annotation=getattr(found.all_members.get(name), "annotation", None),
            default=None if p.default is p.empty else _shown(p.default),
        )
        for name, p in inspect.signature(kind).parameters.items()
        if name not in unlisted(kind)
    ]
    self = griffe.Parameter("self", kind=griffe.ParameterKind.positional_or_keyword)
    return griffe.Function("__init__", parameters=griffe.Parameters(self, *parameters))


def _shown(default: Any) -> str:
    return "..." if default is attrs.NOTHING or "<" in brief(default) else brief(default)
