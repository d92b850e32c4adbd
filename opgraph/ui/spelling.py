"""Values as the Python that builds them, and back."""

import ast
import functools
import importlib
import inspect
import itertools
import math
import operator
import sys
import sysconfig
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from opgraph.base.names import arguments, is_builtin, public_name, same
from opgraph.graph import Graph
from opgraph.graph.decorator import FunctionOperator

#: The short names of the modules that code may use, each with its module and its import.
MODULES = {
    "attrs": ("attrs", "import attrs"),
    "np": ("numpy", "import numpy as np"),
    "og": ("opgraph", "import opgraph as og"),
    "algorithms": ("opgraph.algorithms", "from opgraph import algorithms"),
    "op": ("opgraph.operators", "from opgraph import operators as op"),
    "problems": ("opgraph.problems", "from opgraph import problems"),
}
_SHORT = {module: short for short, (module, _) in MODULES.items()}
#: What a script calls its own variables, which a user's module therefore cannot be called.
_TAKEN = (*MODULES, "graph", "problem", "run", "result", "saved", "__main__")
_WIDTH, _MOST_ENTRIES = 72, 1000


class Unspellable(ValueError):
    """No short Python builds the value: it is large, or its code cannot be imported."""


def spell(value: object) -> str:
    """Return an expression that is known to build an equal value."""
    try:
        text = _spelt(value)
        if text == "np.nan" or same(evaluate(text), value):
            return text
    except Unspellable:
        raise
    except Exception as error:
        raise Unspellable from error
    raise Unspellable


#: An edited file leaves `sys.modules`, but the lines that name it still need their import.
_spelt_modules: dict[str, object] = {}


def call(function: str, positional: Iterable[str], keywords: Mapping[str, str]) -> str:
    """Return a call of expressions, on several lines if it is long."""
    return _enclosed(f"{function}(", [*positional, *(f"{k}={v}" for k, v in keywords.items())], ")")


def evaluate(text: str, more: Mapping[str, object] | None = None) -> Any:
    """Return the value of an expression, which may name `MODULES` and those that are loaded."""
    names = {name.partition(".")[0] for name in _dotted(text)} - set(more or ())
    found = {name: sys.modules[name] for name in names if name in sys.modules}
    found |= {name: importlib.import_module(MODULES[name][0]) for name in names & set(MODULES)}
    return eval(text, {**(more or {}), **found})


def imports(code: str) -> str:
    """Return the lines that import what the code uses."""
    dotted = list(_dotted(code))
    heads = {name.partition(".")[0] for name in dotted}
    lines = [line for short, (_, line) in MODULES.items() if short in heads]
    own = sorted(
        {_module_in(name) for name in dotted if name.partition(".")[0] not in _TAKEN} - {""}
    )
    if folders := sorted({folder for name in own if (folder := _folder(name))}):
        lines = ["import sys", *lines, "", f"sys.path[:0] = {folders!r}"]
    return "\n".join([*lines, *(f"import {name}" for name in own)])


def uses(code: str, variable: str) -> bool:
    """Tell whether the code takes an attribute of this variable."""
    return any(name.partition(".")[0] == variable for name in _dotted(code))


def name_in(module: str, name: str, value: object) -> str:
    """Return `module.name`, which must be the value and one that a script can import."""
    try:
        found = operator.attrgetter(name)(sys.modules[module])
    except (KeyError, AttributeError):
        raise Unspellable from None
    _spelt_modules[module] = sys.modules[module]
    if module.partition(".")[0] in _TAKEN or module.startswith("user_file_"):
        file = Path(getattr(sys.modules[module], "__file__", None) or module)
        why = (
            "is taken by a module or by the script"
            if file.stem.isidentifier()
            else "is no identifier"
        )
        raise Unspellable(
            f"The script could not import {file.name}, as {file.stem!r} {why}. Rename the file, "
            "for example to my_operators.py."
        )
    if found is not value:
        raise Unspellable
    return f"{module}.{name}"


def _spelt(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value).replace("inf", "np.inf").replace("nan", "np.nan")
    if isinstance(value, str):
        return repr(value) if set(value) & set("'\"") else f'"{repr(value)[1:-1]}"'
    if value is None or isinstance(value, bool | int | float):
        return repr(value)
    if isinstance(value, Mapping):
        return _enclosed("{", [f"{_spelt(k)}: {_spelt(v)}" for k, v in value.items()], "}")
    if isinstance(value, tuple) and len(value) == 1:
        return f"({_spelt(value[0])},)"
    if type(value) in (tuple, list):
        start, end = "[]" if isinstance(value, list) else "()"
        return _enclosed(start, list(map(_spelt, value)), end)
    if isinstance(value, np.ndarray):
        if value.size > _MOST_ENTRIES:
            raise Unspellable
        return f"np.array({_spelt(value.tolist())})"
    if callable(value) and hasattr(value, "__qualname__"):
        return _name(value)
    return _instance(value)


def _name(code: Any) -> str:
    if name := public_name(code):
        module, _, leaf = name.rpartition(".")
        return f"{_SHORT[module]}.{leaf}"
    if is_builtin(code):
        raise Unspellable
    return name_in(code.__module__, code.__qualname__, code)


def _instance(value: Any) -> str:
    function, keywords = type(value), arguments(value, defaults=False)
    bindings, positional = dict(keywords.pop("bindings", ())), []
    if isinstance(value, FunctionOperator):
        maker = getattr(sys.modules[value.function.__module__], value.function.__name__, None)
        if getattr(maker, "__wrapped__", None) is value.function:
            function = maker  # type: ignore[assignment]
            keywords = {**value.parameters, **({"on": value.on} if value.on else {})}
    elif isinstance(value, Graph) and value.edges == tuple(itertools.pairwise(value.nodes)):
        del keywords["edges"]
    first = next(iter(inspect.signature(function).parameters.values()), None)
    if first and first.kind is not first.KEYWORD_ONLY and first.default is first.empty:
        positional = [_spelt(keywords.pop(first.name))] if first.name in keywords else []
    text = call(_name(function), positional, {k: _spelt(v) for k, v in keywords.items()})
    return text + (
        call(".rebind", (), {k: _spelt(v) for k, v in bindings.items()}) * bool(bindings)
    )


def _enclosed(start: str, items: list[str], end: str) -> str:
    line = f"{start}{', '.join(items)}{end}"
    if len(line) <= _WIDTH and "\n" not in line:
        return line
    if all(item.lstrip("-")[:1].isdigit() for item in items):
        body = textwrap.fill(", ".join(items), _WIDTH, break_on_hyphens=False)
    else:
        body = "\n".join(f"{item}," for item in items)
    return f"{start}\n{textwrap.indent(body, '    ')}\n{end}"


def _dotted(code: str) -> Iterator[str]:
    attributes = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Attribute))
    names = map(ast.unparse, attributes)
    return (name for name in names if name.replace(".", "_").isidentifier())


def _module_in(dotted: str) -> str:
    starts = itertools.accumulate(dotted.split(".")[:-1], lambda a, b: f"{a}.{b}")
    return max(
        (start for start in starts if start in sys.modules or start in _spelt_modules),
        key=len,
        default="",
    )


@functools.cache
def _folder(module: str) -> str | None:
    """Return the folder that must be on the path for a module that is not installed."""
    file = getattr(
        sys.modules.get(module.partition(".")[0]) or _spelt_modules[module], "__file__", None
    )
    if file is None or "-packages" in file or file.startswith(sysconfig.get_path("stdlib")):
        return None
    return str(Path(file).parents[Path(file).name == "__init__.py"])
