"""What a journal says of its problem: enough to name its columns, and to know it again."""

import contextlib
import functools
import hashlib
import inspect
import json
import sys
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from opgraph.base import names
from opgraph.base.errors import JournalError
from opgraph.model.fingerprint import Fingerprint, changed, differences, fingerprint, joined
from opgraph.model.problem import Problem, is_trusted, shape_of, version_of
from opgraph.model.spaces import Space
from opgraph.model.spaces.mixed import leaves
from opgraph.runtime.journal.blocks import Header

_SHAPE = ("space", "n", "objectives", "constraints", "equalities", "maximize")


def header_of(problem: Problem, seed: int, identity: str) -> Header:
    """Return the header of a run's journal."""
    header = {
        "run": identity,
        "seed": seed,
        "problem": problem.name,
        "space": _described(problem.space),
        "n": problem.space.n,
        "dtype": np.dtype(problem.space.dtype).str,
        **shape_of(problem)._asdict(),
        "maximize": problem.maximize,
        "python": sys.implementation.cache_tag,
        "objective": _objective(problem),
    }
    plain: Header = json.loads(json.dumps(header))
    return plain


def mark_of(problem: Problem) -> Header:
    """Return what a journal on disk adds to the header, for a later run to compare."""
    return _mark(problem, problem.space)


def origin_of(problem: Problem) -> Header:
    """Return the same for a checkpoint, whose values outlast a change of built-in bounds."""
    own = [part for _, part, _ in leaves(problem.space) if not names.is_builtin(type(part))]
    return _mark(problem, own)


def _mark(problem: Problem, space: object) -> Header:
    version = version_of(problem)
    code = problem if is_trusted(problem) else problem.function
    found = fingerprint(code, space)
    if version:
        found = joined([found, Fingerprint(version["version"], tuple(version.items()))])
    return {"fingerprint": found.digest, "parts": found.parts}


def way_to_build_on(header: Header) -> str:
    """Say how a run starts from a journal's values. Of objects, a journal holds only the text."""
    if np.dtype(header["dtype"]).hasobject:
        return (
            "replay it with the run that wrote it, and pass that result as og.Problem(initial=...)"
        )
    return "start from them with og.Problem(initial=og.read_journal(path)), or x0= in minimize"


def check_same_run(found: Header, ours: Header, name: str, is_decided: bool) -> str | None:
    """Refuse a journal of another problem or seed. If its objective differs, say in what.

    Once the user has decided whether the values hold, another objective is no reason to refuse.

    The fingerprint tells whether anything has changed, unless the journal is too old to have one.
    The narrower hash `objective` tells whether that is the objective itself.
    """
    keys, old, new = [*_SHAPE, "seed"], found.get("fingerprint"), ours["fingerprint"]
    is_other = False
    if ours["objective"] and found["objective"]:
        may_differ = ours["python"] == found["python"] and old != new
        own = ["problem", *(["objective"] if may_differ else [])]
        is_other = any(found.get(key) != ours[key] for key in own)
        keys += [] if is_decided else own
    for key in (key for key in keys if found.get(key) != ours[key]):
        detail = {
            "seed": f"another run: its seed is {found['seed']}",
            "problem": f"another problem, {found['problem']!r}",
            "objective": "another problem: the objective's code or parameters differ",
        }.get(key, f"another problem: it differs in {key}")
        remedy = way_to_build_on(found)
        remedy = f"pass values='keep', or {remedy}" if key in ("problem", "objective") else remedy
        raise JournalError(
            f"The journal {name} belongs to {detail}. Choose another path. If its values still "
            f"hold, {remedy}."
        )
    if is_other or (old and changed(old, new)):
        return differences(found.get("parts", ()), ours["parts"])
    return None


def space_in(header: Header) -> Space | None:
    """Return the space if it is a built-in one. Nothing but such spaces is ever called."""
    try:
        space = _built(header["space"])
    except (ValueError, TypeError, KeyError, AttributeError):
        return None
    return space if isinstance(space, Space) else None


def _described(value: Any) -> Any:
    if isinstance(value, Space) and names.public_name(type(value)):
        return {"space": type(value).__name__, "with": _described(names.arguments(value))}
    if isinstance(value, Space):
        return {"own": type(value).__name__}
    if isinstance(value, Mapping):
        return {"items": [[_described(k), _described(v)] for k, v in value.items()]}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if not value.dtype.hasobject else _described(value.tolist())
    if isinstance(value, list | tuple):
        return [_described(item) for item in value]
    if value is bool or value is int:
        return {"type": value.__name__}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return str(getattr(value, "__name__", None) or repr(value)).partition(" at 0x")[0]


def _built(value: Any) -> Any:
    if isinstance(value, list):
        return [_built(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "items" in value:
        return {key: _built(item) for key, item in value["items"]}
    if "type" in value:
        return {"bool": bool, "int": int}[value["type"]]
    kinds = {kind.__name__: kind for kind in _subclasses(Space) if names.public_name(kind)}
    return kinds[value["space"]](**_built(value["with"]))


def _subclasses(kind: type[Any]) -> Iterator[type[Space]]:
    for child in kind.__subclasses__():
        yield child
        yield from _subclasses(child)


def _objective(problem: Problem) -> str | None:
    """Hash only the objective's own code and numbers. Journals of 1.1.0 depend on every detail."""
    if problem.function is None:
        return None
    parts = names.arguments(problem).values() if is_trusted(problem) else _parts(problem.function)
    digest = hashlib.sha256()
    with contextlib.suppress(Exception):  # No odd objective may fail for the sake of a hash.
        for part in parts:
            if isinstance(part, np.ndarray) and not part.dtype.hasobject:
                digest.update(part.tobytes())
            else:
                digest.update(json.dumps(_described(part)).encode())
    return digest.hexdigest()[:32]


def _parts(function: Any) -> Iterator[object]:
    if isinstance(function, types.CodeType):
        yield function.co_code.hex(), function.co_names
        for constant in function.co_consts:
            if isinstance(constant, types.CodeType):
                yield from _parts(constant)
            elif not isinstance(constant, str | frozenset):
                yield constant
    elif isinstance(function, functools.partial) or hasattr(function, "__wrapped__"):
        bound = [*getattr(function, "args", ()), *getattr(function, "keywords", {}).values()]
        yield from _fixed(
            [*bound, *getattr(function, "__dict__", {}).get("opgraph_arguments", {}).values()], int
        )
        yield from _parts(getattr(function, "func", None) or function.__wrapped__)
    elif inspect.isfunction(function):
        yield from _parts(function.__code__)
        yield from _fixed(function.__defaults__ or (), int)
        for cell in function.__closure__ or ():
            yield from _fixed([cell.cell_contents])
    elif names.is_builtin(type(function)):
        yield names.arguments(function)
    elif inspect.ismethod(function):
        yield from _parts(function.__func__)
    elif callable(function) and inspect.isfunction(call := type(function).__call__):
        yield from _parts(call)


def _fixed(values: Any, *more: type) -> Iterator[object]:
    """Pick the values that are surely parameters, and no counter, log or file name."""
    return (value for value in values if isinstance(value, (float, np.ndarray, *more)))
