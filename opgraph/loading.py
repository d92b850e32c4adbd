"""Graphs, problems and their parameters from text, for the command line and for study files.

A *spec* is a registered name (`es`), a call (`es(mu=40)`), `file.py:name`, or the path of a TSPLIB
file. Text is parsed and never evaluated: the only code that runs is in the files that it names.
"""

import ast
import functools
import importlib
import inspect
import math
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from opgraph import registry, userfiles
from opgraph.errors import suggest
from opgraph.graph import Graph
from opgraph.naming import brief
from opgraph.problem import Problem
from opgraph.spaces import Binary, Integer, Permutation, Real, Space
from opgraph.validation import check_choice, reject_unknown

Folder = str | os.PathLike[str]
SPACES: Mapping[str, Callable[..., Space]] = {
    "real": Real,
    "integer": Integer,
    "binary": Binary,
    "permutation": Permutation,
}
#: The parameters that make a problem of a user's objective. Any others go to the objective.
OBJECTIVE_SETTINGS = (
    "bounds", "n", "space", "maximize", "vectorized", "objectives", "constraints", "initial",
)  # fmt: skip

_FILE = re.compile(r"(?P<path>[^\n]*?\.py)(?::(?P<call>[\w.]*(?:\(.*\))?))?", re.I | re.S)
_CALL = re.compile(r"(?P<name>[\w.-]*)(?P<arguments>\(.*\))?", re.S)
_INSTANCE = re.compile(r".*\.(tsp|atsp|vrp)(\.gz)?", re.I)
_WORDS = {"true": True, "false": False, "none": None, "inf": math.inf}
#: The attribute in which an objective keeps the further arguments that it was given.
BOUND_ARGUMENTS = "opgraph_arguments"


class Source(NamedTuple):
    """What a spec names, with the arguments that it gives."""

    spec: str
    thing: Any
    arguments: dict[str, Any]

    @property
    def is_objective(self) -> bool:
        """Whether it is a user's function of a solution, as opposed to one that makes a problem."""
        parameters = list(_parameters(self.thing).values())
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
        names = list(_parameters(self.thing))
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


def parse_value(text: str) -> Any:
    """Return a number, flag, None, list or mapping. Names and calls in it stay text."""
    try:
        return _literal(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError):
        if text.startswith("[") and text.endswith("]") and ".py:" in text:
            return [parse_value(item.strip()) for item in text[1:-1].split(",")]
        return int(text) if text.isdecimal() else text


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
        thing = userfiles.member(_path(file["path"], folder), call["name"])
    else:
        thing = _registered(kind, call["name"])
    return Source(spec, thing, {}).given(_arguments(spec, thing, call["arguments"]), folder)


def as_graph(source: Source) -> Graph:
    """Build the graph."""
    graph = _build(source)
    if not isinstance(graph, Graph):
        raise TypeError(f"{source.spec} must be a graph or make one, but gives {brief(graph)}.")
    return graph


def as_problem(source: Source) -> Problem:
    """Build the problem."""
    if source.is_objective:
        return _objective(source)
    problem = _build(source)
    if not isinstance(problem, Problem):
        raise TypeError(
            f"{source.spec} must be an objective, an og.Problem or a function that makes one, "
            f"but gives {brief(problem)}."
        )
    return problem


def _path(text: str, folder: Folder) -> Path:
    return Path(folder) / Path(text).expanduser()


def _registered(kind: str, name: str) -> Callable[..., Any]:
    if kind == "algorithms" and name.startswith("with_"):  # Splices need a graph, so are no entry.
        module = vars(importlib.import_module("opgraph.algorithms"))
        splices: dict[str, Callable[..., Any]] = {
            key: module[key] for key in module["__all__"] if key.startswith("with_")
        }
        if name not in splices and name not in registry.entries(kind):
            raise ValueError(f"There is no splice {name!r}. {suggest(name, splices)}")
        return splices.get(name) or registry.find(kind, name)
    return registry.find(kind, name)


def _parameters(thing: Any) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(thing).parameters
    except (TypeError, ValueError):
        return {}


def _role(thing: Any, keyword: str) -> str | None:
    """Return the kind of registry entry that a parameter's annotation calls for, if any."""
    annotation = str(getattr(_parameters(thing).get(keyword), "annotation", ""))
    if re.search(r"\bstr\b", annotation):
        return None
    return (
        "operators" if "Operator" in annotation else "algorithms" if "Graph" in annotation else None
    )


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.List | ast.Tuple):
        return [_literal(item) for item in node.elts]
    if isinstance(node, ast.Name):
        return _WORDS.get(node.id.lower(), node.id)
    if isinstance(node, ast.Call):
        return ast.unparse(node)
    return -math.inf if ast.unparse(node) == "-inf" else ast.literal_eval(node)


def _arguments(spec: str, thing: Any, text: str | None) -> dict[str, Any]:
    """Return the arguments of a call by name."""
    try:
        call: Any = ast.parse(f"f{text or '()'}", mode="eval").body
        values = [_literal(value) for value in call.args]
        named = {keyword.arg: _literal(keyword.value) for keyword in call.keywords}
        if None in named or not isinstance(call.func, ast.Name):
            raise ValueError
    except (SyntaxError, ValueError, AttributeError):
        raise ValueError(
            f"Cannot read the arguments of {spec!r}. They may be numbers, names, quoted text, "
            "lists and calls."
        ) from None
    names = [p.name for p in _parameters(thing).values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    if len(values) > len(names):
        raise TypeError(f"Name the arguments in {spec!r}, as in name(parameter=1).")
    return {**dict(zip(names, values, strict=False)), **named}


def _resolve(value: Any, role: str | None, folder: Folder) -> Any:
    if isinstance(value, list | tuple):
        return [_resolve(item, role, folder) for item in value]
    if isinstance(value, Mapping) and "name" in value and (role or _is_operator(value["name"])):
        rest = {key: item for key, item in value.items() if key != "name"}
        return _build(find(role or "operators", value["name"], folder).given(rest, folder))
    if not isinstance(value, str):
        return value
    if role or _is_operator(value):
        return _build(find(role or "operators", value, folder))
    if ".py:" in value and _FILE.fullmatch(value):
        source = find("operators", value, folder)
        makes = isinstance(source.thing, type) or hasattr(source.thing, "makes_operator")
        return _build(source) if makes or value.endswith(")") else source.thing
    return value


def _is_operator(text: Any) -> bool:
    return isinstance(text, str) and text.partition("(")[0] in registry.entries("operators")


def _build(source: Source) -> Any:
    thing, arguments = source.thing, source.arguments
    if not callable(thing):
        if arguments:
            raise TypeError(
                f"{source.spec} is ready made, so it takes no {', '.join(arguments)}. Change the "
                "file, or name a function that makes it."
            )
        return thing
    _check_arguments(source, _parameters(thing), arguments)
    return thing(**arguments)


def _check_arguments(
    source: Source, parameters: Mapping[str, inspect.Parameter], arguments: Mapping[str, Any]
) -> None:
    if hasattr(source.thing, "makes_operator"):  # It shows its function's signature, not its own.
        return
    if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        reject_unknown(source.spec, arguments, source.keywords())
    for name, p in parameters.items():
        variadic = p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        if p.default is p.empty and not variadic and name not in arguments:
            raise TypeError(f"{source.spec} needs the parameter {name!r}.")


def _objective(source: Source) -> Problem:
    own = dict(list(_parameters(source.thing).items())[1:])
    own.pop("rng", None)
    settings = {k: v for k, v in source.arguments.items() if k in OBJECTIVE_SETTINGS}
    extra = {k: v for k, v in source.arguments.items() if k not in settings or k in own}
    _check_arguments(source, own, extra)
    space = _space(source.spec, *(settings.pop(k, None) for k in ("space", "bounds", "n")))
    function = source.thing

    @functools.wraps(function)
    def with_extra(x: Any, **generator: Any) -> Any:
        return function(x, **extra, **generator)

    vars(with_extra)[BOUND_ARGUMENTS] = extra
    return Problem(with_extra if extra else function, space, **settings)


def _space(spec: str, kind: Any, bounds: Any, n: Any) -> Space:
    if isinstance(kind, Space):
        return kind
    make = SPACES[check_choice("space", kind or "real", SPACES)]
    if make in (Binary, Permutation):
        if bounds is not None or n is None:
            raise ValueError(f"A {kind} space takes n, the number of variables, and no bounds.")
        return make(n)
    if bounds is None:
        raise ValueError(
            f"The objective {spec} needs bounds: one pair such as bounds=[-5,5] with n=10 for the "
            "number of variables, or a pair per variable."
        )
    try:
        pairs = np.array(bounds, dtype=float, ndmin=2)
        lower, upper = pairs[0] if len(pairs) == 1 else pairs.T
    except (TypeError, ValueError):
        raise ValueError(
            f"bounds must be a (lower, upper) pair, or one pair per variable, not {bounds!r}."
        ) from None
    if len(pairs) == 1 and n is None:
        raise ValueError(f"Give the number of variables of {spec} too, as in n=10.")
    return make(lower, upper, n)
