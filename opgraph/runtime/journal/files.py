"""A journal on disk."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from opgraph.base.errors import JournalError
from opgraph.runtime.journal import blocks
from opgraph.runtime.journal.blocks import Header


@contextlib.contextmanager
def opened(path: Path) -> Iterator[tuple[BinaryIO, Header | None]]:
    """Yield the file behind its header, and that header unless the file is still empty."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise JournalError(
            f"Cannot read the journal {str(path)!r}: {error.strerror}. Check the path."
        ) from error
    with file:
        yield file, blocks.read_header(file, repr(str(path)))


def append(path: Path, header: Header, size: int, data: bytes, synced: bool) -> int:
    """Write behind the last whole block, expected to end at `size`. Return the new size."""
    flags, name = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), repr(str(path))
    try:
        with open(os.open(path, flags, 0o666), "r+b") as file:
            if (end := file.seek(0, os.SEEK_END)) != size:
                if not end:
                    warnings.warn(f"The journal {name} is gone, so it begins anew.", stacklevel=1)
                elif end < size:
                    warn_of_loss(name)
                size = _whole_part(file, header, name, size if size < end else 0)
                file.truncate(file.seek(size))
            file.write(data if size else blocks.encode_header(header) + data)
            if synced:
                file.flush()
                os.fsync(file.fileno())
            return file.tell()
    except OSError as error:
        raise JournalError(
            f"Cannot write the journal {name}: {error.strerror or error}. The run is whole. Create "
            "the folder or free some space, and execute it again."
        ) from error


def warn_of_loss(name: str) -> None:
    """Say that a journal ends earlier than it should."""
    warnings.warn(
        f"The journal {name} is cut short, so its last entries are missing. If you need them, "
        "restore it from a copy.",
        stacklevel=1,
    )


def _whole_part(file: BinaryIO, header: Header, name: str, start: int) -> int:
    file.seek(0)
    if (found := blocks.read_header(file, name)) is None:
        return 0
    if found["run"] != header["run"]:
        raise JournalError(f"Another run has taken the journal {name}. Move that file away.")
    file.seek(max(start, file.tell()))
    for _ in blocks.read_blocks(file, header, name):
        pass
    return file.tell()
