"""Text files as people save them."""

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MOST_UNPACKED = 1 << 29


def read_lines(path: str | os.PathLike[str]) -> list[str]:
    """Return the lines of a file in UTF-8, UTF-16, UTF-32 or Latin-1, plain or gzipped."""
    data = Path(path).expanduser().read_bytes()
    try:
        text = _decode(_unpack(data) if data.startswith(b"\x1f\x8b") else data)
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise ValueError(f"{path} is damaged or cut short ({error}). Get it again.") from None
    if "\0" in text:
        raise ValueError(f"{path} is not a text file. If it is an archive, unpack it first.")
    # Not splitlines(), which also breaks at characters that a Latin-1 comment may hold.
    return re.split(r"(?<!\r)\r*\n|\r", text.replace("\ufeff", "").rstrip("\x1a"))


def _unpack(data: bytes) -> bytes:
    unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_MOST_UNPACKED + 1)
    if len(unpacked) > _MOST_UNPACKED:
        raise ValueError("The file unpacks to more than 512 MB. If that is right, unpack it first.")
    return unpacked


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:64]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.75 * len(zeros):
            return data.decode(encoding)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
