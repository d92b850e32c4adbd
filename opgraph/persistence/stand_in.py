"""A problem inside a pickled result, which must open even where its objective does not."""

import contextlib

from opgraph.model.problem import Problem, shape_of
from opgraph.persistence import codec
from opgraph.persistence.layout import PYTHON

#: The Python that its code needs, if any, and the parts of a pickle.
Packed = tuple[str | None, list[bytes]]


def pack(problem: Problem) -> list[Packed]:
    """Return the problem if it can be pickled, and then one of its shape without an objective."""
    shape = shape_of(problem)
    bare = Problem(
        None, problem.space, maximize=problem.maximize, name=problem.name, **shape._asdict()
    )
    choices: list[Packed] = []
    with contextlib.suppress(Exception):
        choices.append(_packed(problem))
    return [*choices, _packed(bare)]


def unpack(choices: list[Packed]) -> Problem:
    """Return the first of them that opens here."""
    for python, parts in choices[:-1]:
        if python in (None, PYTHON):
            with contextlib.suppress(Exception):
                return _unpacked(parts)
    return _unpacked(choices[-1][1])


def _unpacked(parts: list[bytes]) -> Problem:
    problem: Problem = codec.decode(list(map(bytearray, parts)))
    return problem


def _packed(problem: Problem) -> Packed:
    parts, has_code = codec.encode(problem)
    return PYTHON if has_code else None, list(map(bytes, parts))
