"""One function from the passes that were traced. They share their steps up to where a guard differs."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from types import CodeType
from typing import Any

import numpy as np

from opgraph.base.generators import step_back
from opgraph.graph.operator import Operator
from opgraph.runtime.spans.calls import Calls
from opgraph.runtime.spans.shadow import Shadow
from opgraph.runtime.spans.trace import Step, Trace, Untraceable

#: A pass with a larger array is left to single nodes. It would gain nothing, and a span frees all its
#: arrays at once, upon which the allocator gives their pages back and has to fetch them anew.
_MOST_BYTES = 2**18
_TEMPLATE = """
def span(scope, rng, session, problem):
    saved, words = None, 0
    try:
{}
    except BaseException:
        rewind(rng, saved, words)
        raise
"""


def _rewind(rng: np.random.Generator, saved: Any, words: int = 0) -> bool:
    """Go back to a saved state, and from there by the `words` that were drawn before saving it."""
    if saved is not None:
        rng.bit_generator.state = saved
    if words:
        step_back(rng, words)
    return False


class Tree:
    """The traces of a span."""

    def __init__(self, operators: Sequence[Operator]) -> None:
        self.operators = operators
        self.names: dict[str, Any] = {"rewind": _rewind, "inf": math.inf, "nan": math.nan}
        self.whole: set[CodeType] = set()
        self.paths: list[list[Step]] = []

    def grow(self, **arguments: Any) -> int | None:
        """Add the pass that is about to run, or return the index of a node that cannot be traced."""
        trace, at, rng = Trace(self.names, **arguments), 0, arguments["rng"]
        saved = rng.bit_generator.state
        try:
            with trace.attempt():
                shadow = Shadow(Calls(trace, self.whole))
                for at, operator in enumerate(self.operators):  # noqa: B007
                    shadow.apply(operator)
                shadow.finish()
        except Untraceable:
            return at
        finally:
            _rewind(rng, saved)
        arrays = (value for value in trace.locals.values() if isinstance(value, np.ndarray))
        if all(array.nbytes <= _MOST_BYTES for array in arrays):
            self.paths = [*(path for path in self.paths if _forks(path, trace.steps)), trace.steps]
        return None

    def source(self) -> str:
        """Return the function's text."""
        lines = _lines(self.paths or [[Step("return False")]], 0, " " * 8)
        return _TEMPLATE.format("\n".join(lines))

    def function(self) -> Callable[..., bool]:
        """Return the function, which tells whether it has carried out the span."""
        made: dict[str, Any] = {}
        exec(compile(self.source(), "<span>", "exec"), self.names, made)
        return made["span"]  # type: ignore[no-any-return]


def _forks(a: list[Step], b: list[Step]) -> bool:
    return next((x.is_guard and y.is_guard for x, y in zip(a, b, strict=False) if x != y), False)


def _lines(paths: list[list[Step]], start: int, indent: str) -> Iterator[str]:
    waiting = ""
    for i in range(start, len(paths[-1])):
        step = paths[-1][i]
        while others := [path for path in paths if path[i] != step]:
            yield f"{indent}if {others[0][i].text}:"
            yield from _lines([p for p in others if p[i] == others[0][i]], i + 1, indent + " ")
            paths = [path for path in paths if path[i] != others[0][i]]
        if step.is_guard:
            text = f"{step.text.rpartition(' ')[0]} ({waiting})" if waiting else step.text
            yield f"{indent}if not ({text}): return rewind(rng, saved, words)"
        elif _only_feeds_a_guard(paths, i):
            waiting = step.text.partition(" = ")[2]
            continue
        else:
            yield indent + step.text
        waiting = ""


def _only_feeds_a_guard(paths: list[list[Step]], i: int) -> bool:
    """Tell whether a step computes the next one's condition, which then needs no variable."""
    name, guards = f"v{i}", {path[i + 1] for path in paths if len(path) > i + 1}
    if guards not in ({Step(name, True)}, {Step(f"not {name}", True)}):
        return False
    later = " ".join(step.text for path in paths for step in path[i + 2 :])
    return not re.search(rf"\b{name}\b", later)
