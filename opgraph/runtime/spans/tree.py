"""One function from the passes that were traced. They share their steps up to where a guard differs."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from types import CodeType
from typing import Any

import numpy as np

from opgraph.graph.operator import Operator
from opgraph.runtime.spans.calls import Calls
from opgraph.runtime.spans.shadow import Shadow
from opgraph.runtime.spans.trace import Step, Trace, Untraceable

_TEMPLATE = """
def span(scope, rng, session, problem):
    saved = None
    try:
{}
    except BaseException:
        rewind(rng, saved)
        raise
"""


def _rewind(rng: np.random.Generator, saved: Any) -> bool:
    if saved is not None:
        rng.bit_generator.state = saved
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
        self.paths = [*(path for path in self.paths if _forks(path, trace.steps)), trace.steps]
        return None

    def source(self) -> str:
        """Return the function's text."""
        return _TEMPLATE.format(_tightened("\n".join(_lines(self.paths, 0, " " * 8))))

    def function(self) -> Callable[..., bool]:
        """Return the function, which tells whether it has carried out the span."""
        made: dict[str, Any] = {}
        exec(compile(self.source(), "<span>", "exec"), self.names, made)
        return made["span"]  # type: ignore[no-any-return]


def _forks(a: list[Step], b: list[Step]) -> bool:
    return next((x.is_guard and y.is_guard for x, y in zip(a, b, strict=False) if x != y), False)


def _tightened(text: str) -> str:
    """Put a condition into its guard, if nothing else needs its variable."""
    uses, definitions = Counter(re.findall(r"\bv\d+\b", text)), Counter(re.findall(r"(v\d+) =", text))

    def join(match: re.Match[str]) -> str:
        name, expression, opening = match.groups()
        return match[0] if uses[name] > 2 * definitions[name] else f"{opening}({expression}))"

    return re.sub(r"\b(v\d+) = (.*)\n *(if not \((?:not )?)\1\)", join, text)


def _lines(paths: list[list[Step]], start: int, indent: str) -> Iterator[str]:
    for i in range(start, len(paths[-1])):
        step = paths[-1][i]
        while others := [path for path in paths if path[i] != step]:
            yield f"{indent}if {others[0][i].text}:"
            yield from _lines([p for p in others if p[i] == others[0][i]], i + 1, indent + " ")
            paths = [path for path in paths if path[i] != others[0][i]]
        miss = f"if not ({step.text}): return rewind(rng, saved)"
        yield indent + (miss if step.is_guard else step.text)
