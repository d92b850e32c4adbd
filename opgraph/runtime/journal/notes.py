"""Reports of evaluations, turned into a journal's block many at a time."""

from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.runtime.journal import blocks
from opgraph.runtime.journal.blocks import RAISED, Block, Header
from opgraph.runtime.objective import Report

#: One evaluation or several: their serial numbers, solutions, generation and report.
Note = tuple[Array | int, Array, int, Report]


def block_of(notes: list[Note], header: Header) -> Block:
    """Return their entries. Rows that shared a call share its time."""
    serials, solutions, generations, reports = zip(*notes, strict=True)
    alone = set(map(type, serials)) == {int}
    counts = (
        np.ones(len(notes), int) if alone else np.array([np.size(serial) for serial in serials])
    )
    records = np.zeros(counts.sum(), blocks.record_type(header))
    _, values, retries, errors, failures, starts, seconds, workers = zip(*reports, strict=True)
    names = {name: i for i, name in enumerate(dict.fromkeys(workers))}
    quality, g, extras = zip(*values, strict=True)

    def join(name: str, parts: tuple[Any, ...]) -> Array:
        shape = records[name].shape
        if alone:
            return np.array(parts).reshape(shape)
        return np.concatenate([np.reshape(part, (-1, *shape[1:])) for part in parts])

    records["evaluation"], records["quality"] = (
        join("evaluation", serials),
        join("quality", quality),
    )
    if records["g"].size:
        records["g"] = join("g", g)
    first = np.cumsum(counts) - counts
    place = np.arange(len(records)) - np.repeat(first, counts)
    records["generation"] = np.repeat(generations, counts)
    records["duration"] = duration = np.repeat(np.divide(seconds, counts), counts)
    records["start"] = np.repeat(starts, counts) + duration * place
    records["worker"] = np.repeat([names[worker] for worker in workers], counts)
    records["retries"][first] = retries
    block = Block(records, list(names), {}, {}, {})
    if solutions[0].dtype.hasobject:
        rows = (row for part in solutions for row in np.atleast_2d(part))
        block.texts.update({i: list(map(repr, row)) for i, row in enumerate(rows)})
    else:
        records["solution"] = join("solution", solutions)
    noted = any(failures) or set(map(type, extras)) != {type(None)}
    parts = zip(first.tolist(), counts.tolist(), errors, failures, extras, strict=True)
    for i, count, error, failure, extra in parts if noted else ():
        if error is not None:
            records["retries"][i : i + count] = RAISED
        if failure:
            block.errors.update(dict.fromkeys(range(i, i + count), failure))
        if extra is not None:
            each = extra if isinstance(extra, np.ndarray) else [extra]
            block.extras.update({i + k: row for k, row in enumerate(each) if row})
    return block
