"""What a release has changed in the built-in algorithms, and whether that explains a graph's change.

Graphs are given by their identities. Each is taken apart into facts: a node's name, the path of one
of its settings, and the value. Four graphs are compared fact by fact: a study's old and new one,
and the built-in algorithm at its defaults as it was and as it is.
"""

import contextlib
import json
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from typing import Any, NamedTuple

from opgraph.base.names import is_builtin, lookup
from opgraph.experiments.planning.identity import Canonical
from opgraph.registry import entries, find_maker

#: The identities of the built-in algorithms at their defaults, and of each splice in its "host".
Snapshot = Mapping[str, Any]
#: By node, in running order: its settings as JSON text, and the blocks around it.
_Nodes = dict[str, tuple[dict[str, str], tuple[tuple[str, str], ...]]]
_CLASS, _PLACE = "/use", "place"


def snapshot() -> Snapshot:
    """Return the built-in algorithms as they are. A splice's host is the first that takes it."""
    graphs = {name: make() for name, make in entries("algorithms").items() if is_builtin(make)}
    found, first = {name: Canonical()(graph) for name, graph in graphs.items()}, first_snapshot()
    for name in lookup("opgraph.algorithms.__all__"):
        hosts = dict.fromkeys([_host(first, name), *first, *graphs])  # The same in each release.
        for host in filter(graphs.__contains__, hosts) if name.startswith("with_") else ():
            with contextlib.suppress(ValueError, TypeError):
                spliced = find_maker("algorithms", name)(graphs[host])
                found[name] = Canonical()(spliced) | {"host": host}
                break
    return found


def _host(release: Snapshot, name: str) -> str:
    """Return the host of a splice, and "" for any other name."""
    return str(release.get(name, {}).get("host", ""))


def first_snapshot() -> Snapshot:
    """Return what `snapshot` gives under release 1.0.0, whose folders hold none."""
    text = resources.files(__package__).joinpath("built_ins_1.0.0.json").read_text("utf-8")
    return dict(json.loads(text))


def settings_by_node(identity: Any) -> dict[str, dict[str, str]]:
    """Return a graph's facts, for a quick comparison."""
    return {name: settings for name, (settings, _) in _nodes(identity).items()}


class _Fact(NamedTuple):
    """A value, or None, in the old and the new graph, and in the defaults as they were and are."""

    node: str
    setting: str
    old: str | None
    new: str | None
    was: str | None
    now: str | None

    @property
    def is_inherited(self) -> bool:
        return (self.old, self.new) == (self.was, self.now)

    @property
    def is_overridden(self) -> bool:
        """Whether the default has changed, and the study has had values of its own throughout."""
        return self.was != self.now and self.old != self.was and self.new != self.now


class Change:
    """How a graph differs from an older one, beside how the algorithm that it is built on does.

    `makers` names that algorithm and its splices. Without them, they are told from the old graph.
    """

    def __init__(
        self, old: Any, new: Any, was: Snapshot, now: Snapshot, makers: Sequence[str] = ()
    ) -> None:
        self._old, self._new = _nodes(old), _nodes(new)
        self._known = all(name in was and name in now for name in makers)
        base, *splices = makers if makers and self._known else _makers(self._old, was)
        shared = self._old.keys() & self._new.keys()

        def facts_of(release: Snapshot, name: str) -> dict[tuple[str, str], str]:
            return _facts(_nodes(release.get(name)), shared)

        self._defaults = [facts_of(release, base) for release in (was, now)]
        for name in splices:
            for facts, release in zip(self._defaults, (was, now), strict=True):
                host = facts_of(release, _host(release, name))
                facts.update(facts_of(release, name).items() - host.items())
        #: Whether the release has changed the algorithm or a splice at all.
        self.has_moved = any(was.get(name) != now.get(name) for name in (base, *splices))
        graphs = [_facts(self._old, shared), _facts(self._new, shared), *self._defaults]
        self._facts = [
            _Fact(*key, *(facts.get(key) for facts in graphs))
            for key in graphs[0].keys() | graphs[1].keys()
            if graphs[0].get(key) != graphs[1].get(key)
        ]

    def is_inherited(self, *, whole_nodes: bool = False) -> bool:
        """Tell whether every difference is the release's, and perhaps only in which nodes there are."""
        return all(
            fact.is_inherited
            and not (whole_nodes and fact.node in self._old and fact.node in self._new)
            for fact in self._facts
        )

    def brings_in(self, values: Sequence[Any]) -> bool:
        """Tell whether one of these values is among what has changed, so it may be the cause."""
        texts = {json.dumps(leaf) for value in values for _, leaf in _leaves(value, "")}
        return any(fact.new in texts and fact.node in self._old for fact in self._facts)

    def fits_same_code(self) -> bool:
        """Tell whether one function may have built both: they differ only where the defaults do."""
        return all(f.is_inherited or f.is_overridden or self._has_shifted(f) for f in self._facts)

    def fits_same_call(self, has_arguments: bool) -> bool:
        """Tell whether the arguments of the new graph may have been all that the old one had.

        What the old graph had by default may have become anything. The rest must have stayed,
        unless the release has been at it.
        """
        return self._known and all(
            fact.old == fact.was or (has_arguments and self._is_reworked(fact))
            for fact in self._facts
        )

    def _is_reworked(self, fact: _Fact) -> bool:
        was, now = self._defaults
        kind = (fact.node, _CLASS)
        if fact.setting == _PLACE:
            return any(now.get(key) != value for key, value in was.items() if key[1] == _PLACE)
        if kind not in was:  # An argument has added it, so it is still there, or another one is.
            others = (n for n in self._new if n not in self._old and (n, _CLASS) not in now)
            return fact.node in self._new or any(others)
        if fact.was != fact.now or was[kind] != now.get(kind):
            return fact.new is None or fact.new != fact.now or self._has_shifted(fact)
        return self._has_shifted(fact)

    def _has_shifted(self, fact: _Fact) -> bool:
        """Tell whether a value of the study's own has only moved out of a node that has changed."""

        def is_changed(node: str) -> bool:
            was, now = ({k: v for k, v in d.items() if k[0] == node} for d in self._defaults)
            return was != now

        gone = fact.old is not None and fact.old != fact.was
        come = fact.new is not None and fact.new != fact.now
        twins = [
            other
            for other in self._facts
            if other is not fact
            and other.setting.rpartition("/")[2] == fact.setting.rpartition("/")[2]
        ]
        return (
            (gone or come)
            and is_changed(fact.node)
            and (not gone or any(other.new == fact.old for other in twins))
            and (not come or any(other.old == fact.new for other in twins))
        )


def _makers(graph: _Nodes, release: Snapshot) -> list[str]:
    """Return the algorithm most like a graph, if it has two thirds of that, and its splices."""

    def kinds(nodes: _Nodes) -> set[object]:
        return {*nodes, *((name, settings.get(_CLASS)) for name, (settings, _) in nodes.items())}

    own, known = kinds(graph), {name: kinds(_nodes(its)) for name, its in release.items()}
    hosts = {name: host for name in release if (host := _host(release, name))}
    close = [n for n, its in known.items() if n not in hosts and 3 * len(its & own) >= 2 * len(its)]
    base = min(close, key=lambda name: len(known[name] ^ own), default="")
    added = {name: known[name] - known[host] for name, host in hosts.items()}
    rest = own - known.get(base, set())
    return [base, *(name for name, its in added.items() if 2 * len(its & rest) > len(its))]


def _facts(nodes: _Nodes, shared: set[str]) -> dict[tuple[str, str], str]:
    """Return all settings. A place is told by the `shared` nodes, which no new neighbour changes."""
    facts: dict[tuple[str, str], str] = {}
    previous = None
    for name, (settings, blocks) in nodes.items():
        facts |= {(name, path): value for path, value in settings.items()}
        if name in shared:
            facts[name, _PLACE] = json.dumps([previous, [b for b in blocks if b[0] in shared][-1:]])
            previous = name
    return facts


def _nodes(identity: Any) -> _Nodes:
    found: _Nodes = {}

    def add(graph: Any, blocks: tuple[tuple[str, str], ...]) -> None:
        for name, node in graph["nodes"]:
            while name in found:
                name += "'"
            settings: dict[str, str] = {}
            found[name] = settings, blocks
            for path, value in _leaves(node, ""):
                settings[path] = json.dumps("graph" if _is_graph(value) else value)
                if _is_graph(value):
                    add(value, (*blocks, (name, path)))

    add(identity or {"nodes": []}, ())
    return found


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, dict | list) or _is_graph(value) or value == []:
        yield path, value
        return
    items = enumerate(value) if isinstance(value, list) else _items(value)
    for key, item in items:
        yield from _leaves(item, f"{path}/{key}")


def _items(table: dict[str, Any]) -> Any:
    """An identity spells a mapping as a list of "items", and an object's settings as they are."""
    pairs = table.get("items")
    is_mapping = len(table) == 1 and isinstance(pairs, list)
    is_mapping = is_mapping and all(isinstance(p, list) and len(p) == 2 for p in pairs or ())
    return pairs if is_mapping else table.items()


def _is_graph(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() == {"nodes", "edges"}
