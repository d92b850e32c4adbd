"""Finds the user's functions and classes in a graph or a problem, and those of the files as they are.

They are found by their module and name, so a lambda or a function within a function cannot be. What
a script or a notebook defines is taken from the running one.
"""

import contextlib
import importlib
import importlib.util
import inspect
import io
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import attrs

from opgraph.base.errors import ChangedCodeWarning, warn
from opgraph.graph.decorator import FunctionOperator
from opgraph.model.fingerprint import changed, fingerprint
from opgraph.model.fingerprint.origin import is_own
from opgraph.persistence.codec import CheckpointPickler
from opgraph.specs import user_files

T = TypeVar("T")


def outdated(thing: object) -> list[str]:
    """Return the names of the functions and classes in a thing that differ from their files'."""
    names = []
    with contextlib.suppress(Exception):  # Only looking must not keep a run from loading.
        for code in _own_code(thing):
            with contextlib.suppress(Exception):
                names += [code.__qualname__] if _differs(code, _current(code)) else []
    return list(dict.fromkeys(names))


def reloaded(thing: T) -> tuple[T, list[str]]:
    """Return a copy with the code of the files, which are run again, and the names that differ."""
    stored = _own_code(thing)
    _forget_modules({code.__module__ for code in stored})
    current = {code: _current(code) for code in stored}
    if lost := [code.__qualname__ for code, new in current.items() if new is None]:
        warn(
            f"reload cannot find {', '.join(dict.fromkeys(lost))}, so the stored code stays. Define "
            "it with def or class at the top level of a file or of this script, or pass graph= or "
            "problem= instead.",
            ChangedCodeWarning,
        )
    differing = [code for code, new in current.items() if _differs(code, new)]
    # Unchanged functions come along, so that all go on sharing their module's variables.
    fresh = {
        c: new for c, new in current.items() if c in differing or isinstance(new, FunctionType)
    }

    def swap(value: Any) -> Any:
        if type(value) is FunctionOperator and value.function in fresh:
            return _remade(value, fresh[value.function])
        return fresh.get(value, value) if _is_code(value) else None

    names = list(dict.fromkeys(code.__qualname__ for code in differing))
    return _copied(thing, swap) if names else thing, names


def _is_code(value: object) -> bool:
    return isinstance(value, FunctionType | type) and is_own(value)


def _differs(code: Any, new: Any) -> bool:
    if new is None or new is code:
        return False
    return changed(fingerprint(code).digest, fingerprint(new).digest)


def _own_code(thing: object) -> list[Any]:
    found: dict[Any, None] = {}

    def note(value: Any) -> Any:
        return found.setdefault(value) or value if _is_code(value) else None

    _dump(thing, note)
    return list(found)


def _dump(thing: object, swap: Callable[[Any], Any]) -> tuple[bytes, list[Any]]:
    """Pickle a thing, but for the parts that `swap` gives a stand-in for."""
    stream, stand_ins = io.BytesIO(), []

    class Pickler(CheckpointPickler):
        def persistent_id(self, value: Any) -> int | None:
            if (other := swap(value)) is None:
                return None
            stand_ins.append(other)
            return len(stand_ins) - 1

    Pickler(stream).dump(thing)
    return stream.getvalue(), stand_ins


def _copied(thing: T, swap: Callable[[Any], Any]) -> T:
    data, stand_ins = _dump(thing, swap)

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return stand_ins[number]

    copy: T = Unpickler(io.BytesIO(data)).load()
    return copy


def _remade(operator: FunctionOperator, function: Any) -> FunctionOperator:
    """What the decorator says, such as `writes`, may have changed too."""
    maker = _defined(function)
    if not hasattr(maker, "makes_operator"):
        return attrs.evolve(operator, function=function)
    place = {"on": operator.on} if operator.on else {}
    return attrs.evolve(maker(**operator.parameters, **place), bindings=operator.bindings)  # type: ignore[no-any-return]


def _file_of(code: Any) -> Path | None:
    functions = vars(code).values() if isinstance(code, type) else [code]
    files = (Path(f.__code__.co_filename) for f in functions if isinstance(f, FunctionType))
    return next((file for file in files if file.is_absolute() and file.is_file()), None)


def _defined(code: Any) -> Any:
    """Return what its module or file now calls by its name, or None."""
    name, file = code.__module__, _file_of(code)
    if "<" in code.__qualname__:
        return None
    found: Any = sys.modules.get(name)
    if found is None and file is not None and _spec(name) is None:
        with contextlib.suppress(ValueError):
            return user_files.member(file, code.__qualname__)
    elif found is None and _spec(name) is not None:
        found = importlib.import_module(name)
    own_file = getattr(found, "__file__", None)
    if name == "__main__" and file and own_file and Path(own_file).resolve() != file.resolve():
        return None  # Another script runs now.
    for part in code.__qualname__.split("."):
        found = getattr(found, part, None)
    return found


def _spec(name: str) -> object:
    with contextlib.suppress(ImportError, ValueError):
        return importlib.util.find_spec(name)
    return None


def _current(code: Any) -> Any:
    """Return today's version of it, from within any decorators."""
    found = _defined(code)
    if isinstance(code, type):
        return found if isinstance(found, type) else None

    def is_it(each: Any) -> bool:
        return (
            isinstance(each, FunctionType)
            and each.__code__.co_qualname == code.__code__.co_qualname
        )

    found = found and inspect.unwrap(found, stop=is_it)
    return found if isinstance(found, FunctionType) and is_own(found) else None


def files_of(thing: object) -> set[Path]:
    """Return the files that `reloaded` would run again."""
    with contextlib.suppress(Exception):  # What cannot be pickled cannot be reloaded.
        modules = _modules_used({code.__module__ for code in _own_code(thing)})
        return {Path(str(module.__file__)) for module in modules.values()}
    return set()


def _modules_used(names: set[str]) -> dict[str, ModuleType]:
    """Return these modules and the user's own that they use, but not the running script."""
    waiting, found = list(names), {}
    for name in waiting:
        module = sys.modules.get(name)
        if name in found or name == "__main__" or module is None:
            continue
        if getattr(module, "__file__", None) and is_own(module):
            found[name] = module
            for value in vars(module).values():
                if isinstance(value, ModuleType):
                    waiting.append(value.__name__)
                elif isinstance(value, FunctionType | type):
                    waiting.append(value.__module__)
    return found


def _forget_modules(names: set[str]) -> None:
    """Let these modules, and the user's own that they use, run again when they are next needed."""
    for name, module in _modules_used(names).items():
        del sys.modules[name]
        with contextlib.suppress(OSError, TypeError, AttributeError):
            Path(module.__cached__).unlink()  # It misses an edit of equal length within a second.
    importlib.invalidate_caches()
