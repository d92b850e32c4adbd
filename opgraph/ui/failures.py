"""Errors as the page shows them."""

import traceback
from typing import NamedTuple

from opgraph.base.errors import NodeError

_EXPECTED = (ValueError, TypeError, KeyError, OSError, ImportError, MemoryError, RuntimeError)


class Failure(NamedTuple):
    """What has stopped a run. `node` is "" if no node is to blame."""

    node: str
    message: str
    traceback: str


def message_of(error: BaseException) -> str:
    """Return an error's text with its notes, and its type unless it speaks for itself."""
    text = f"Cannot read that: {error.msg}." if isinstance(error, SyntaxError) else str(error)
    if not text or not isinstance(error, (*_EXPECTED, SyntaxError)):
        text = f"{type(error).__name__}: {text}"
    return "\n".join([text, *getattr(error, "__notes__", ())])


def failure_of(error: BaseException) -> Failure:
    """Describe an error, with the frames that are not opgraph's own."""
    frames = [
        (frame, line)
        for frame, line in traceback.walk_tb((error.__cause__ or error).__traceback__)
        if not str(frame.f_globals.get("__name__")).startswith("opgraph.")
    ]
    node = error.node if isinstance(error, NodeError) else ""
    return Failure(
        node, message_of(error), "".join(traceback.StackSummary.extract(frames).format())
    )
