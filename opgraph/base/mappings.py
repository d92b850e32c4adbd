"""Nested mappings as flat ones."""

from collections.abc import Iterator, Mapping
from typing import Any


def by_path(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield what is no mapping itself, under names such as `wing.span`."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from by_path(inner, f"{name}.{key}" if name else str(key))
    else:
        yield name, value
