"""Warnings for graphs that can run, but hardly do what their author meant."""

import difflib
import warnings
from collections.abc import Iterator

from opgraph.graph.evaluate import Evaluate
from opgraph.graph.graph import Graph
from opgraph.graph.operator import Operator

_STANDARD = ("solution", "quality", "sigma", "stop_reason")


def warn_of_slips(bound: Graph) -> None:
    """Warn the caller of `og.Run`."""
    operators = [(path, node) for path, node in bound.walk() if isinstance(node, Operator)]
    stale = _stale_qualities(operators, bound.paths_of("select_survivors"))
    for message in (*_misspelt_writes(operators), *stale):
        warnings.warn(message, stacklevel=5)


def _misspelt_writes(operators: list[tuple[str, Operator]]) -> Iterator[str]:
    read = {r.name.rpartition("/")[2] for _, node in operators for r in node.variables_read()}
    for path, node in operators:
        for name in (written.rpartition("/")[2] for written in node.variables_written()):
            if name in read or name in _STANDARD or name[-1].isdigit():
                continue
            if near := difflib.get_close_matches(name.lower(), _STANDARD, n=1, cutoff=0.87):
                yield f"Node {path!r} writes {name!r}, which nothing reads. Did you mean {near[0]!r}?"


def _stale_qualities(operators: list[tuple[str, Operator]], selections: list[str]) -> Iterator[str]:
    """Find a change of evaluated solutions that `select_survivors` meets before any evaluation."""
    evaluated: set[str | None] = set()
    changed: dict[str | None, str] = {}
    for path, node in operators:
        writes = [name.removeprefix("../") for name in node.variables_written()]
        if path in selections and node.on in changed:
            yield (
                f"Node {changed[node.on]!r} changes solutions that are evaluated already, so they keep "
                "their old quality. Insert it before 'evaluate', or add an Evaluate() after it."
            )
        if isinstance(node, Evaluate) or "quality" in writes:
            evaluated.add(node.on)
            changed.clear()
        elif "solution" in writes and node.on in evaluated:
            changed[node.on] = path
