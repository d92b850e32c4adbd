"""A hash of the user's code and of the data that it uses, by which a change of either is noticed.

**It sees** a function's instructions, defaults and closure, the arguments that are bound to it, and
the constants, helpers, classes and modules of your own that it names, to any depth. Containers,
arrays, data frames, paths and ordinary objects count by their contents. A `Command` counts with its
template, its script and its `files`.

**It ignores** comments, docstrings, layout, the names of local variables, and where the code lies,
also in paths below its folder. It ignores what the code itself updates, such as a counter, a log or
a cache, and the state of open files, locks, iterators and random generators. The order of a dict
counts only if the code goes through it.

**It cannot see** data files, environment variables, a module that is imported inside a function,
the code of installed libraries beyond the objective's own, or the state of an object written in C.
Nor does it see the first contents of a container that the code updates under computed keys. Of an
array with more than 2**27 entries it sees a sample.
"""

import hashlib
import sys
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from opgraph.model.fingerprint.parts import Inspector, is_atom

#: In a circle of references, the position of a value is told from so many steps away.
_ROUNDS = 32


class _Node(NamedTuple):
    """A thing: its label, and for each of its parts a name and the number of that node, if any."""

    label: str
    parts: list[tuple[str, int | None]]


def fingerprint(*things: object) -> str:
    """Hash functions, classes and objects. Any object will do, and every process gets the same.

    The result starts with the version of Python, under which alone it can be compared.
    """
    inspector = Inspector(things)
    inspector.survey()
    return f"{sys.implementation.cache_tag}-{_hash(_nodes(things, inspector))[:16]}"


def joined(fingerprints: Iterable[str]) -> str:
    """Return one fingerprint for several. An empty one stands for no code."""
    return fingerprint(*given) if any(given := list(fingerprints)) else ""


def changed(old: str, new: str) -> bool:
    """Tell whether two fingerprints are known to stem from different code or data."""
    return old != new and old.rpartition("-")[0] == new.rpartition("-")[0]


def _nodes(root: object, inspector: Inspector) -> list[_Node]:
    things, numbers, nodes = [root], {id(root): 0}, []
    for thing in things:
        label, parts = inspector.parts(thing)
        nodes.append(node := _Node(label, []))
        for name, part in parts:
            if is_atom(part):
                node.parts.append((f"{name}={inspector.text(part)}", None))
                continue
            if id(part) not in numbers:
                numbers[id(part)] = len(things)
                things.append(part)
            node.parts.append((name, numbers[id(part)]))
    return nodes


def _hash(nodes: list[_Node]) -> str:
    """Hash from the leaves up, so that neither depth nor the sharing of equal parts matters."""
    hashes = [""] * len(nodes)

    def of(node: _Node) -> str:
        parts = sorted((name, "" if i is None else hashes[i]) for name, i in node.parts)
        return _digest((node.label, parts))

    holders, waiting = defaultdict(list), [0] * len(nodes)
    for holder, node in enumerate(nodes):
        for part in (part for _, part in node.parts if part is not None):
            holders[part].append(holder)
            waiting[holder] += 1
    ready = [i for i, count in enumerate(waiting) if not count]
    for i in ready:
        hashes[i] = of(nodes[i])
        for holder in holders[i]:
            waiting[holder] -= 1
            if not waiting[holder]:
                ready.append(holder)
    # What leads into a circle is hashed in rounds, until no more of it can be told apart.
    rest, kinds = [i for i, count in enumerate(waiting) if count], set[str]()
    for _ in range(_ROUNDS):
        fresh = [of(nodes[i]) for i in rest]
        for i, value in zip(rest, fresh, strict=True):
            hashes[i] = value
        if len(kinds) == len(kinds := set(fresh)):
            break
    return _digest((hashes[0], sorted(kinds)))


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()
