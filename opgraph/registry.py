"""Algorithms, operators and problems by name, from the entry points of installed packages.

An entry point in `opgraph.algorithms`, `opgraph.operators` or `opgraph.problems` names one
function or class, or a module that lists several in `__all__`.

A built-in name wins over a plugin's. Every installed plugin is imported when a name is looked up.
"""

import functools
import inspect
import logging
import types
from collections.abc import Callable, Mapping
from importlib import metadata
from typing import Any, TypeVar

from opgraph.base.errors import suggest
from opgraph.base.validation import check_choice
from opgraph.graph import Block
from opgraph.graph.operator import Operator
from opgraph.model.problem import Problem

__all__ = ["KINDS", "entries", "find"]

T = TypeVar("T")
KINDS = ("algorithms", "operators", "problems")
_COMBINING = ("with_", "in_")
#: The role that lists show only on request.
INSIDES = "Insides of single methods"
#: The built-in folders with their roles, in the order of the lists. The longest match counts.
_ROLES = {
    "algorithms.automatic": "Automatic",
    "algorithms.evolutionary": "Evolutionary",
    "algorithms.single_point": "Single point",
    "algorithms.gradient": "Gradient",
    "algorithms.model_based": "Model-based",
    "algorithms.multiobjective": "Several objectives",
    "algorithms.routing": "Routing",
    "algorithms.combinators": "Combinators",
    "algorithms.combinators.splices": "Splices",
    "algorithms.minimization": "The short way",
    "graph": "Evaluation",
    "operators.flow": "Flow",
    "operators.selection": "Selection",
    "operators.variation": "Variation",
    "operators.variation.real": "Variation of reals",
    "operators.variation.discrete": "Variation of discrete variables",
    "operators.variation.mixed": "Variation of mixed spaces",
    "operators.constraints": "Constraints",
    "operators.analysis": "Analysis",
    "operators.multiobjective": "Several objectives",
    "operators.composition": "Composition",
    "operators.routing": "Routing",
    "operators.methods": INSIDES,
    "problems.functions": "One objective",
    "problems.multiobjective": "Several objectives",
    "problems.routing": "Routing",
}


def entries(kind: str) -> dict[str, Callable[..., Any]]:
    """Return everything of one kind by name."""
    return dict(_entries(check_choice("kind", kind, KINDS)))


def find(kind: str, name: str) -> Callable[..., Any]:
    """Return the function or class of that name. Case, hyphens and underscores do not matter."""
    known = entries(kind)
    for candidate in (name, *known):
        if candidate in known and _plain(candidate) == _plain(name):
            return known[candidate]
    raise ValueError(f"There is no {kind[:-1]} {name!r}. {suggest(name, known)}")


def _plain(name: str) -> str:
    return name.lower().replace("_", "").replace("-", "")


def find_maker(kind: str, name: str) -> Callable[..., Any]:
    """Like `find`, but also among the splices, which need a graph and so are no entries."""
    if kind == "algorithms" and name.startswith(_COMBINING) and name not in _entries(kind):
        splices = {key: member for key, member, _ in _members(kind) if key.startswith(_COMBINING)}
        if name not in splices:
            raise ValueError(f"There is no splice {name!r}. {suggest(name, splices)}")
        return splices[name]
    return find(kind, name)


def splices() -> dict[str, Callable[..., Any]]:
    """Return the functions that make a graph of one that they are given first."""
    found: dict[str, Callable[..., Any]] = {}
    for name, member, is_entry in _members("algorithms"):
        if not is_entry and inspect.isfunction(member):
            first = next(iter(inspect.signature(member).parameters.values()))
            if name.startswith("with_") or "Graph" in str(first.annotation):
                found.setdefault(name, member)
    return found


def folder_of(member: Any) -> str:
    """Return the module or folder that gives a built-in member its role, or else ""."""
    home = f"{getattr(member, '__module__', '')}."
    folders = (f"opgraph.{folder}" for folder in _ROLES)
    return max((folder for folder in folders if home.startswith(f"{folder}.")), key=len, default="")


def role_of(member: Any) -> str:
    """Return the heading under which lists show a member. A plugin's names its package."""
    package = str(getattr(member, "__module__", "a plugin")).partition(".")[0]
    return _ROLES.get(folder_of(member).removeprefix("opgraph."), f"From {package}")


def by_role(members: Mapping[str, T]) -> dict[str, dict[str, T]]:
    """Group members by their role: first ours, then those of plugins. Aliases are left out."""
    places = {f"opgraph.{folder}": place for place, folder in enumerate(_ROLES)}
    groups: dict[str, dict[str, T]] = {}
    for name in sorted(members, key=lambda n: (places.get(folder_of(members[n]), len(places)), n)):
        member = members[name]
        own_name = getattr(member, "__name__", name)
        if own_name == name or members.get(own_name) is not member:
            groups.setdefault(role_of(member), {})[name] = member
    return groups


@functools.cache
def _entries(kind: str) -> dict[str, Callable[..., Any]]:
    found: dict[str, Callable[..., Any]] = {}
    for name, member, is_entry in _members(kind):
        if is_entry:
            found.setdefault(name, member)
    return found


@functools.cache
def _members(kind: str) -> list[tuple[str, Callable[..., Any], bool]]:
    """Return all that the entry points offer, ours first, and whether each is an entry."""
    found = []
    points = metadata.entry_points(group=f"opgraph.{kind}")
    for point in sorted(points, key=lambda p: (not p.module.startswith("opgraph."), p.name)):
        try:
            target = point.load()
        except Exception as error:
            logging.getLogger("opgraph").warning(
                "Cannot load the plugin %r: %r", point.value, error
            )
            continue
        if isinstance(target, types.ModuleType):
            members = ((name, getattr(target, name)) for name in target.__all__)
            found += [(name, member, _is(kind, member)) for name, member in members]
        else:
            found.append((point.name, target, True))
    return found


def _is(kind: str, member: object) -> bool:
    """Tell a module's entries from its helpers. An algorithm makes a graph without arguments."""
    if kind == "algorithms":
        return inspect.isfunction(member) and all(
            p.default is not p.empty or p.kind is p.VAR_KEYWORD
            for p in inspect.signature(member).parameters.values()
        )
    bases = (Problem,) if kind == "problems" else (Operator, Block)
    if isinstance(member, type):
        return issubclass(member, bases) and not inspect.isabstract(member)
    return kind == "operators" and hasattr(member, "makes_operator")
