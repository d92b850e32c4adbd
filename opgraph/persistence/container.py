"""The checkpoint file: a first line, a JSON manifest, and the parts that the manifest lists.

Format 3 has these three parts. Formats 1 and 2, of releases 1.0.0 and 1.1.0, differ only in having
fewer keys in the section `run`. The fixtures are in `tests/persistence/format-1` and so on.

1. The line `opgraph checkpoint`.
2. The manifest, as one line of JSON.
3. The bytes of the sections, in the manifest's order.

The manifest has these keys:

- `format` is 3. A newer format is refused.
- `run` is a random identity, by which a run knows its own checkpoints.
- `saved`, `machine` and `versions` are the time in UTC, the processor's architecture, and the
  versions of opgraph, Python and the libraries.
- `code` gives, for each section that holds bytecode, the Python version that it needs.
- `summary` has `problem`, `seed`, `evaluations`, `generations`, `seconds`, `best_quality`,
  `finished`, `stop_reason`, `next_node`, `changes` and `stop`.
- `sections` gives, for `run` and for `problem` if that is included, the sizes of a pickle (protocol
  5) and of its out-of-band arrays.
- `checksum` is the SHA-256 of the other keys as JSON with sorted keys, followed by the sections.

The section `run` is a dictionary of the graph, the settings, the state, the cache and the journal
or its path (see `layout.py`). A place in the graph is stored as a node's path. A built-in operator,
problem or space is stored as its public name and its constructor's arguments, so a file survives
moved modules and new parameters. For the same reason, the variables that built-in operators keep in
the scope are part of the format.
"""

import contextlib
import glob
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from opgraph.base.errors import CheckpointError
from opgraph.base.writing import Chunk

FORMAT = 3
MAGIC = b"opgraph checkpoint\n"
PathLike = str | os.PathLike[str]
Sections = Mapping[str, Sequence[Chunk]]


def pack(manifest: Mapping[str, Any], sections: Sections) -> list[Chunk]:
    """Return the chunks of a file."""
    sizes = {name: [len(part) for part in parts] for name, parts in sections.items()}
    chunks = [part for parts in sections.values() for part in parts]
    full = {"format": FORMAT, **manifest, "sections": sizes}
    full["checksum"] = _checksum(full, chunks)
    return [MAGIC, json.dumps(full).encode() + b"\n", *chunks]


def remove_leftovers(path: Path) -> None:
    """Delete the temporary files of writers that were killed."""
    for leftover in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.tmp"):
        with contextlib.suppress(OSError):
            leftover.unlink()


def read_manifest(file: BinaryIO, name: str) -> dict[str, Any]:
    """Read the manifest alone."""
    start = file.read(len(MAGIC))
    if not start:
        raise CheckpointError(f"{name} is empty, so it holds no run. Use another checkpoint.")
    if start == MAGIC[:-1] + b"\r":
        raise _altered(name, "its line endings were converted; copy it as a binary file")
    if not MAGIC.startswith(start):
        raise CheckpointError(
            f"{name} is not an opgraph checkpoint. Give a file written by run.save() or og.Checkpoint."
        )
    line = file.readline(1 << 24)
    if not line.endswith(b"\n"):
        raise _truncated(name, "it ends within its manifest")
    try:
        manifest: dict[str, Any] = json.loads(line)
        newer = manifest["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise _altered(name, "its manifest is unreadable") from None
    if newer:
        raise CheckpointError(
            f"{name} has the newer format {manifest['format']}; this opgraph reads formats up to "
            f"{FORMAT}. Upgrade opgraph."
        )
    return manifest


def unpack(file: BinaryIO, name: str) -> tuple[dict[str, Any], dict[str, list[bytearray]]]:
    """Read and verify a whole file. No code runs."""
    manifest = read_manifest(file, name)
    start = file.tell()
    present = file.seek(0, os.SEEK_END) - start
    file.seek(start)
    try:
        sizes = {key: list(parts) for key, parts in manifest["sections"].items()}
        if not all(type(size) is int and size >= 0 for parts in sizes.values() for size in parts):
            raise ValueError
    except (ValueError, KeyError, TypeError, AttributeError):
        raise _altered(name, "its manifest is unreadable") from None
    expected = sum(map(sum, sizes.values()))
    if present < expected:
        raise _truncated(name, f"{expected - present:,} bytes are missing")
    sections = {key: [bytearray(size) for size in parts] for key, parts in sizes.items()}
    chunks = [part for parts in sections.values() for part in parts]
    for chunk in chunks:
        file.readinto(chunk)  # type: ignore[attr-defined]
    if present > expected or manifest.get("checksum") != _checksum(manifest, chunks):
        raise _altered(name, "its checksum does not match")
    return manifest, sections


def _checksum(manifest: Mapping[str, Any], chunks: Iterable[Chunk]) -> str:
    covered = {key: value for key, value in manifest.items() if key != "checksum"}
    digest = hashlib.sha256(json.dumps(covered, sort_keys=True).encode())
    for chunk in chunks:
        digest.update(chunk)
    return f"sha256:{digest.hexdigest()}"


def _truncated(name: str, detail: str) -> CheckpointError:
    return CheckpointError(f"{name} is truncated: {detail}. Copy it again, or use an earlier one.")


def _altered(name: str, detail: str) -> CheckpointError:
    return CheckpointError(f"{name} was altered or is corrupt: {detail}. Restore it from a copy.")


def file_path(path: PathLike) -> Path:
    """Return a user's path to a checkpoint."""
    if not isinstance(path, str | os.PathLike) or not Path(path).name:
        raise TypeError(f"A checkpoint's path must name a file, not {path!r}.")
    return Path(path).expanduser()


@contextlib.contextmanager
def opened(path: PathLike) -> Iterator[BinaryIO]:
    """Open a checkpoint for reading."""
    try:
        file = file_path(path).open("rb")
    except OSError as error:
        raise CheckpointError(
            f"Cannot read the checkpoint {str(path)!r}: {error.strerror}. Check the path."
        ) from error
    with file:
        yield file
