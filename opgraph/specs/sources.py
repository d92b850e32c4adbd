"""Finding and building what a spec names.

A *spec* is a registered name (`es`), a call (`es(mu=40)`), `file.py:name`, or the path of a TSPLIB
file. Text is parsed and never evaluated: the only code that runs is in the files that it names.
"""

import ast
import functools
import inspect
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from opgraph import registry
from opgraph.base.names import brief
from opgraph.base.validation import reject_unknown
from opgraph.graph import Graph
from opgraph.specs import user_files
from opgraph.specs.literals import literal

Folder = str | os.PathLike[str]
#: The parameters that make a problem of a user's objective. Any others go to the objective.
OBJECTIVE_SETTINGS = (
    "bounds", "n", "space", "maximize", "vectorized", "objectives", "constraints", "initial",
)  # fmt: skip

_FILE = re.compile(r"(?P<path>[^\n]*?\.py)(?::(?P<call>[\w.]*(?:\(.*\))?))?", re.I | re.S)
_CALL = re.compile(r"(?P<name>[\w.-]*)(?P<arguments>\(.*\))?", re.S)
_INSTANCE = re.compile(r".*\.(tsp|atsp|vrp)(\.gz)?", re.I)


class Source(NamedTuple):
    """What a spec names, with the arguments that it gives."""

    spec: str
    thing: Any
    arguments: dict[str, Any]

    @property
    def is_objective(self) -> bool:
        """Whether it is a user's function of a solution, as opposed to one that makes a problem."""
        parameters = list(signature_of(self.thing).values())
        if isinstance(self.thing, type) or not _FILE.fullmatch(self.spec) or not parameters:
            return False
        first = parameters[0]
        return (
            first.default is first.empty
            and first.kind not in (first.KEYWORD_ONLY, first.VAR_KEYWORD)
            and first.name not in self.arguments
        )

    def keywords(self) -> list[str]:
        """The parameters that it takes by name."""
        names = list(signature_of(self.thing))
        return [*OBJECTIVE_SETTINGS, *names[1:]] if self.is_objective else names

    def given(self, parameters: Mapping[str, Any], folder: Folder = ".") -> "Source":
        """Return it with more arguments. Text in them becomes what it names."""
        more = {k: _resolve(v, _role(self.thing, k), folder) for k, v in parameters.items()}
        return self._replace(arguments={**self.arguments, **more})


def load_algorithm(
    spec: str, parameters: Mapping[str, Any] | None = None, *, folder: Folder = "."
) -> Graph:
    """Return the graph that a spec names. Relative paths start from `folder`.

    A parameter that is an operator may be given as a spec, or as a mapping of `name` and
    the operator's own parameters.
    """
    return as_graph(find("algorithms", spec, folder).given(parameters or {}, folder))


def find(kind: str, spec: str, folder: Folder = ".") -> Source:
    """Look a spec up among the "algorithms", "operators" or "problems", without building it."""
    if not isinstance(spec, str):
        raise TypeError(f"The {kind[:-1]} must be given as text, not as {brief(spec)}.")
    spec = spec.strip()
    if kind == "problems" and (instance := _INSTANCE.fullmatch(spec)):
        reader: Any = registry.find(kind, "CVRP" if instance[1].lower() == "vrp" else "TSP")
        return Source(spec, functools.partial(reader.from_file, _path(spec, folder)), {})
    file = _FILE.fullmatch(spec)
    call = _CALL.fullmatch((file["call"] or "") if file else spec)
    if call is None:
        forms = ", a .tsp, .atsp or .vrp file" if kind == "problems" else ""
        raise ValueError(
            f"Cannot read the {kind[:-1]} {spec!r}. Give a name, a call such as "
            f"name(parameter=1){forms}, or file.py:name."
        )
    if file:
        thing = user_files.member(_path(file["path"], folder), call["name"])
    else:
        thing = registry.find_maker(kind, call["name"])
    return Source(spec, thing, {}).given(_arguments(spec, thing, call["arguments"]), folder)


def as_graph(source: Source) -> Graph:
    """Build the graph."""
    graph = build(source)
    if not isinstance(graph, Graph):
        raise TypeError(f"{source.spec} must be a graph or make one, but gives {brief(graph)}.")
    return graph


def _path(text: str, folder: Folder) -> Path:
    return Path(folder) / Path(text).expanduser()


def signature_of(thing: Any) -> Mapping[str, inspect.Parameter]:
    """Return what a thing takes; nothing if it cannot be called."""
    try:
        return inspect.signature(thing).parameters
    except (TypeError, ValueError):
        return {}


def _role(thing: object, keyword: str) -> str | None:
    """Return the kind of registry entry that a parameter's annotation calls for, if any."""
    annotation = str(getattr(signature_of(thing).get(keyword), "annotation", ""))
    if re.search(r"\bstr\b", annotation):
        return None
    return (
        "operators" if "Operator" in annotation else "algorithms" if "Graph" in annotation else None
    )


def _arguments(spec: str, thing: object, text: str | None) -> dict[str, Any]:
    """Return the arguments of a call by name."""
    try:
        call: Any = ast.parse(f"f{text or '()'}", mode="eval").body
        values = [literal(value) for value in call.args]
        named = {keyword.arg: literal(keyword.value) for keyword in call.keywords}
        if None in named or not isinstance(call.func, ast.Name):
            raise ValueError
    except (SyntaxError, ValueError, AttributeError):
        raise ValueError(
            f"Cannot read the arguments of {spec!r}. They may be numbers, names, quoted text, "
            "lists and calls."
        ) from None
    names = [p.name for p in signature_of(thing).values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    if len(values) > len(names):
        raise TypeError(f"Name the arguments in {spec!r}, as in name(parameter=1).")
    return {**dict(zip(names, values, strict=False)), **named}


def _resolve(value: Any, role: str | None, folder: Folder) -> Any:
    if isinstance(value, list | tuple):
        return [_resolve(item, role, folder) for item in value]
    if isinstance(value, Mapping) and "name" in value and (role or _is_operator(value["name"])):
        rest = {key: item for key, item in value.items() if key != "name"}
        return build(find(role or "operators", value["name"], folder).given(rest, folder))
    if not isinstance(value, str):
        return value
    if role or _is_operator(value):
        return build(find(role or "operators", value, folder))
    if ".py:" in value and _FILE.fullmatch(value):
        source = find("operators", value, folder)
        makes = isinstance(source.thing, type) or hasattr(source.thing, "makes_operator")
        return build(source) if makes or value.endswith(")") else source.thing
    return value


def _is_operator(text: object) -> bool:
    return isinstance(text, str) and text.partition("(")[0] in registry.entries("operators")


def build(source: Source) -> Any:
    """Call what the source names, unless that is ready made."""
    thing, arguments = source.thing, source.arguments
    if not callable(thing):
        if arguments:
            raise TypeError(
                f"{source.spec} is ready made, so it takes no {', '.join(arguments)}. Change the "
                "file, or name a function that makes it."
            )
        return thing
    check_arguments(source, signature_of(thing), arguments)
    return thing(**arguments)


def check_arguments(
    source: Source, parameters: Mapping[str, inspect.Parameter], arguments: Mapping[str, Any]
) -> None:
    """Refuse unknown arguments, and missing ones."""
    if hasattr(source.thing, "makes_operator"):  # It shows its function's signature, not its own.
        return
    if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        reject_unknown(source.spec, arguments, source.keywords())
    for name, p in parameters.items():
        variadic = p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        if p.default is p.empty and not variadic and name not in arguments:
            raise TypeError(f"{source.spec} needs the parameter {name!r}.")
