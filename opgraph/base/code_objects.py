"""Python's code objects."""

from collections.abc import Iterator
from types import CodeType


def codes_within(code: CodeType) -> Iterator[CodeType]:
    """Yield some code, and that of all functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_within(constant)


def names_in(code: CodeType) -> set[str]:
    """Return the globals and attributes that some code mentions."""
    return {name for inner in codes_within(code) for name in inner.co_names}
