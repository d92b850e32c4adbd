"""Hashes large data at once, where taking it apart would be slow."""

import collections
import datetime
import hashlib
import io
import numbers
import os
import pickle
from collections.abc import Collection, Iterable
from itertools import chain
from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.fingerprint.origin import is_own
from opgraph.model.fingerprint.usage import Usage

NUMBERS = frozenset((bool, int, float, complex, type(None)))
ATOMS = frozenset((*NUMBERS, str, bytes))
#: A container with more items is worth a look at whether all are plain.
FEW = 100
#: Of an array with more entries, a sample is hashed.
MOST_ENTRIES, _MOST_MAPPED = 1 << 27, 1 << 24
_BLOCK, _DEEPEST, _MOST_ITEMS = 1 << 14, 8, 1 << 25
_ROWS = frozenset((tuple, list, collections.deque))
#: A frozenset is not among them: as a key, it could not be sorted.
_BOXES = _ROWS | {set, dict, collections.defaultdict, collections.Counter}


def array_hash(values: Array, is_mapped: bool) -> str:
    """Hash numbers. A large array is read as it lies in memory, so its layout counts."""
    digest = hashlib.sha256()
    if values.size > 1 << 20:
        axes = np.argsort([-abs(stride) for stride in values.strides], kind="stable")
        digest.update(repr(axes.tolist()).encode())
        values = values.transpose(axes)
    flat = values.reshape(-1) if values.flags.c_contiguous else values.flat
    step = _BLOCK * ((values.size - 1) // (_MOST_MAPPED if is_mapped else MOST_ENTRIES) + 1)
    for start in range(0, values.size, step or 1):
        block = flat[start : start + _BLOCK]
        digest.update((block.astype(complex) if block.dtype.char in "gG" else block).tobytes())
    return digest.hexdigest()


def plain_hash(thing: Any, usage: Usage | None, folders: Collection[str]) -> str | None:
    """Hash nested containers of plain values, a level at a time. Without `usage`, only check them.

    Return None if anything else is inside, or what the code updates, or a path below the `folders`.
    """

    def items(box: Any) -> Iterable[object]:
        if isinstance(box, dict):
            is_ordered = usage is None or id(box) in usage.iterated
            return chain.from_iterable(box.items() if is_ordered else sorted(box.items()))
        return sorted(box) if usage and isinstance(box, set | frozenset) else box

    digest, boxes, kinds = hashlib.sha256(), [thing], {type(thing)}
    for _ in range(_DEEPEST):
        is_changing = usage and not usage.changing().isdisjoint(map(id, boxes))
        if is_changing or sum(map(len, boxes)) > _MOST_ITEMS:
            return None
        try:
            level: list[Any] = list(
                chain.from_iterable(boxes if kinds <= _ROWS else map(items, boxes))
            )
        except TypeError:  # Its keys have no order.
            return None
        others = set(map(type, level)) - ATOMS
        kinds = others & _BOXES
        if any(
            is_own(it) or not issubclass(it, numbers.Number | datetime.date)
            for it in others - kinds
        ):
            return None
        boxes = [it for it in level if type(it) in kinds] if kinds else []
        if usage:
            pickler = pickle.Pickler(stream := io.BytesIO(), 4)
            pickler.fast = True  # Or else it would tell equal objects from identical ones.
            if others:
                names = {kind: kind.__name__ for kind in others}
                pickler.dump([names.get(type(it)) for it in level])
                level = [len(it) if type(it) in kinds else repr(it) for it in level]
            pickler.dump(level)
            if any(os.fsencode(folder) in stream.getvalue() for folder in folders):
                return None
            digest.update(stream.getvalue())
        if not boxes:
            return digest.hexdigest()
    return None
