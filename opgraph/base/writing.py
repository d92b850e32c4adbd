"""Files that are written whole or not at all."""

import codecs
import contextlib
import os
import secrets
import stat
import time
from collections.abc import Iterable
from pathlib import Path

Chunk = bytes | bytearray | memoryview


def write_atomically(path: Path, chunks: Iterable[Chunk], mode: int | None = None) -> None:
    """Write to a temporary file, sync it and rename it, so that `path` is always whole."""
    path = Path(os.path.realpath(path))
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with open(temporary, "xb") as file:
            if mode is not None:
                with contextlib.suppress(OSError):  # Not every file system has modes.
                    temporary.chmod(mode)
            for chunk in chunks:
                file.write(chunk)
            file.flush()
            os.fsync(file.fileno())
        _replace(temporary, path)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
    with contextlib.suppress(OSError):  # Not every system can sync a folder.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _replace(source: Path, target: Path) -> None:
    """Rename, and wait a few seconds for readers: Windows refuses while one has the file open."""
    for pause in (0.01, 0.05, 0.2, 0.5, 1.0, 2.0):
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    os.replace(source, target)


def export(path: str | os.PathLike[str], chunks: Iterable[Chunk]) -> None:
    """Write a file for the user. An earlier one stays if that fails, and else passes on its mode."""
    target = Path(path).expanduser()
    try:
        if not target.exists():
            write_atomically(target, chunks)
        elif _is_replaceable(target):
            write_atomically(target, chunks, stat.S_IMODE(target.stat().st_mode))
        else:
            with target.open("wb") as file:
                file.writelines(chunks)
    except OSError as error:  # It may name the temporary file.
        raise OSError(error.errno, error.strerror, str(target)) from None


def _is_replaceable(path: Path) -> bool:
    """A pipe, a device, a protected file and one in a protected folder are not."""
    is_file = path.is_file() and not str(path).startswith(("/dev/std", "/dev/fd/"))
    return is_file and all(os.access(it, os.W_OK) for it in (path, path.resolve().parent))


def export_text(path: str | os.PathLike[str], text: str) -> None:
    """Export as UTF-8. A CSV file that is not all ASCII gets the mark by which Excel knows that."""
    is_marked = Path(path).suffix.lower() == ".csv" and not text.isascii()
    export(path, [codecs.BOM_UTF8 * is_marked, text.encode()])
