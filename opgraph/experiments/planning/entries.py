"""One entry of a study's algorithms or problems, and the variants that its grid stands for."""

import contextlib
import inspect
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from opgraph.base.names import brief, is_builtin
from opgraph.base.validation import reject_unknown
from opgraph.experiments.errors import StudyError
from opgraph.experiments.planning import key_paths
from opgraph.experiments.planning.factories import made_problem, portable
from opgraph.experiments.planning.identity import Canonical, digest
from opgraph.experiments.planning.old_fingerprint import old_fingerprint
from opgraph.experiments.planning.outline import Outline, outline
from opgraph.experiments.planning.recipe import Recipe
from opgraph.graph import Graph
from opgraph.model.fingerprint import Fingerprint, fingerprint, joined
from opgraph.model.problem import Problem
from opgraph.model.programs.command import Command
from opgraph.specs.sources import Source, as_graph, find, signature_of

#: The keys of an entry that are not parameters of what it uses.
RESERVED = {
    "algorithms": ("use", "name", "version", "grid", "stop", "quick", "splices"),
    "problems": ("use", "name", "version", "grid", "stop", "quick", "reference_point"),
}
_STUDY_WIDE = ("title", "seed", "repetitions", "folder", "on_failure", "journal")


@attrs.frozen(kw_only=True, eq=False)
class Variant:
    """A graph or a problem that is built. `source` is the fingerprint of the user's code in it."""

    thing: Any
    label: str
    parameters: dict[str, Any]
    canonical: Any
    key: str
    source: Fingerprint
    old_source: str
    outline: Outline | None
    recipe: Recipe
    is_named: bool


@attrs.frozen(kw_only=True)
class _Call:
    """What makes a graph or a problem, or splices something into a graph."""

    where: str
    use: Any
    fixed: dict[str, Any]
    grid: dict[str, Any]

    @classmethod
    def read(cls, where: str, table: dict[str, Any], reserved: tuple[str, ...]) -> "_Call":
        if "use" not in table:
            near = get_close_matches("use", map(str, table)) or ["name"] * ("name" in table)
            hint = f" Did you mean 'use' in place of {near[0]!r}?" if near else ""
            for slip in get_close_matches("command", map(str, table), 1):
                hint = f" For a program, write 'command' in place of {slip!r}, among the problems."
            raise StudyError(f"{where}: the key 'use' must say what to build.{hint}")
        fixed = {key: value for key, value in table.items() if key not in reserved}
        grid = key_paths.axes(f"{where}.grid", table.get("grid", {}))
        for key in fixed.keys() & grid.keys():
            raise StudyError(f"{where}.grid.{key}: it is also given as one value. Remove either.")
        return cls(where=where, use=table["use"], fixed=fixed, grid=grid)

    @property
    def stem(self) -> str:
        """What it is called without its parameters."""
        if isinstance(self.use, str):
            return re.sub(
                r"^[^(]*\.py:|^[^(]*[/\\]|\.(a?tsp|vrp|[ct]sv|toml)(\.gz)?$", "", self.use
            )
        if isinstance(self.use, Problem):
            built_in = is_builtin(type(self.use)) and type(self.use) is not Problem
            named = self.use.name != type(self.use).__name__
            return repr(self.use) if built_in and not named else self.use.name
        return str(getattr(self.use, "__name__", type(self.use).__name__))

    def points(self) -> Iterator[dict[str, Any]]:
        for values in itertools.product(*self.grid.values()):
            yield dict(zip(self.grid, values, strict=True))

    def source(
        self, kind: str, point: dict[str, Any], folder: Path, reserved: tuple[str, ...]
    ) -> Source:
        if isinstance(self.use, str):
            with key_paths.at(f"{self.where}.use"):
                source = find(kind, self.use, folder)
        else:
            source = Source(self.stem, self.use, {})
        # Once its first parameter has a value, a function from a file is a factory and no objective.
        given, first = {**self.fixed, **point}, next(iter(signature_of(source.thing)), None)
        for key, value in sorted(given.items(), key=lambda item: item[0] != first):
            with key_paths.at(f"{self.where}.{'grid.' * (key in point)}{key}"):
                parameters = signature_of(source.thing)
                if key in _STUDY_WIDE and key not in parameters:
                    raise ValueError("this belongs to the whole study. Move it to the file's top.")
                if (
                    kind == "problems"
                    and not isinstance(self.use, str)
                    and not source.is_change(key)
                ):
                    _check_is_factory(source.thing, key)
                takes_any = key == first or any(
                    p.kind is p.VAR_KEYWORD for p in parameters.values()
                )
                if not takes_any and not (kind == "problems" and source.is_change(key)):
                    known = source.keywords() + ([] if key in point else list(reserved))
                    reject_unknown(self.stem, [key], known)
                if _means_none(value, parameters.get(key)):
                    value = None
                elif key != "space":
                    value = _for_loading(value)
                source = source.given({key: value}, folder)
        return source


class Entry:
    """An item of `algorithms` or `problems`. Reading it builds nothing."""

    def __init__(self, kind: str, where: str, table: dict[str, Any], folder: Path) -> None:
        self.kind, self.where, self._folder = kind, where, folder
        if kind == "problems" and "command" in table:
            table = {"use": "Command", **table}
        self._calls = [_Call.read(where, table, RESERVED[kind])]
        splices = table.get("splices", []) if kind == "algorithms" else []
        for path, splice in key_paths.items(f"{where}.splices", splices):
            given = dict(splice) if isinstance(splice, Mapping) else {"use": splice}
            self._calls.append(_Call.read(path, given, ("use", "grid")))
        self._is_named = "name" in table
        if self._is_named:
            self.name = key_paths.text(f"{where}.name", table["name"])
        elif isinstance(table["use"], Graph):
            raise StudyError(f"{where}: a graph needs a name, as in algorithms={{'ES': es()}}.")
        else:
            self.name = " + ".join(call.stem for call in self._calls)
        version = table.get("version", 1)
        if isinstance(version, bool) or not isinstance(version, str | int | float):
            raise StudyError(f"{where}.version: expected a number or text, not {brief(version)}.")
        self._version = str(version)
        self.limits = key_paths.limits(f"{where}.stop", table.get("stop"))
        self._reference = table.get("reference_point") if kind == "problems" else None
        self._variants: list[Variant] = []

    @property
    def size(self) -> int:
        """The number of variants."""
        return math.prod(len(values) for call in self._calls for values in call.grid.values())

    def variants(self) -> list[Variant]:
        """Build one graph or problem per point of the grid."""
        if not self._variants:
            grid = itertools.product(*(call.points() for call in self._calls))
            self._variants = [self._variant(points) for points in grid]
        return self._variants

    def reference_point(self, problem: Problem) -> tuple[float, ...] | None:
        """Return the point that bounds the hypervolume, if the entry gives one."""
        if self._reference is None:
            return None
        given = np.array(self._reference, dtype=object, ndmin=1)
        numeric = all(isinstance(x, int | float | np.number) and np.isfinite(x) for x in given.flat)
        count = problem.objectives
        if count == 1 or not numeric or np.shape(self._reference) not in ((), (count,)):
            wanted = "none" if count == 1 else f"one finite number or a list of {count}"
            raise StudyError(
                f"{self.where}.reference_point: a problem with objectives={count} takes {wanted}, "
                f"not {brief(self._reference)}."
            )
        return tuple(np.broadcast_to(given.astype(float), count).tolist())

    def _variant(self, points: tuple[dict[str, Any], ...]) -> Variant:
        (first, *splices), folder = self._calls, self._folder
        sources = [first.source(self.kind, points[0], folder, RESERVED[self.kind])]
        with key_paths.at(self.where):
            build = as_graph if self.kind == "algorithms" else made_problem
            thing = unspliced = build(sources[0])
        for call, point in zip(splices, points[1:], strict=True):
            sources.append(call.source(self.kind, point, folder, ("use", "grid")))
            with key_paths.at(call.where):
                graph = {next(iter(sources[-1].keywords()), "graph"): thing}
                thing = as_graph(sources[-1]._replace(arguments=sources[-1].arguments | graph))

        canonical = Canonical()
        with key_paths.at(self.where):
            identity = {"what": canonical(thing)}
            built = list(canonical.own)
            if built:  # Its closures may hold any parameter that it was given.
                identity["name"] = self.name
                identity["made"] = [canonical(call) for call in map(_own_call, sources) if call]
        if self._version != "1":
            identity["version"] = self._version

        # Apart, since what a maker sets up is the objective's data and no counter of its own.
        makers, old_source = canonical.own[len(built) :], ""
        with contextlib.suppress(Exception):  # Then no earlier release has stored this entry.
            old_source = old_fingerprint(canonical.own)

        given = [call.fixed | point for call, point in zip(self._calls, points, strict=True)]
        if self._is_named:
            label = _call_text(self.name, [pair for point in points for pair in point.items()])
        elif isinstance(thing, Problem) and sources[0].thing is Command:
            label = _call_text(thing.name, list(points[0].items()))
        else:
            calls = zip(self._calls, given, strict=True)
            label = " + ".join(_call_text(call.stem, list(its.items())) for call, its in calls)
        return Variant(
            thing=portable(thing, sources[0]) if self.kind == "problems" else thing,
            label=label,
            parameters={key: _plain(value) for its in given for key, value in its.items()},
            canonical=identity,
            key=digest(identity),
            recipe=Recipe.of(sources, given) if self.kind == "algorithms" else Recipe(),
            is_named=self._is_named,
            source=joined([fingerprint(*own) for own in (built, makers) if own]),
            old_source=old_source,
            outline=(
                outline(thing, sources[0].thing, unspliced)
                if isinstance(thing, Graph) and isinstance(unspliced, Graph)
                else None
            ),
        )


def _check_is_factory(thing: Any, key: str) -> None:
    """Refuse a parameter for a ready problem, or a problem's setting for a bare objective."""
    parameters = signature_of(thing)
    is_taken = key in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    if isinstance(thing, Problem) or (
        key in ("bounds", "space") and not is_taken and not is_builtin(thing)
    ):
        raise ValueError(
            "only a function that makes a problem takes parameters. Give one as 'use', such as "
            "lambda a: og.Problem(functools.partial(cost, a=a), space)."
        )


def _own_call(source: Source) -> list[Any]:
    """Return the user's function that a source calls and the arguments for it, or nothing."""
    thing = source.thing
    if source.is_objective:
        own = {k: v for k, v in source.arguments.items() if not source.is_setting(k)}
        return [thing, own] if own and thing is not Command else []
    built_in = is_builtin(getattr(thing, "func", thing))
    return [thing, source.arguments] if callable(thing) and not built_in else []


def _means_none(value: Any, parameter: inspect.Parameter | None) -> bool:
    """TOML has no None. Where one is allowed, it is "none", or `inf` for a whole number."""
    if parameter is None:
        return False
    kinds = set(re.findall(r"\w+", str(parameter.annotation)))
    if parameter.default is not None and not kinds & {"None", "Optional"}:
        return False
    if isinstance(value, str):
        return value.lower() == "none" and "str" not in kinds
    return isinstance(value, float) and value == math.inf and kinds & {"int", "float"} == {"int"}


def _for_loading(value: Any) -> Any:
    """Spell an operator's table as `loading` reads it."""
    if isinstance(value, list):
        return [_for_loading(item) for item in value]
    if isinstance(value, Mapping) and "use" in value:
        return {"name" if key == "use" else key: _for_loading(v) for key, v in value.items()}
    return value


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, bool | int | float | str | None) else _show(value)


def _show(value: Any) -> str:
    if isinstance(value, str | float | np.number):
        return str(value)
    if isinstance(value, list | tuple) and len(value) <= 12:
        return f"[{', '.join(map(_show, value))}]"
    if isinstance(value, Mapping) and "use" in value:
        return _call_text(_show(value["use"]), [(k, v) for k, v in value.items() if k != "use"])
    return brief(value)


def _call_text(name: str, parameters: list[tuple[str, Any]]) -> str:
    shown = ", ".join(f"{key}={_show(value)}" for key, value in parameters)
    return f"{name}({shown})" if shown else name
