"""The words and options that name an algorithm and a problem."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import click

from opgraph import Command, Graph, Problem, Run, load, read_journal, registry
from opgraph.base.errors import CheckpointError
from opgraph.base.names import is_builtin
from opgraph.base.validation import reject_unknown
from opgraph.cli import journals, targets
from opgraph.model.problem import shape_of
from opgraph.specs.literals import bounds_in, parse_value
from opgraph.specs.problems import BOUND_ARGUMENTS, as_problem
from opgraph.specs.sources import (
    FOR_PROBLEM,
    OBJECTIVE_SETTINGS,
    YIELDING_SETTINGS,
    Source,
    as_graph,
    find,
)

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Named(NamedTuple):
    """A spec, and the `name=value` words that follow it."""

    spec: str
    parameters: dict[str, Any]


def together(*options: Decorator) -> Decorator:
    """Return one decorator that adds all these options, in this order."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _bounds(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> Any:
    if len(texts) == 1 and re.search(r"\.[a-df-z][a-z]+$", texts[0], re.I):
        return texts[0]
    try:
        return bounds_in(texts) or None
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def _space(context: click.Context, option: click.Parameter, text: str | None) -> str | None:
    return text if text is None or "." in text else text.lower()


def _start(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    value = None if text is None else parse_value(text)
    if isinstance(value, str) or (text and os.path.isfile(text)):
        return Path(str(text)).expanduser()
    return [value] if isinstance(value, int | float) else value


objective_options = together(
    click.option(
        "--bounds",
        multiple=True,
        callback=_bounds,
        metavar="LOWER:UPPER",
        help="Of your objective: one pair for all variables, or a pair for each, or a CSV file.",
    ),
    click.option("-n", "--n", type=int, help="The number of variables; the same as n=N."),
    click.option(
        "--space",
        callback=_space,
        metavar="KIND|FILE",
        help="real (the default), integer, binary, permutation, or a TOML file of named variables.",
    ),
    click.option("--log", is_flag=True, default=None, help="Search the reals on a log scale."),
    click.option("--maximize", is_flag=True, default=None, help="Higher values are better."),
    click.option("--vectorized", is_flag=True, default=None, help="It takes one solution per row."),
    click.option("--objectives", type=int, help="How many values it returns."),
    click.option("--constraints", type=int, help="It returns (quality, g) with this many g <= 0."),
    click.option("--equalities", type=int, help="It returns an og.Outcome with this many h = 0."),
    click.option("--tolerance", type=float, help="How closely equalities hold; 1e-4 by default."),
    click.option("--cache", is_flag=True, default=None, help="Evaluate no solution twice."),
    click.option(
        "--initial",
        callback=_start,
        metavar="VALUES|FILE",
        help="Start from values such as 1,2.5, from a CSV file, or from a journal's results.",
    ),
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark of CSV files whose numbers do not tell.",
    ),
    click.option(
        "--command",
        "program",
        metavar="'PROGRAM ARGUMENTS'",
        help="An external program as the objective, in place of PROBLEM.",
    ),
)


def split(words: Sequence[str]) -> list[Named]:
    """Group the words: each spec takes the parameters up to the next spec."""
    named: list[Named] = []
    for word in words:
        key, equals, value = word.partition("=")
        key = key.replace("-", "_")
        if not equals or not key.isidentifier():
            named.append(Named(word, {}))
        elif not named:
            raise click.UsageError(f"{word!r} must follow the algorithm or problem it is for.")
        elif key in named[-1].parameters:
            raise click.UsageError(f"{key!r} is given twice for {named[-1].spec!r}.")
        else:
            named[-1].parameters[key] = parse_value(value)
    return named


def expect(named: Sequence[Named], *counts: int, wanted: str) -> None:
    """Refuse another number of specs."""
    if len(named) not in counts:
        found = ", ".join(repr(name.spec) for name in named) or "nothing"
        raise click.UsageError(
            f"Give {wanted}; found {found}. Parameters are written name=value, without spaces."
        )


def with_algorithm(named: Sequence[Named], options: Mapping[str, Any]) -> list[Named]:
    """Put `auto` first, if only a problem is given."""
    if options.get("program") is not None:
        return list(named) or [Named("auto", {})]
    if len(named) != 1 or is_algorithm(named[0].spec):
        return list(named)
    return [Named("auto", {}), *named]


def is_algorithm(spec: str) -> bool:
    """Tell whether a spec names a registered algorithm or splice."""
    try:
        return bool(registry.find_maker("algorithms", spec.partition("(")[0]))
    except ValueError:
        return False


def graph_and_problem(named: Sequence[Named], options: Mapping[str, Any]) -> tuple[Graph, Problem]:
    """Build both. A parameter after the problem that only the algorithm takes goes to that."""
    named = with_algorithm(named, options)
    if options.get("program") is not None:
        expect(named, 1, wanted="an algorithm, and no problem besides --command")
        taken = find("algorithms", named[0].spec).keywords()
        rest = {k: v for k, v in named[0].parameters.items() if k not in taken}
        first = Named(named[0].spec, {k: v for k, v in named[0].parameters.items() if k in taken})
        named = [first, Named("Command", {"command": options["program"], **rest})]
    expect(
        named, 2, wanted="a problem, or an algorithm and a problem, as in `es mu=10 Ackley n=20`"
    )
    algorithm = find("algorithms", named[0].spec).given(named[0].parameters)
    problem, given = find("problems", named[1].spec), named[1].parameters
    tried = problem.given(given)
    own = tried.keywords()
    yielding = [
        k for k in YIELDING_SETTINGS if tried.is_objective and k not in tried.own_parameters()
    ]
    theirs = {
        k: v
        for k, v in given.items()
        if (k not in own or k in yielding) and k in algorithm.keywords()
    }
    problem = problem.given({k: v for k, v in given.items() if k not in theirs})
    for name in problem.arguments.keys() - own:
        if get_close_matches(name, algorithm.keywords()) and not get_close_matches(name, own):
            reject_unknown(algorithm.spec, [name], algorithm.keywords())
    return as_graph(algorithm.given(theirs)), as_problem(_with_options(problem, options))


def load_run(path: str, named: Sequence[Named], options: Mapping[str, Any], **changes: Any) -> Run:
    """Load a checkpoint, with another problem if one is named.

    An objective takes the space, settings and arguments that it is not given from the saved problem.
    """
    if options.get("program") is not None:
        named = [*named, Named("Command", {"command": options["program"]})]
    expect(named, 0, 1, wanted="at most one problem after the checkpoint")
    if not named:
        if _settings(options):
            raise click.UsageError(
                f"--{next(iter(_settings(options)))} describes a new objective. Name one after "
                "the checkpoint, as in file.py:function."
            )
        return load(path, **changes)
    source = _with_options(find("problems", named[0].spec).given(named[0].parameters), options)
    if source.is_objective:
        source = source._replace(arguments={**_kept(path, source), **source.arguments})
    return load(path, problem=as_problem(source), **changes)


def _kept(path: str, source: Source) -> dict[str, Any]:
    """Return what a new objective takes over from the saved one."""
    has_space = source.arguments.keys() & {"bounds", "space"}
    try:
        old = load(path, values="keep", reload=False).problem
    except CheckpointError as error:
        if "problem=" not in str(error):
            raise
        if has_space:
            return {}
        raise ValueError(
            f"The problem in {path!r} is absent or cannot be loaded, so give the new "
            "objective its --bounds and other options as in `opgraph run`."
        ) from error
    further = getattr(old.function, BOUND_ARGUMENTS, {})
    if isinstance(old.function, Command) and source.thing is Command:
        further = old.function.__getstate__()
    kept = {name: value for name, value in further.items() if name in source.keywords()}
    if has_space:
        return kept
    shape = shape_of(old)
    later: dict[str, float] = {"equalities": shape.equalities, "cache": old.cache is True}
    later |= {"tolerance": shape.tolerance} if shape.equalities else {}
    kept |= {FOR_PROBLEM + name: value for name, value in later.items()}
    return kept | {name: getattr(old, name) for name in OBJECTIVE_SETTINGS[2:]}


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    names = (*OBJECTIVE_SETTINGS, *YIELDING_SETTINGS)
    return {name: options[name] for name in names if options.get(name) is not None}


def _with_options(source: Source, options: Mapping[str, Any]) -> Source:
    """Add what the options say of the problem, and read a journal that it starts from."""
    is_ours = is_builtin(getattr(source.thing, "func", source.thing))
    for name, value in _settings(options).items():
        explicit, takes = FOR_PROBLEM + name, source.keywords()
        if explicit in takes or (source.is_change(explicit) and not (name in takes and is_ours)):
            name = explicit
        elif name not in takes:
            raise ValueError(
                f"--{name} is for an objective of your own; {source.spec} settles that itself."
            )
        source = source.given({name: value})
    for name in ("initial", f"{FOR_PROBLEM}initial"):
        if isinstance(path := source.arguments.get(name), Path) and journals.is_journal(path):
            if targets.is_same(path, options.get("journal")):
                raise ValueError(
                    "A run cannot start from the journal that it writes. Give --journal another "
                    "file, or leave out --initial to replay this one."
                )
            source = source.given({name: read_journal(path)})
    return source
