"""Tables as text, and values as JSON."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click
import numpy as np

from opgraph.base.text import printable
from opgraph.model.display import value_text


def table(rows: Iterable[Sequence[object]]) -> str:
    """Align rows of equal length in columns, with control characters spelt out."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def show(text: str) -> None:
    """Print text, in plain ASCII trees if the terminal's encoding has no box characters."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not "─".encode(encoding, "ignore"):
        text = text.translate(str.maketrans("├└│─", "+`|-"))
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def strict_json(value: Any) -> str:
    """Return JSON in which NaN and the infinities are null, and any other object is its text."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            item = item.tolist()
        if isinstance(item, Mapping):
            return {str(key): plain(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [plain(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(plain(value), allow_nan=False, default=value_text)
