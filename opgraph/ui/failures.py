"""Errors as the page shows them."""

import re
import traceback
from typing import NamedTuple

from opgraph.base.errors import NodeError

_EXPECTED = (ValueError, TypeError, KeyError, OSError, ImportError, MemoryError, RuntimeError)
#: Advice for programs, and the controls that do the same.
_CONTROLS = {
    r"Execute it again to retry, as in error\.run\.execute.*": "Press Run to try again, or under "
    "Limits choose what follows a failure.",
    r"with on= or rebind\(\)\.": "by its setting `on`, under Configure.",
    r"Pass for example stop=og\.Stop.*": "Set a limit under Limits.",
    r"Drive it with run\.ask\(\) and run\.tell\(\)\.": "Only its own program can move this run.",
}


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
    for advice, control in _CONTROLS.items():
        text = re.sub(advice, control, text)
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
