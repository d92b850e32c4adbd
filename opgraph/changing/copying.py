"""A copy of a search that shares nothing changeable with it."""

import secrets

import attrs

from opgraph.model.problem import Problem
from opgraph.persistence import layout
from opgraph.runtime.journal import blocks, files
from opgraph.runtime.journal.header import origin_of
from opgraph.runtime.search import Search


def copy_of(search: Search, problem: Problem, run: object, twin: object) -> Search:
    """Return the search with that problem. Its journal, if there is one, is in memory."""
    from opgraph.persistence import codec  # cloudpickle is slow to import.

    old = search.recorder
    old.flush()
    old.rewind(search.state.evaluations)
    if problem is not search.problem and search.origin is None and search.problem.function:
        search.origin = origin_of(search.problem)
    new = attrs.evolve(search, problem=problem, identity=secrets.token_hex(8))
    new.compile(strict=False)
    state = {**layout.flatten(search.state, search.program), "seconds": search.seconds}
    parts = [bytearray(part) for part in codec.encode(state, run).parts]
    new.state = layout.restore(codec.decode(parts, twin), new.program)
    new.known = {**search.known, **new.known} if problem.cache is True else new.known
    new.recorder.arrivals = dict(old.arrivals)
    if old.keeps_all:
        new.recorder.header = {**old.header, "run": new.identity}
        new.recorder.chunks = list(old.chunks or ())
    if old.path is not None and old.size:
        with files.opened(old.path) as (file, _):
            found = blocks.read_blocks(file, old.header, repr(str(old.path)))
            new.recorder.chunks = [blocks.encode(block) for block in found if len(block.records)]
    return new
