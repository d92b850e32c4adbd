"""Built-in objects as a public name and constructor arguments.

One rule serves printing, comparing and saving: every parameter of a constructor is kept in an
attribute of the same name, unless `__opgraph_arguments__()` gives it. The public names are frozen,
so they outlive any move of a module.
"""

import functools
import importlib
import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

NAMESPACES = ("opgraph", "opgraph.operators", "opgraph.problems", "opgraph.algorithms")


def is_builtin(thing: object) -> bool:
    """Tell whether a class or function is part of opgraph."""
    return (getattr(thing, "__module__", None) or "")[:8] == "opgraph."


def public_name(thing: Any) -> str | None:
    """Return the public import path of a built-in class or function, else None."""
    if not is_builtin(thing):
        return None
    package = ".".join(thing.__module__.split(".")[:2])
    for namespace in (package, "opgraph") if package in NAMESPACES else ("opgraph",):
        module = importlib.import_module(namespace)
        if thing.__name__ in module.__all__ and getattr(module, thing.__name__) is thing:
            return f"{namespace}.{thing.__name__}"
    return None


def unlisted(kind: object) -> set[str]:
    """Return the parameters that lists and forms leave out: `bindings`, and aliases."""
    return {"bindings", *getattr(kind, "_released_names", {}).values()}


def lookup(name: str) -> Any:
    """Return what `public_name` named."""
    namespace, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(namespace), attribute)


def arguments(thing: Any, *, defaults: bool = True) -> dict[str, Any]:
    """Return the keywords that build `thing` again, with or without those at their default."""
    parameters = _parameters(thing.__class__)
    given = {name: getattr(thing, name) for name in parameters if hasattr(thing, name)}
    if is_builtin(type(thing)) and hasattr(thing, "__opgraph_arguments__"):
        given |= thing.__opgraph_arguments__()
    return {k: v for k, v in given.items() if defaults or not same(v, parameters[k].default)}


@functools.lru_cache(maxsize=512)
def _parameters(kind: type) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(kind).parameters


def same(a: object, b: object) -> bool:
    """Compare two configurations, which may hold arrays."""
    if a is b:
        return True
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return type(a) is type(b) and np.array_equal(np.asarray(a), np.asarray(b))
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return list(a) == list(b) and all(same(a[key], b[key]) for key in a)
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(same, a, b))
    if is_builtin(type(a)) or hasattr(a, "__attrs_attrs__"):
        return type(a) is type(b) and same(arguments(a), arguments(b))
    return bool(a == b)


def brief(value: object) -> str:
    """Show a value on one short line."""
    if hasattr(value, "describe") and is_builtin(type(value).__mro__[-2]):
        return str(value.describe())
    if isinstance(value, np.ndarray) and value.ndim:
        if value.ndim == 1 and value.size <= 6:
            return f"[{', '.join(map(brief, value.tolist()))}]"
        return f"{value.dtype}[{' x '.join(map(str, value.shape))}]"
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()
    if isinstance(value, float):
        return f"{value:.6g}"
    if inspect.isroutine(value) and hasattr(value, "__name__"):  # A partial is one from 3.14 on.
        return str(value.__name__)
    if isinstance(value, tuple) and len(value) <= 12:
        return f"({', '.join(map(brief, value))})"
    if type(value).__name__ == "Var" and is_builtin(type(value)) and hasattr(value, "name"):
        return f"Var({value.name!r})"
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def call_text(name: str, keywords: Mapping[str, object]) -> str:
    """Show a call such as `Ackley(n=10)`."""
    return f"{name}({', '.join(f'{key}={brief(value)}' for key, value in keywords.items())})"
