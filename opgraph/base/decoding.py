"""Text from bytes, in whatever encoding a program or a spreadsheet wrote it."""

import codecs
import re

#: What is taken for bytes that are no Unicode. Digits and separators are alike in all code pages.
LEGACY = "cp1252"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def encoding_of(data: bytes) -> str:
    """Tell the encoding by its mark, by the zeros in wide characters, or by what decodes."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 0.4 * len(zeros) < zeros.count(0) > 0.8 * head.count(0):
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError:
        return LEGACY
    return "utf-8"


def decoded(data: bytes) -> str:
    """Return the text without marks, and with plain line ends. A stray byte does not fail it."""
    text = data.decode(encoding_of(data), "replace").replace("\ufeff", "").rstrip("\x1a")
    return re.sub(r"(?<!\r)\r+\n", "\n", text).replace("\r", "\n") if "\r" in text else text
