"""A TOML file, however an editor has saved it."""

import json
import tomllib
from pathlib import Path
from typing import Any

from opgraph.specs.literals import TOO_DEEP, is_too_deep


def read_toml(path: Path) -> dict[str, Any]:
    """Return the file's table. A ValueError's text reads on from the file's name."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}. Check the path.") from error
    text = _decode(data).replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise ValueError(f"a value {TOO_DEEP}") from None
    except ValueError as error:
        hint = ""
        if any(character in text for character in "\u201c\u201d\u2018\u2019\xa0"):
            hint = " It holds curly quotes or no-break spaces; use plain ones."
        elif "Unescaped" in str(error) or "hex value" in str(error):
            hint = " Write a path with forward slashes, or in single quotes."
        raise ValueError(f"it is not valid TOML: {error}.{hint}") from None
    for key in (key for key, value in table.items() if is_too_deep(value)):
        raise ValueError(f"{key} {TOO_DEEP}")
    return table


def _decode(data: bytes) -> str:
    encoding = json.detect_encoding(data)  # By the mark, or by the zeros around a first ASCII sign.
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise ValueError(
            f"line {line} holds the byte {data[error.start]:#x}, which is not {encoding.upper()}. "
            "Save the file as UTF-8."
        ) from None
