"""Finds the stored runs of a planned configuration, also when a release has changed its graph.

Runs are stored under an *edition*: one graph under one release. A *lineage* is the editions that an
unchanged entry has been through. Its first key, the *origin*, names it and gives it its seeds.

**Identity.** A configuration is a graph, a problem, a stop, a failure policy and the study's seed.
Its key is a hash of their contents when it first runs, and a run's seed is a hash of that key and
the repetition's number. So adding, removing or reordering anything changes no other run. Nor does
renaming an entry, unless it holds your own code, or turning `journal` on. A changed configuration
runs anew. Its old results stay in the folder, out of sight, and return if the change is undone.
Python and TOML give the same key for the same built-in graph and problem, and a parameter at its
default does not count. A recorded result is that of `og.Run(graph, problem, seed=record.seed,
stop=stop)` under the release that made it, whatever the workers and the interruptions. Limits in
seconds are exempt.

**Your own code** is known by the entry's `name` and `version`. If its source changes under the same
version, finished runs are kept with a `StudyWarning` that names what differs, and runs under way
start afresh. `--rerun-changed` redoes just those runs with their seeds, and `--accept-changed`
counts them as today's. Until then tables have a note, and if they mix both a column `code changed`.
The check covers your functions and classes, with the helpers, constants, closures and objects that
they use. It ignores comments and the counters that your code updates, and does not see data files
or installed libraries. Runs that 1.0.0 or 1.1.0 has recorded get the narrower check of those
releases, up to the first start at which they pass it.

**A program** is known in the same way, and also by its command, its settings and its template's
content: a change to those runs anew. A change to the script or executable beside the study, or to
its `files`, counts as a change of the source. Moving the folder changes nothing, nor do `keep` and
`folder`.

**After an upgrade** that changes a built-in algorithm's graph, an unchanged entry in an existing
folder keeps its key, seeds, results and failures. Its runs under way go on with the graph in their
checkpoint, and further repetitions use the new one. In a new folder, the new graph gives a new key
and new seeds. A table that mixes releases gets a note and a last column `release`, and
`results.releases` tells the same for each run. `--rerun-older` redoes the runs of other releases
with their seeds. Each old result is shown until its new one has finished, and stays in the folder.
An entry is recognised as follows:

- A built-in algorithm and splices, given by name or function, always are: the folder keeps the call
  and its arguments. Algorithms among those must be given as text or tables.
- A ready graph, or a plugin's or your own function, is recognised by its label, if its graph
  differs from the stored one just as the built-in algorithm at its defaults does. An unedited
  function's may also differ in the values that it sets there.
- In a folder that 1.0.0 started last, an entry without a `name` is recognised by its label, which
  spells out the call. One with a `name` is recognised by its label and parameters, if the stored
  graph shows no other `use` or splice; with arguments inside `use`, it counts as a ready graph. One
  that was not in that last start is recognised only if the release has at most added or removed
  nodes.

Where an edit cannot be ruled out, the entry runs anew, with a `StudyWarning` if the folder knows
its label. An edit goes unnoticed only if it comes with the upgrade and looks like it, as when a
ready graph is given the very value that has become the default.
"""

import functools
import json
import sqlite3
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs

from opgraph.base import versions
from opgraph.experiments.planning import built_ins
from opgraph.experiments.planning.built_ins import Change, Snapshot, settings_by_node
from opgraph.experiments.planning.identity import digest
from opgraph.experiments.planning.old_fingerprint import old_joined
from opgraph.experiments.planning.plan import Cell
from opgraph.experiments.store.schema import FIRST_RELEASE, storable
from opgraph.model.fingerprint import changed


class Lineage(NamedTuple):
    """A planned cell and the keys of its editions, from today's to the oldest."""

    cell: Cell
    origin: str
    editions: tuple[str, ...]
    #: The key of the stored entry of format 1 that this has turned out to be.
    claims: str | None = None
    #: Whether results are set aside that may have been this entry's.
    is_in_doubt: bool = False
    #: The editions of today's graph and release. Each `rerun_changed` may add one.
    current: tuple[str, ...] = ()


class _Edition(NamedTuple):
    key: str
    origin: str
    build: str
    release: str
    algorithm: str
    problem: str
    settings: str


class _Entry(NamedTuple):
    key: str
    editions: list[str]
    label: str
    parameters: str
    source: str
    built_ins: str | None


def entry_key(cell: Cell) -> str:
    """Hash what the study says of a cell. Where that does not decide the graph, hash the graph."""
    algorithm = cell.algorithm
    if algorithm.recipe.key is None:
        return digest([cell.key, algorithm.label])
    names = [algorithm.canonical.get(key) for key in ("name", "version")]
    return digest([algorithm.recipe.key, names, cell.problem.key, cell.settings])


class Tracer:
    """Reads what a store knows of entries and editions, and writes nothing."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        rows = database.execute(
            f"SELECT {', '.join(_Edition._fields)} FROM editions JOIN configurations USING (key) "
            "ORDER BY id DESC"
        )
        self._editions = {row["key"]: _Edition(*row) for row in rows}
        self._builds: dict[tuple[str, str], list[_Edition]] = defaultdict(list)
        self._first: dict[tuple[str, str], list[_Edition]] = defaultdict(list)
        for edition in self._editions.values():
            self._builds[edition.origin, edition.build].append(edition)
            if edition.release == FIRST_RELEASE:
                self._first[edition.problem, edition.settings].append(edition)
        self._entries: dict[str, _Entry] = {}
        self._labelled: dict[tuple[str, ...], list[_Entry]] = defaultdict(list)
        self._by_build: dict[str, _Entry] = {}
        query = f"SELECT {', '.join(_Entry._fields)} FROM entries ORDER BY id DESC"
        for key, editions, *rest in database.execute(query):
            entry = self._entries[key] = _Entry(key, json.loads(editions), *rest)
            if entry.built_ins is not None:
                last = self._editions[entry.editions[0]]
                place = (last.problem, last.settings, entry.label, entry.parameters)
                self._labelled[place].append(entry)
                self._by_build.setdefault(last.build, entry)
        self._algorithm = functools.cache(self._read_algorithm)
        self._settings = functools.cache(lambda k: settings_by_node(self._algorithm(k)[0]["what"]))
        self._snapshot = functools.cache(self._read_snapshot)
        self._changes: dict[tuple[object, ...], Change | None] = {}

    @functools.cached_property
    def today(self) -> Snapshot:
        """The built-in algorithms as they are."""
        return built_ins.snapshot()

    def trace(self, cells: Sequence[Cell]) -> list[Lineage]:
        """Return the lineage of each cell, with the `source` under which its code is stored."""
        cells = self._under_stored_sources(cells)
        found = [self._by_entry(cell) for cell in cells]
        taken = {key for lineage in found if lineage for key in lineage.editions}
        return [its or self._by_graph(cell, taken) for cell, its in zip(cells, found, strict=True)]

    def _under_stored_sources(self, cells: Sequence[Cell]) -> list[Cell]:
        """A hash of formats 1 and 2 stands for the code that first fits it, and then for no other."""
        rows = self._database.execute("SELECT problem, fingerprint, source FROM sources")
        known = {(problem, fingerprint): source for problem, fingerprint, source in rows}
        taken = {(problem, source) for (problem, _), source in known.items()}
        query = "SELECT source FROM runs UNION SELECT source FROM entries"
        stored = {source for (source,) in self._database.execute(query)}
        for cell in cells:
            old = old_joined([cell.algorithm.old_source, cell.problem.old_source])
            if old and old in stored and (cell.problem.key, old) not in taken:
                known.setdefault((cell.problem.key, cell.source), old)
        return [
            attrs.evolve(c, source=known.get((c.problem.key, c.source), c.source)) for c in cells
        ]

    def _by_entry(self, cell: Cell) -> Lineage | None:
        if entry := self._entries.get(entry_key(cell)):
            return self._lineage(cell, entry.editions)
        namesakes = self._namesakes(cell)
        for test in (self._has_same_graph, self._inherits, self._fits):
            for entry in (entry for entry in namesakes if test(cell, entry)):
                is_settled = entry.built_ins == FIRST_RELEASE and cell.algorithm.recipe.key
                lineage = self._lineage(cell, entry.editions)
                return lineage._replace(claims=entry.key if is_settled else None)
        return None

    def _by_graph(self, cell: Cell, taken: set[str]) -> Lineage:
        """Look for an entry that was renamed, or that format 1 has kept no label of."""
        renamed = self._by_build.get(cell.key) if cell.algorithm.recipe.key is None else None
        if renamed and taken.isdisjoint(renamed.editions):
            return self._lineage(cell, renamed.editions)
        if cell.key in self._editions:
            return self._lineage(cell, [])
        earlier = [edition for edition in self._first[_place(cell)] if edition.key not in taken]
        new = settings_by_node(cell.algorithm.canonical["what"]) if earlier else {}
        for edition in earlier:
            old = self._settings(edition.algorithm)
            if all(new.get(name, its) == its for name, its in old.items()):
                change = self._change(cell, edition.key, FIRST_RELEASE)
                if change and change.is_inherited(whole_nodes=True):
                    return self._lineage(cell, [edition.key])
        changes = [self._change_of(cell, entry) for entry in self._namesakes(cell)[:1]]
        return self._lineage(cell, [])._replace(is_in_doubt=any(c and c.has_moved for c in changes))

    def _lineage(self, cell: Cell, earlier: Sequence[str]) -> Lineage:
        origin = self._editions[earlier[0]].origin if earlier else cell.key
        release, alike = versions.__version__, self._builds[origin, cell.key]
        fresh = digest([origin, cell.key, release]) if origin in self._editions else origin
        current = tuple(edition.key for edition in alike if edition.release == release) or (fresh,)
        keys = (*current, *(edition.key for edition in alike), *earlier)
        return Lineage(cell, origin, tuple(dict.fromkeys(keys)), current=current)

    def renewed(self, lineage: Lineage) -> Lineage:
        """Add an edition if today's has runs of other code, since no result is overwritten."""
        today, source = lineage.editions[0], lineage.cell.source
        rows = self._database.execute("SELECT source FROM runs WHERE configuration = ?", [today])
        if not any(changed(old, source) for (old,) in rows.fetchall()):
            return lineage
        new = digest([today, source])
        return lineage._replace(editions=(new, *lineage.editions), current=(new, *lineage.current))

    def _namesakes(self, cell: Cell) -> list[_Entry]:
        """Return the entries whose key says too little, and that look like this one, newest first."""
        algorithm = cell.algorithm
        return self._labelled[
            *_place(cell), *map(storable, (algorithm.label, algorithm.parameters))
        ]

    def _has_same_graph(self, cell: Cell, entry: _Entry) -> bool:
        return self._editions[entry.editions[0]].build == cell.key

    def _inherits(self, cell: Cell, entry: _Entry) -> bool:
        """An edit may have asked for the very value that has since become the default."""
        change = self._change_of(cell, entry)
        if change is None or change.brings_in(cell.algorithm.recipe.inline):
            return False
        return change.is_inherited(whole_nodes=changed(entry.source, cell.source))

    def _fits(self, cell: Cell, entry: _Entry) -> bool:
        """Weigh what else is known of how the stored graph was asked for."""
        recipe = cell.algorithm.recipe
        if (change := self._change_of(cell, entry)) is None:
            return False
        if recipe.calls_own_code:
            return entry.source == cell.source and change.fits_same_code()
        if entry.built_ins != FIRST_RELEASE or not recipe.makers:
            return False
        base = self._algorithm(self._editions[entry.editions[0]].algorithm)[1]
        if base != recipe.makers[0] and not recipe.makers[0].startswith("os_"):
            return False  # The outlines of 1.0.0 name the function that was called, except these.
        has_arguments = bool(cell.algorithm.parameters or recipe.makers[1:])
        if recipe.is_spelt_out and not cell.algorithm.is_named and (has_arguments or recipe.inline):
            return True  # The label is the whole entry.
        if recipe.inline or ".py" in entry.parameters.lower():
            return False
        return change.fits_same_call(has_arguments)

    def _change_of(self, cell: Cell, entry: _Entry) -> Change | None:
        return self._change(cell, entry.editions[0], entry.built_ins)

    def _change(self, cell: Cell, edition: str, snapshot: str | None) -> Change | None:
        """Compare the graphs, unless the version, the name or the call of own code differs."""
        algorithm, stored = cell.algorithm, self._editions[edition].algorithm
        key = (stored, algorithm.key, algorithm.recipe.makers, snapshot)
        if key not in self._changes:
            old, new = dict(self._algorithm(stored)[0]), dict(algorithm.canonical)
            graphs, releases = (
                (old.pop("what"), new.pop("what")),
                (self._snapshot(snapshot), self.today),
            )
            comparable = old == new
            self._changes[key] = (
                Change(*graphs, *releases, algorithm.recipe.makers) if comparable else None
            )
        return self._changes[key]

    def _read_algorithm(self, key: str) -> tuple[dict[str, Any], str | None]:
        query = "SELECT identity, outline FROM algorithms WHERE key = ?"
        identity, outline = map(json.loads, self._database.execute(query, [key]).fetchone())
        return identity, outline["base"]

    def _read_snapshot(self, key: str | None) -> Snapshot:
        if key == FIRST_RELEASE:
            return built_ins.first_snapshot()
        query = "SELECT graphs FROM built_ins WHERE key = ?"
        return dict(json.loads(self._database.execute(query, [key]).fetchone()[0]))


def _place(cell: Cell) -> tuple[str, str]:
    return cell.problem.key, storable(cell.settings)
