"""Finding and building what a spec names.

A *spec* is a registered name (`es`), a call (`es(mu=40)`), `file.py:name`, or the path of a file of
cities or of a problem's TOML file. Text is parsed and never evaluated: the only code that runs is
in the files that it names.

| Written | Means |
|---|---|
| `os_es`, `OS-ES` | A registered name. Case, hyphens and underscores do not matter. |
| `with_offspring_selection(es(mu=20))` | A call, whose arguments may be specs. |
| `file.py:name` | A graph, a problem, a function that makes one, or an objective. |
| `a.tsp`, `a.atsp`, `a.vrp`, each also `.gz` | A TSPLIB or CVRPLIB instance. |
| `a.csv` | A table of cities. With `capacity=Q`, a vehicle routing problem. |
| `a.toml` | A problem file. |

A function whose first parameter has no default, and is not given a value, is an objective. A value
is a number, `true`, `false`, `none`, a word, a list in brackets, or an operator: its name, a call,
or `file.py:name`. Quote parentheses and brackets for the shell, as in
`'crossover=MultiCrossover(operators=[AverageCrossover, DiscreteCrossover])'` or `'in_sequence((ga,
0.3), (es, Stop(generations=50)), cma_es)'`.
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
from opgraph.base.names import brief, is_builtin
from opgraph.base.tables.reading import check_kind
from opgraph.base.validation import reject_unknown
from opgraph.graph import Graph
from opgraph.model.programs.command import Command
from opgraph.model.stop import Stop
from opgraph.specs import user_files
from opgraph.specs.literals import check_brackets, literal
from opgraph.specs.toml_files import read_toml

Folder = str | os.PathLike[str]
#: The parameters that make a problem of a user's objective. Any others go to the objective.
OBJECTIVE_SETTINGS = (
    "bounds", "n", "space", "maximize", "vectorized", "objectives", "constraints", "initial",
)  # fmt: skip
#: Further such parameters. These yield to an objective that takes one of the same name.
YIELDING_SETTINGS = (
    "equalities", "tolerance", "cache", "initial_quality", "log", "decimal", "name",
)  # fmt: skip
#: With this before its name, a setting is the problem's in any case.
FOR_PROBLEM = "problem_"
#: The settings that can be changed on a problem that something else makes.
_CHANGES = ("initial", "tolerance", "cache")
_PROBLEM_FILES = (
    ".py",
    ".toml",
    ".tsp",
    ".atsp",
    ".vrp",
    ".tsp.gz",
    ".atsp.gz",
    ".vrp.gz",
    ".csv",
    ".tsv",
)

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
        if self.thing is Command:
            return True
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
        if not self.is_objective:
            return names
        explicit = [FOR_PROBLEM + name for name in YIELDING_SETTINGS]
        own = names if self.thing is Command else names[1:]
        return [*OBJECTIVE_SETTINGS, *own, *YIELDING_SETTINGS, *explicit]

    def own_parameters(self) -> dict[str, inspect.Parameter]:
        """What an objective takes besides a solution and a generator."""
        parameters = list(signature_of(self.thing).items())[self.thing is not Command :]
        return {name: parameter for name, parameter in parameters if name != "rng"}

    def is_setting(self, name: str) -> bool:
        """Tell whether an objective's argument is one for its problem."""
        own = self.own_parameters()
        if name in YIELDING_SETTINGS:
            return name not in own and all(p.kind is not p.VAR_KEYWORD for p in own.values())
        is_explicit = name not in own and name.removeprefix(FOR_PROBLEM) in YIELDING_SETTINGS
        return is_explicit or name in OBJECTIVE_SETTINGS

    def is_change(self, name: str) -> bool:
        """Tell whether an argument is one for the problem that this makes or is."""
        is_named = name in [FOR_PROBLEM + change for change in _CHANGES]
        return is_named and not self.is_objective and name not in self.keywords()

    def given(self, parameters: Mapping[str, Any], folder: Folder = ".") -> "Source":
        """Return it with more arguments. Text in them becomes what it names."""
        more = {key: self._resolved(key, value, folder) for key, value in parameters.items()}
        return self._replace(arguments={**self.arguments, **more})

    def _resolved(self, key: str, value: Any, folder: Folder) -> Any:
        is_ours = self.is_objective or is_builtin(getattr(self.thing, "func", self.thing))
        if self.is_change(key) or (is_ours and key in ("bounds", "space", "initial")):
            is_path = isinstance(value, str) and key.endswith(("bounds", "space", "initial"))
            if is_path and re.search(r"[./\\]", value) and ".py:" not in value:
                return _path(value, folder)
            if isinstance(value, Mapping):
                return value
        if self.thing is Command and key in self.own_parameters():
            return _path(value, folder) if key == "home" else value
        return _resolve(value, _role(self.thing, key), folder)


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
    check_brackets(spec)
    if kind == "problems" and (instance := _INSTANCE.fullmatch(spec)):
        reader: Any = registry.find(kind, "CVRP" if instance[1].lower() == "vrp" else "TSP")
        return Source(spec, functools.partial(reader.from_file, _path(spec, folder)), {})
    file = _FILE.fullmatch(spec)
    if kind == "problems" and not file and (source := _problem_file(spec, folder)):
        return source
    call = _CALL.fullmatch((file["call"] or "") if file else spec)
    if call is None:
        forms = f", a file ({', '.join(_PROBLEM_FILES[1:])})" if kind == "problems" else ""
        raise ValueError(
            f"Cannot read the {kind[:-1]} {spec!r}. Give a name, a call such as "
            f"name(parameter=1){forms}, or file.py:name."
        )
    if file:
        thing = user_files.member(_path(file["path"], folder), call["name"])
    elif kind == "problems" and call["name"].lower() == "command":
        thing = Command
    else:
        thing = registry.find_maker(kind, call["name"])
    source = Source(spec, thing, {"home": Path(folder)} if thing is Command else {})
    return source.given(_arguments(spec, thing, call["arguments"]), folder)


def table_in(path: Path) -> dict[str, Any]:
    """Return a TOML file's table."""
    try:
        return read_toml(path)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _problem_file(spec: str, folder: Folder) -> Source | None:
    """Return what a table of cities or a TOML file describes. Refuse any other file."""
    path = _path(spec, folder)
    if path.suffix.lower() in (".csv", ".tsv"):
        return Source(spec, functools.partial(_cities, path), {})
    if path.suffix.lower() != ".toml":
        if re.fullmatch(r"[^()]*\.\w+", spec) and spec not in registry.entries("problems"):
            check_kind(spec, _PROBLEM_FILES, "a problem")
        return None
    table = table_in(path)
    use = table.pop("use", "Command" if "command" in table else None)
    if not isinstance(use, str) or use.lower().endswith(".toml"):
        raise ValueError(
            f'{spec} must name its objective, as in use = "model.py:cost", or its program, as in '
            'command = ["./simulate", "{x}"]. A study is run by `opgraph experiment`.'
        )
    source = find("problems", use, path.parent).given(table, path.parent)
    if all(p.kind is not p.VAR_KEYWORD for p in signature_of(source.thing).values()):
        reject_unknown(spec, [key for key in table if not source.is_change(key)], source.keywords())
    return source


def _cities(
    path: Path,
    *,
    capacity: float | None = None,
    metric: str | None = None,
    decimal: str | None = None,
    initial: object = None,
) -> object:
    reader: Any = registry.find("problems", "TSP" if capacity is None else "CVRP")
    vehicles = {} if capacity is None else {"capacity": capacity}
    return reader.from_file(path, metric=metric, decimal=decimal, initial=initial, **vehicles)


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
        return {} if isinstance(thing, Graph) else inspect.signature(thing).parameters
    except (TypeError, ValueError):
        return {}


def _role(thing: object, keyword: str) -> str | None:
    """Return the kind of registry entry that a parameter's annotation calls for, if any."""
    annotation = str(getattr(signature_of(thing).get(keyword), "annotation", ""))
    if re.search(r"\bstr\b", annotation):
        return None
    if "Operator" in annotation:
        return "either" if "Graph" in annotation else "operators"
    return "algorithms" if "Graph" in annotation else None


def _arguments(spec: str, thing: object, text: str | None) -> dict[str, Any]:
    """Return the arguments of a call by name."""
    try:
        call: Any = ast.parse(f"f{text or '()'}", mode="eval").body
        values = [literal(value) for value in call.args]
        named = {keyword.arg: literal(keyword.value) for keyword in call.keywords}
        if None in named or not isinstance(call.func, ast.Name):
            raise ValueError
    except (SyntaxError, ValueError, TypeError, AttributeError, RecursionError, MemoryError):
        raise ValueError(
            f"Cannot read the arguments of {spec!r}. They may be numbers, names, quoted text, "
            "lists and calls."
        ) from None
    names = [p.name for p in signature_of(thing).values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    if not names and values and (listed := _listed(thing)):
        return {listed: values, **named}
    if len(values) > len(names):
        raise TypeError(f"Name the arguments in {spec!r}, as in name(parameter=1).")
    return {**dict(zip(names, values, strict=False)), **named}


def _listed(thing: object) -> str | None:
    """Return the name of a built-in function's `*parameter`, which is given as a list."""
    parameters = signature_of(thing).values() if is_builtin(thing) else ()
    return next((p.name for p in parameters if p.kind is p.VAR_POSITIONAL), None)


def _resolve(value: Any, role: str | None, folder: Folder) -> Any:
    if role == "either":
        name = value.get("name") if isinstance(value, Mapping) else value
        role = "operators" if _is_operator(name) else "algorithms"
    if role == "algorithms" and isinstance(value, str) and value.startswith("Stop("):
        return Stop(**_arguments(value, Stop, value.removeprefix("Stop")))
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
    if not callable(thing) or isinstance(thing, Graph):
        if arguments:
            raise TypeError(
                f"{source.spec} is ready made, so it takes no {', '.join(arguments)}. Change the "
                "file, or name a function that makes it."
            )
        return thing
    check_arguments(source, signature_of(thing), arguments)
    named = dict(arguments)
    listed = named.pop(_listed(thing) or "", ())
    return thing(*(listed if isinstance(listed, list | tuple) else [listed]), **named)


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
