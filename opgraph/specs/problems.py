"""Problems from specs, among them a user's bare objective or program with its space and settings.

A problem's TOML file names the objective as `use`, or a program as `command` with any other
argument of `og.Command`. It may also have `name`, `space`, `bounds`, `n`, `log`, `maximize`,
`vectorized`, `objectives`, `constraints`, `equalities`, `tolerance`, `cache`, `initial` and
`initial_quality`. Further keys are arguments of the function. Paths start from the file's folder. A
study's problem takes the same keys, or the file as its `use`. `cache` also applies to a plain
`og.Problem`, but not to a built-in one.

With a table `space`, the objective gets a dict. If only some variables have a `start`, the others
start in the middle of their range, at their first choice, at zeros or in order.
`initial = { width = 1, ... }` gives a whole starting point instead. For a plain vector, write
`bounds` and `n`, or `space = { type = "real", ... }`.

If the function has a parameter `equalities`, `tolerance`, `cache`, `initial_quality`, `log`,
`decimal` or `name`, or takes any keyword, such a key goes to the function. The command's option, or
a key such as `problem_tolerance`, always goes to the problem.
"""

import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from opgraph.base.names import arguments, brief
from opgraph.base.tables.reading import SUFFIXES, check_kind
from opgraph.base.validation import check_choice
from opgraph.model.problem import Problem
from opgraph.model.programs.command import Command
from opgraph.model.solution_tables import starts_in
from opgraph.model.spaces import Space
from opgraph.specs import spaces
from opgraph.specs.bound_tables import described_in
from opgraph.specs.sources import (
    FOR_PROBLEM,
    Source,
    build,
    check_arguments,
    table_in,
)
from opgraph.specs.spaces import Described

#: The kinds of a plain vector.
SPACES = ("real", "integer", "binary", "permutation")
#: The attribute in which an objective keeps the further arguments that it was given.
BOUND_ARGUMENTS = "opgraph_arguments"


def as_problem(source: Source) -> Problem:
    """Build the problem."""
    if source.is_objective:
        return _objective(source)
    given = source.arguments
    changes = {k.removeprefix(FOR_PROBLEM): v for k, v in given.items() if source.is_change(k)}
    problem = build(
        source._replace(arguments={k: given[k] for k in given if not source.is_change(k)})
    )
    if not isinstance(problem, Problem):
        raise TypeError(
            f"{source.spec} must be an objective, an og.Problem or a function that makes one, "
            f"but gives {brief(problem)}."
        )
    if changes and type(problem) is not Problem:
        raise ValueError(
            f"{source.spec} settles {next(iter(changes))} itself. That can be set only for an "
            "objective of your own, or for a plain og.Problem."
        )
    changes |= {"initial_quality": None} if "initial" in changes else {}
    return Problem(**arguments(problem) | changes) if changes else problem


def _objective(source: Source) -> Problem:
    own, given = source.own_parameters(), source.arguments
    names = [key for key in given if source.is_setting(key)]
    settings = {key.removeprefix(FOR_PROBLEM): given[key] for key in names}
    extra = {k: v for k, v in given.items() if k not in names or k in own}
    check_arguments(source, own, extra)
    decimal = settings.pop("decimal", None)
    keys = ("space", "bounds", "n", "log")
    space, start = _space(source.spec, decimal, *(settings.pop(key, None) for key in keys))
    if isinstance(initial := settings.setdefault("initial", start), os.PathLike):
        unknown = "initial_quality" not in settings
        settings["initial"] = starts_in(initial, space, decimal, warn=unknown)
    if source.thing is not Command:
        return Problem(_with_arguments(source.thing, extra), space, **settings)
    problem = Problem(command := Command(**extra), space, **settings)
    command.check(problem.space.to_value(problem.space.sample(1, np.random.default_rng(0))[0]))
    return problem


def _with_arguments(function: Callable[..., Any], extra: dict[str, Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def with_extra(x: Any, **generator: Any) -> Any:
        return function(x, **extra, **generator)

    vars(with_extra)[BOUND_ARGUMENTS] = extra
    return with_extra if extra else function


def _space(spec: str, decimal: str | None, kind: Any, bounds: Any, n: Any, log: Any) -> Described:
    if isinstance(kind, Space):
        return Described(kind)
    if isinstance(kind, Mapping | os.PathLike):
        _alone("A space of named variables, or one from a file,", bounds=bounds, n=n, log=log)
        return spaces.space_of(kind) if isinstance(kind, Mapping) else _read(Path(kind), decimal)
    check_choice("space", kind or "real", SPACES)
    if isinstance(bounds, os.PathLike):
        _alone("A file of bounds", n=n, log=log)
        return described_in(bounds, decimal, kind) if kind else _read(Path(bounds), decimal)
    if kind in ("binary", "permutation"):
        if bounds is not None or n is None:
            raise ValueError(f"A {kind} space takes n, the number of variables, and no bounds.")
        return spaces.space_of({"type": kind, "n": n, "log": log or False})
    if bounds is None:
        raise ValueError(
            f"The objective {spec} needs bounds: one pair such as bounds=[-5,5] with n=10 for the "
            "number of variables, or a pair per variable."
        )
    if n is None and not np.ndim(spaces.bound_pairs(bounds)[0]):
        raise ValueError(f"Give the number of variables of {spec} too, as in n=10.")
    return spaces.space_of({"type": kind or "real", "bounds": bounds, "n": n, "log": log or False})


def _alone(what: str, **others: object) -> None:
    for name in (name for name, value in others.items() if value is not None):
        raise ValueError(f"{what} says all about the variables. Leave out {name}.")


def _read(path: Path, decimal: str | None) -> Described:
    check_kind(path, (".toml", *SUFFIXES), "a space")
    if path.suffix.lower() != ".toml":
        return described_in(path, decimal)
    table = table_in(path)
    is_wrapped = list(table) == ["space"] and isinstance(table["space"], Mapping)
    try:
        return spaces.space_of(table["space"] if is_wrapped else table)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
