"""From a study's description to its checked configurations."""

import itertools
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from opgraph.base.errors import suggest
from opgraph.base.validation import check_flag, check_integer
from opgraph.experiments.errors import StudyError
from opgraph.experiments.planning import key_paths
from opgraph.experiments.planning.entries import RESERVED, Entry, Variant
from opgraph.experiments.planning.identity import Canonical, digest, run_seed
from opgraph.graph.termination import check_way_to_stop
from opgraph.model.fingerprint import joined
from opgraph.model.stop import OnFailure, Stop
from opgraph.run import Run

MOST_RUNS = 1_000_000
_SHARED = ("algorithms", "problems", "stop", "repetitions")
_KINDS = ("algorithms", "problems")
STUDY_KEYS = ("title", "seed", *_SHARED, "on_failure", "journal", "groups", "quick")


@attrs.frozen(kw_only=True, eq=False)
class Cell:
    """An algorithm on a problem under a stop, in one group. Equal cells share their runs.

    `key` is the hash of all that as it is built. The seeds follow from it. `source` is the
    fingerprint of the user's code in both the algorithm and the problem.
    """

    group: str
    algorithm: Variant
    problem: Variant
    stop: Stop
    on_failure: OnFailure
    repetitions: int
    reference_point: tuple[float, ...] | None
    settings: Any
    key: str
    source: str

    def new_run(self, repetition: int, *, journal: bool = False) -> Run:
        """Return the run of one repetition, counted from 1, at its start."""
        return Run(
            self.algorithm.thing,
            self.problem.thing,
            seed=run_seed(self.key, repetition),
            stop=self.stop,
            on_failure=self.on_failure,
            journal=journal,
        )

    def __str__(self) -> str:
        return f"{self.algorithm.label} on {self.problem.label}"


class Plan(NamedTuple):
    """All that a study runs."""

    title: str
    seed: int
    quick: bool
    cells: list[Cell]
    journal: bool


class _Group(NamedTuple):
    where: str
    name: str
    algorithms: list[Entry]
    problems: list[Entry]
    limits: key_paths.Limits
    repetitions: int

    @property
    def runs(self) -> int:
        algorithms, problems = (
            sum(e.size for e in its) for its in (self.algorithms, self.problems)
        )
        return algorithms * problems * self.repetitions


def make_plan(description: Mapping[str, Any], folder: Path, quick: bool) -> Plan:
    """Check a description and build what it names. Relative paths start from `folder`."""
    study = key_paths.table("", description, STUDY_KEYS)
    title = key_paths.text("title", study["title"]) if "title" in study else ""
    with key_paths.at(""):
        seed = check_integer("seed", study.get("seed", 0), 0)
        journal = check_flag("journal", study.get("journal", False))
    on_failure = _on_failure(study.get("on_failure", OnFailure()))
    groups = _groups(study, folder, quick)
    if (runs := sum(group.runs for group in groups)) > MOST_RUNS:
        raise StudyError(
            f"The study has {runs:,} runs, and the most is {MOST_RUNS:,}. Shrink a grid, or lower "
            "the repetitions."
        )
    setting = _Quick(study.get("quick", {}) if quick else {})
    cells: list[Cell] = []
    for group in (group for group in groups if setting.keeps("groups", group.name)):
        algorithms, problems = (setting.variants(group, kind) for kind in _KINDS)
        for (problems_entry, problem), (entry, algorithm) in itertools.product(
            problems, algorithms
        ):
            stop = setting.capped({**group.limits, **problems_entry.limits, **entry.limits})
            canonical = Canonical()
            settings = {"seed": seed, "stop": canonical(stop), "on_failure": canonical(on_failure)}
            cell = Cell(
                group=group.name,
                algorithm=algorithm,
                problem=problem,
                stop=stop,
                on_failure=on_failure,
                repetitions=min(group.repetitions, setting.repetitions),
                reference_point=problems_entry.reference_point(problem.thing),
                settings=settings,
                key=digest([algorithm.key, problem.key, settings]),
                source=joined([algorithm.source, problem.source]).digest,
            )
            _check(cell, f"{entry.where} with {problems_entry.where} ({cell})")
            cells.append(cell)
    setting.check_all_used()
    if not cells:
        raise StudyError("quick: it leaves nothing to run. Keep more of the study.")
    _check_own_names(cells)
    return Plan(title, seed, quick, cells, journal)


def _on_failure(value: Any) -> OnFailure:
    if isinstance(value, OnFailure):
        return value
    given = key_paths.table("on_failure", value, attrs.fields_dict(OnFailure))
    if given.get("timeout") == math.inf:
        del given["timeout"]
    with key_paths.at("on_failure"):
        return OnFailure(**given)


def _groups(study: dict[str, Any], folder: Path, quick: bool) -> list[_Group]:
    """Read the groups. Each takes from the study what it does not set itself."""

    def read(where: str, table: dict[str, Any], outer: _Group) -> _Group:
        with key_paths.at(where):
            repetitions = check_integer("repetitions", table.get("repetitions", outer.repetitions))
        algorithms, problems = (
            _entries(kind, key_paths.join(where, kind), table[kind], folder, quick)
            if kind in table
            else getattr(outer, kind)
            for kind in _KINDS
        )
        limits = outer.limits | key_paths.limits(key_paths.join(where, "stop"), table.get("stop"))
        name = key_paths.text(f"{where}.name", table.get("name")) if where else ""
        return _Group(where, name, algorithms, problems, limits, repetitions)

    top = read("", study, _Group("", "", [], [], {}, 10))
    groups = [] if "groups" in study else [top]
    for where, value in key_paths.items("groups", study.get("groups", [])):
        known = ("name", *_SHARED, "quick")
        if (table := _setting(where, key_paths.table(where, value, known), quick)) is not None:
            groups.append(read(where, key_paths.table(f"{where}.quick", table, known), top))
    if not quick:
        if not groups:
            raise StudyError("groups: the list is empty. Add a group, or remove the key.")
        for kind in _KINDS:
            for group in (group for group in groups if not getattr(group, kind)):
                raise StudyError(f"{key_paths.join(group.where, kind)}: give at least one.")
            if kind in study and all(getattr(g, kind) is not getattr(top, kind) for g in groups):
                raise StudyError(f"{kind}: every group has its own, so these would never run.")
    _check_distinct([(group.where, group.name) for group in groups])
    return groups


def _entries(kind: str, where: str, value: Any, folder: Path, quick: bool) -> list[Entry]:
    """Read a list of entries, or a table of them by name."""

    def as_table(item: Any) -> dict[str, Any]:
        return dict(item) if isinstance(item, Mapping) else {"use": item}

    if isinstance(value, Mapping) and not value.keys() & set(RESERVED[kind]):
        tables = [(f"{where}.{k}", {"name": k, **as_table(item)}) for k, item in value.items()]
    else:
        tables = [(path, as_table(item)) for path, item in key_paths.items(where, value)]
    chosen = ((path, _setting(path, table, quick)) for path, table in tables)
    return [Entry(kind, path, table, folder) for path, table in chosen if table is not None]


def _setting(where: str, table: dict[str, Any], quick: bool) -> dict[str, Any] | None:
    """Apply a table's own `quick`: false leaves it out, and a table replaces some of its keys."""
    own = table.pop("quick", True)
    if isinstance(own, bool):
        return table if own or not quick else None
    changes = key_paths.table(f"{where}.quick", own)
    if not quick:
        return table
    if isinstance(table.get("grid"), Mapping):
        table["grid"] = {k: v for k, v in table["grid"].items() if k not in changes}
    return table | changes


class _Quick:
    """The study's table `quick`: upper limits, and the names to keep."""

    def __init__(self, value: Any) -> None:
        table = key_paths.table("quick", value, ("groups", *_SHARED))
        with key_paths.at("quick"):
            self.repetitions = check_integer("repetitions", table.get("repetitions", MOST_RUNS))
        self._limits = key_paths.limits("quick.stop", table.get("stop"))
        self._patterns = {
            kind: [key_paths.text(*item) for item in key_paths.items(f"quick.{kind}", table[kind])]
            for kind in ("groups", *_KINDS)
            if kind in table
        }
        self._seen: dict[str, list[str]] = {kind: [] for kind in self._patterns}

    def capped(self, limits: key_paths.Limits) -> Stop:
        for name, cap in self._limits.items():
            if cap is not None:
                own = None if name == "target" else limits.get(name)
                limits[name] = cap if own is None else min(own, cap)
        return Stop(**limits)

    def keeps(self, kind: str, *names: str) -> bool:
        if kind not in self._patterns:
            return True
        self._seen[kind] += names
        return any(_matches(pattern, name) for pattern in self._patterns[kind] for name in names)

    def variants(self, group: _Group, kind: str) -> list[tuple[Entry, Variant]]:
        found = [(entry, variant) for entry in getattr(group, kind) for variant in entry.variants()]
        _check_distinct([(entry.where, variant.label) for entry, variant in found])
        return [pair for pair in found if self.keeps(kind, pair[0].name, pair[1].label)]

    def check_all_used(self) -> None:
        for kind, patterns in self._patterns.items():
            for pattern in patterns:
                if not any(_matches(pattern, name) for name in self._seen[kind]):
                    hint = suggest(pattern, self._seen[kind])
                    raise StudyError(f"quick.{kind}: nothing is called {pattern!r}. {hint}")


def _matches(pattern: str, name: str) -> bool:
    return re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), name, re.S) is not None


def _check(cell: Cell, where: str) -> None:
    with key_paths.at(where):
        graph = cell.new_run(1).bound_graph
        if cell.problem.thing.function is None:
            raise ValueError("the problem has no objective.")
        try:
            check_way_to_stop(graph, cell.stop, has_callback=False)
        except ValueError:
            raise ValueError(
                f"nothing in {cell.stop!r} ends the run. Give the study, the problem or the "
                "algorithm a stop with evaluations, generations or seconds."
            ) from None


def _check_distinct(names: list[tuple[str, str]]) -> None:
    first: dict[str, int] = {}
    for i, (where, name) in enumerate(names):
        if first.setdefault(name, i) != i:
            raise StudyError(
                f"{where}: {name!r} occurs twice; the first is from {names[first[name]][0]}. "
                "Remove one, or give it another name."
            )


def _check_own_names(cells: list[Cell]) -> None:
    sources: dict[str, str] = {}
    for variant in (variant for cell in cells for variant in (cell.algorithm, cell.problem)):
        if sources.setdefault(variant.key, variant.source.digest) != variant.source.digest:
            raise StudyError(
                f"Two different pieces of code are both called {variant.label!r}, so their runs "
                "could not be told apart. Give each its own name."
            )
