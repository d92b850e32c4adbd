"""The difference between two graphs."""

import difflib
from collections import Counter

import attrs

from opgraph.base.names import same
from opgraph.base.text import printable
from opgraph.graph.dag import Block, Dag, Node
from opgraph.graph.rendering import role_note


@attrs.frozen(repr=False)
class Diff:
    """Paths of nodes: `removed` in the old graph, the others in the new one.

    A node has `moved` if it lies in another block, or runs in another order. Equal graphs give a
    diff that is false.
    """

    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()
    moved: tuple[str, ...] = ()
    _lines: tuple[str, ...] = attrs.field(default=(), eq=False)

    def __bool__(self) -> bool:
        return bool(self.added or self.removed or self.changed or self.moved)

    def __repr__(self) -> str:
        return "\n".join(map(printable, self._lines)) or "no difference"


def compare(old: Dag, new: Dag) -> Diff:
    """Match nodes by path, and the rest by name where that is unambiguous."""
    before, after = dict(old.walk()), dict(new.walk())
    origin = {path: path for path in after if path in before}
    lost = [path for path in before if path not in origin]
    found = [path for path in after if path not in origin]
    lost_names, found_names = Counter(map(_leaf, lost)), Counter(map(_leaf, found))
    unique = {_leaf(p): p for p in lost if lost_names[_leaf(p)] == found_names[_leaf(p)] == 1}
    origin |= {path: unique[_leaf(path)] for path in found if _leaf(path) in unique}

    kept = [origin[path] for path in after if path in origin]
    matcher = difflib.SequenceMatcher(None, list(before), kept, autojunk=False)
    in_order = {p for _, j, size in matcher.get_matching_blocks() for p in kept[j : j + size]}

    was, now = _role_notes(old), _role_notes(new)

    def is_changed(path: str) -> bool:
        return not _alike(before[origin[path]], after[path]) or was[origin[path]] != now[path]

    added = [path for path in after if path not in origin]
    removed = [path for path in before if path not in kept]
    changed = [p for p in after if p in origin and is_changed(p)]
    moved = [p for p in after if p in origin and (origin[p] != p or p not in in_order)]
    lines = [f"- {path}: {before[path].describe()}" for path in removed]
    for path, node in after.items():
        if path in added:
            lines.append(f"+ {path}: {node.describe()}")
        if path in changed:
            earlier = before[origin[path]].describe() + was[origin[path]]
            lines.append(f"~ {path}: {earlier} -> {node.describe()}{now[path]}")
        if path in moved:
            lines.append(f"> {path} (moved)")
    return Diff(tuple(added), tuple(removed), tuple(changed), tuple(moved), tuple(lines))


def _role_notes(graph: Dag) -> dict[str, str]:
    bodies = {"": graph} | {
        f"{path}/{node.prefix(key)}": body
        for path, node in graph.walk()
        if isinstance(node, Block)
        for key, body in node.bodies().items()
    }
    return {at + name: role_note(body, name) for at, body in bodies.items() for name in body.nodes}


def _leaf(path: str) -> str:
    return path.rpartition("/")[2]


def _alike(a: Node, b: Node) -> bool:
    if isinstance(a, Block) and isinstance(b, Block):
        return type(a) is type(b) and same(a.settings(), b.settings())
    return same(a, b)
