"""The journal's format: a first line, a JSON header, and blocks that are only ever appended.

Format 1 holds no code, and its numbers are little-endian. A file has:

1. The line `opgraph journal`.
2. A line of JSON with `format`, `run`, `seed`, `problem`, `objective` (a hash), `python`, `space`,
   `n`, `dtype`, `objectives`, `maximize`, `constraints`, `equalities` and `tolerance`; and
   `horizon` if the graph plans by one. The `fingerprint` of the objective and the space, and its
   `parts`, are optional: 1.1.0 neither writes nor reads them. So is `checksum`, the CRC-32 of the
   other keys' JSON.
3. Blocks: the body's length (uint64) and CRC-32 (uint32), and the body. A torn last block is
   dropped: one that is cut short, and perhaps filled up with zeros. Any other mismatch is damage.

A body is its number of entries (uint64), their records, and a JSON list for what has no fixed size.
That is the workers' names, and the errors, the extras and the text of solutions that are no
numbers, each by the entry's position. A record is `evaluation`, `generation` (int64), `start`,
`duration` (float64), `retries` (int32; -1 if its error stopped the run), `worker` (int32), the
qualities, `g` and `h` (float64), and the solution's row.

A file without a fingerprint for some version of Python gains one in a block without entries. Its
workers' names are "mark" and the JSON of those two keys, so that 1.1.0 passes over it.

The fixture is in `tests/persistence/format-2`.
"""

import json
import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from opgraph.base.arrays import Array, protected
from opgraph.base.errors import JournalError
from opgraph.model.extras import Extras
from opgraph.model.outcome import Values

FORMAT = 1
MAGIC = b"opgraph journal\n"
#: In place of the number of retries: the error stopped the run, so the evaluation does not count.
RAISED = -1
Header = dict[str, Any]
_FRAME = struct.Struct("<QI")
_COUNT = struct.Struct("<Q")
#: No block is so long.
_MOST_BYTES = 1 << 40


class Block(NamedTuple):
    """Entries in their order of arrival. The mappings go by the position in `records`.

    `texts` holds the `repr` of each solution's entries, if the space has objects for entries.
    """

    records: Array
    workers: list[str]
    errors: dict[int, str]
    extras: dict[int, Extras]
    texts: dict[int, list[str]]

    def values(self, i: int) -> Values:
        """Return the results of one entry."""
        quality, g = self.records["quality"][i], self.records["g"][i]
        return (
            quality[0] if len(quality) == 1 else quality,
            g if len(g) else None,
            self.extras.get(i),
        )

    def holds(self, i: int, solution: Array) -> bool:
        """Tell whether an entry is about this solution."""
        if solution.dtype.hasobject:
            return self.texts[i] == list(map(repr, solution))
        return bool(self.records["solution"][i].tobytes() == solution.tobytes())

    def one(self, i: int) -> "Block":
        """Return a block of one entry."""
        errors, extras, texts = ({0: part[i]} if i in part else {} for part in self[2:])
        return Block(self.records[i : i + 1], self.workers, errors, extras, texts)  # type: ignore[arg-type]


def record_type(header: Header) -> np.dtype[np.void]:
    """Return the layout of an entry's fixed part."""
    kind = np.dtype(header["dtype"])
    return np.dtype(
        [
            ("evaluation", "<i8"),
            ("generation", "<i8"),
            ("start", "<f8"),
            ("duration", "<f8"),
            ("retries", "<i4"),
            ("worker", "<i4"),
            ("quality", "<f8", (header["objectives"],)),
            ("g", "<f8", (header["constraints"] + header["equalities"],)),
            ("solution", *(("u1", (0,)) if kind.hasobject else (kind, (header["n"],)))),
        ]
    )


def encode_header(header: Header) -> bytes:
    """Return the start of a file."""
    full = {"format": FORMAT, **header}
    return MAGIC + json.dumps({**full, "checksum": _checksum(full)}).encode() + b"\n"


def _checksum(header: Header) -> int:
    return zlib.crc32(json.dumps({k: v for k, v in header.items() if k != "checksum"}).encode())


def read_header(file: BinaryIO, name: str) -> Header | None:
    """Return the header, or None if the file ends before it is whole and so holds nothing."""
    start = file.read(len(MAGIC))
    if not MAGIC.startswith(start):
        raise JournalError(
            f"{name} is not an opgraph journal. Name a file written by og.Run(journal=...), or a "
            "new one."
        )
    if not (line := file.readline()).endswith(b"\n") and b"\0" not in line.rstrip(b"\0"):
        return None
    try:
        header: Header = json.loads(line)
        if header["format"] <= FORMAT:
            if header.pop("checksum", None) not in (None, _checksum(header)):
                raise ValueError
            record_type(header)
            return header
    except (ValueError, KeyError, TypeError, SyntaxError):
        raise JournalError(f"The header of {name} is damaged. Restore it from a copy.") from None
    raise JournalError(f"{name} has the newer format {header['format']}. Upgrade opgraph.")


def encode(block: Block) -> bytes:
    """Return a block's bytes."""
    notes = json.dumps(block[1:], default=_array_to_json).encode()
    body = b"".join((_COUNT.pack(len(block.records)), block.records.tobytes(), notes))
    return _FRAME.pack(len(body), zlib.crc32(body)) + body


def encode_mark(mark: Header, header: Header) -> bytes:
    """Return the bytes of a block that adds a fingerprint to the header."""
    return encode(Block(np.zeros(0, record_type(header)), ["mark", json.dumps(mark)], {}, {}, {}))


def read_blocks(
    file: BinaryIO, header: Header, name: str, end: int | None = None
) -> Iterator[Block]:
    """Yield the blocks up to `end`. A torn last one is dropped, and the file left at its start."""
    kind, at = record_type(header), file.tell()
    size = file.seek(0, 2)
    file.seek(at)
    while at + _FRAME.size <= (size if end is None else min(size, end)):
        length, checksum = _FRAME.unpack(file.read(_FRAME.size))
        body = file.read(length) if at + _FRAME.size + length <= size else b""
        if len(body) < _COUNT.size or zlib.crc32(body) != checksum:
            file.seek(at + _FRAME.size)
            if not _is_torn(file.read(size - file.tell()).rstrip(b"\0"), length, checksum):
                raise JournalError(
                    f"{name} is damaged at byte {at:,}. Restore it from a copy, or cut it off "
                    "there to keep the entries before."
                )
            break
        (count,) = _COUNT.unpack_from(body)
        workers, *notes = json.loads(body[_COUNT.size + count * kind.itemsize :])
        errors, extras, texts = ({int(i): note for i, note in part.items()} for part in notes)
        for row in extras.values():
            row.update({k: _array_from_json(*v) for k, v in row.items() if isinstance(v, list)})
        at = file.tell()
        yield Block(np.frombuffer(body, kind, count, _COUNT.size), workers, errors, extras, texts)
    file.seek(at)


def _is_torn(rest: bytes, length: int, checksum: int) -> bool:
    """Tell whether the rest of a file is a body's beginning, and not a body with a wrong length."""
    if rest and not len(rest) < length < _MOST_BYTES:
        return False
    start = found = 0
    for ending in re.finditer(rb"\}\]", rest):  # As every body ends.
        found, start = zlib.crc32(rest[start : ending.end()], found), ending.end()
        if found == checksum:
            return False
    return True


def joined(blocks: Sequence[Block], header: Header) -> Block:
    """Return one block of all entries, less the errors that a later attempt has made good."""
    records = np.concatenate([np.zeros(0, record_type(header)), *(b.records for b in blocks)])
    workers: dict[str, int] = {}
    notes: list[dict[int, Any]] = [{}, {}, {}]
    start = 0
    for block in blocks:
        numbers = np.array([workers.setdefault(name, len(workers)) for name in block.workers])
        records["worker"][start : start + len(block.records)] = numbers[block.records["worker"]]
        for note, part in zip(notes, block[2:], strict=True):
            note |= {start + i: value for i, value in part.items()}  # type: ignore[attr-defined]
        start += len(block.records)
    keep = np.ones(len(records), bool)
    for i in np.flatnonzero(records["retries"] == RAISED):
        keep[i] = records["evaluation"][i] not in records["evaluation"][i + 1 :]
    if not keep.all():
        records, place = records[keep], (np.cumsum(keep) - 1).tolist()
        notes = [{place[i]: value for i, value in note.items() if keep[i]} for note in notes]
    return Block(records, list(workers), notes[0], notes[1], notes[2])


def _array_to_json(array: Array) -> list[Any]:
    return [array.dtype.str, array.shape, array.ravel().tolist()]


def _array_from_json(kind: str, shape: list[int], values: list[Any]) -> Any:
    return protected(np.array(values, kind).reshape(shape))
