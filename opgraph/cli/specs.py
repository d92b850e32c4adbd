"""The words and options that name an algorithm and a problem."""

import re
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

import click

from opgraph import Graph, Problem, Run, load
from opgraph.base.errors import CheckpointError
from opgraph.base.validation import reject_unknown
from opgraph.specs.literals import parse_value
from opgraph.specs.problems import BOUND_ARGUMENTS, SPACES, as_problem
from opgraph.specs.sources import (
    OBJECTIVE_SETTINGS,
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
    try:
        pairs = [re.split("[:,]", pair) for text in texts for pair in _pairs(text)]
        return [[float(lower), float(upper)] for lower, upper in pairs] or None
    except ValueError:
        raise click.BadParameter(
            "write LOWER:UPPER, as in -5:5, or one pair per variable, as in -5:5,0:1."
        ) from None


def _pairs(text: str) -> list[str]:
    return text.split(",") if ":" in text else [text]


objective_options = together(
    click.option(
        "--bounds",
        multiple=True,
        callback=_bounds,
        metavar="LOWER:UPPER",
        help="Of your objective: one pair for all variables, or a comma-separated pair for each.",
    ),
    click.option("-n", "--n", type=int, help="The number of variables; the same as n=N."),
    click.option(
        "--space",
        type=click.Choice(list(SPACES), case_sensitive=False),
        metavar="KIND",
        help="real (the default), integer, binary or permutation.",
    ),
    click.option("--maximize", is_flag=True, default=None, help="Higher values are better."),
    click.option("--vectorized", is_flag=True, default=None, help="It takes one solution per row."),
    click.option("--objectives", type=int, help="How many values it returns."),
    click.option("--constraints", type=int, help="It returns (quality, g) with this many g <= 0."),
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


def graph_and_problem(named: Sequence[Named], options: Mapping[str, Any]) -> tuple[Graph, Problem]:
    """Build both. A parameter after the problem that only the algorithm takes goes to that."""
    expect(named, 2, wanted="an algorithm and a problem, as in `es mu=10 Ackley n=20`")
    algorithm = find("algorithms", named[0].spec).given(named[0].parameters)
    problem = find("problems", named[1].spec)
    given = {**named[1].parameters, **_settings(options)}
    own = problem.given(given).keywords()
    theirs = {k: v for k, v in given.items() if k not in own and k in algorithm.keywords()}
    problem = problem.given({k: v for k, v in given.items() if k not in theirs})
    _refuse_settings(problem, options)
    for name in problem.arguments.keys() - own:
        if get_close_matches(name, algorithm.keywords()) and not get_close_matches(name, own):
            reject_unknown(algorithm.spec, [name], algorithm.keywords())
    return as_graph(algorithm.given(theirs)), as_problem(problem)


def load_run(path: str, named: Sequence[Named], options: Mapping[str, Any]) -> Run:
    """Load a checkpoint, with another problem if one is named.

    An objective takes the space, settings and arguments that it is not given from the saved problem.
    """
    expect(named, 0, 1, wanted="at most one problem after the checkpoint")
    if not named:
        if _settings(options):
            raise click.UsageError(
                f"--{next(iter(_settings(options)))} describes a new objective. Name one after "
                "the checkpoint, as in file.py:function."
            )
        return load(path)
    source = find("problems", named[0].spec)
    source = source.given({**named[0].parameters, **_settings(options)})
    _refuse_settings(source, options)
    if source.is_objective:
        source = source._replace(arguments={**_kept(path, source), **source.arguments})
    return load(path, problem=as_problem(source))


def _kept(path: str, source: Source) -> dict[str, Any]:
    """Return what a new objective takes over from the saved one."""
    has_space = source.arguments.keys() & {"bounds", "space"}
    try:
        old = load(path).problem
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
    kept = {name: value for name, value in further.items() if name in source.keywords()}
    settings = () if has_space else OBJECTIVE_SETTINGS[2:]
    return kept | {name: getattr(old, name) for name in settings}


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    return {k: options[k] for k in OBJECTIVE_SETTINGS if options.get(k) is not None}


def _refuse_settings(problem: Source, options: Mapping[str, Any]) -> None:
    for name in _settings(options):
        if name not in problem.keywords():
            raise ValueError(
                f"--{name} is for an objective of your own; {problem.spec} settles that itself."
            )
