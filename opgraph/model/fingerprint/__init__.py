"""A hash of the user's code and of the data that it uses, by which a change of either is noticed.

**It sees** a function's instructions, defaults and closure, the arguments that are bound to it, and
the constants, helpers, classes and modules of your own that it names, to any depth. Containers,
arrays, data frames, paths and ordinary objects count by their contents. A `Command` counts with its
template, its script and its `files`.

**It ignores** comments, docstrings, layout, the names of local variables, and where the code lies,
also in paths below its folder. It ignores what the code itself updates, such as a counter, a log, a
cache or an array that it fills with `out=`, and the state of open files, locks, iterators, random
generators and a library's progress bars. Nor does a number, text, date or path count that goes
straight into `print` to the console, into `logging`, or into `open` as the name of a file to write.
The order of a dict counts only if the code goes through it.

**It cannot see** data files, environment variables, a module that is imported inside a function,
the code of installed libraries beyond the objective's own, or the state of an object written in C.
Nor does it see the first contents of a container that the code updates under computed keys. Of an
array with more than 2**27 entries, or a memory map with more than 2**24, it sees a sample.

**It sees a change that may be none** in a start time or a file's name that passes through a local
variable, an attribute or another call on its way out, or that is written to a file, which a solver
might read. So it does in a library's object that the objective alters by its methods, such as a
global model that it fits again: make that inside the objective. And so it does on loading, in an
attribute that the objective reads and that its pickle leaves out. A warning names what differs.

Arrays and large containers of plain values are hashed in bulk. Other objects are taken one by one.
"""

import hashlib
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from opgraph.model.fingerprint.origin import title_of
from opgraph.model.fingerprint.parts import Inspector, is_atom

#: In a circle of references, the position of a value is told from so many steps away.
_ROUNDS = 32
_MOST_NAMED = 8


class _Node(NamedTuple):
    """A thing: its label, and for each of its parts a name and the number of that node, if any."""

    label: str
    parts: list[tuple[str, int | None]]


class Fingerprint(NamedTuple):
    """The `digest` tells whether anything has changed, and the `parts` tell what.

    The digest starts with the version of Python, under which alone it can be compared, and is empty
    for no code. The parts are a name and a hash for each of the user's functions, variables and
    attributes, which leaves out the others that it refers to.
    """

    digest: str
    parts: tuple[tuple[str, str], ...]


def fingerprint(*things: object) -> Fingerprint:
    """Hash functions, classes and objects. Any object will do, and every process gets the same."""
    inspector = Inspector(things)
    inspector.survey()
    whole, apart, named = _nodes(things, inspector)
    hashes, own = _hashes(whole), _hashes(apart)
    return _made(
        (hashes[0], sorted(set(hashes))),
        ((title, text if i is None else own[i]) for title, text, i in named),
    )


def joined(fingerprints: Sequence[Fingerprint]) -> Fingerprint:
    """Return one fingerprint for several."""
    digests = [it.digest for it in fingerprints]
    parts = (part for it in fingerprints for part in it.parts)
    return _made(digests, parts) if any(digests) else Fingerprint("", ())


def changed(old: str, new: str) -> bool:
    """Tell whether two digests are known to stem from different code or data."""
    return old != new and old.rpartition("-")[0] == new.rpartition("-")[0]


def differences(old: Iterable[Sequence[str]], new: Iterable[Sequence[str]]) -> str:
    """Return a sentence, with a space before it, that names the `parts` that differ, if known."""
    before, now = set(map(tuple, old)), set(map(tuple, new))
    names = sorted({name for name, _ in before ^ now}) if before and now else []
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return f" What differs: {', '.join(names[:_MOST_NAMED])}{more}." if names else ""


def _made(whole: object, parts: Iterable[tuple[str, str]]) -> Fingerprint:
    by_name = defaultdict(list)
    for name, value in parts:
        by_name[name].append(value)
    return Fingerprint(
        f"{sys.implementation.cache_tag}-{_digest(whole)[:16]}",
        tuple((name, _digest(sorted(its))[:8]) for name, its in sorted(by_name.items())),
    )


def _nodes(
    root: object, inspector: Inspector
) -> tuple[list[_Node], list[_Node], set[tuple[str, str, int | None]]]:
    """Return the nodes, the same without the parts that have a title, and those parts."""
    things, numbers, whole, apart, named = [root], {id(root): 0}, [], [], set()
    for thing in things:
        label, parts = inspector.parts(thing)
        whole.append(node := _Node(label, []))
        apart.append(rest := _Node(label, []))
        for name, part in parts:
            if is_atom(part):
                text, number = f"{name}={inspector.text(part)}", None
            elif (number := numbers.setdefault(id(part), len(things))) == len(things):
                things.append(part)
            node.parts.append(edge := (text if number is None else name, number))
            if title := title_of(thing, "root" if thing is root else label, name, part):
                named.add((title, *edge))
            rest.parts.append((f"{name} {title}", None) if title else edge)
    return whole, apart, named


def _hashes(nodes: list[_Node]) -> list[str]:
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
    return hashes


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()
