"""The Python script that builds a graph and runs it."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from opgraph import registry
from opgraph.graph import Graph
from opgraph.specs.sources import Source, build, signature_of
from opgraph.ui import spelling


def maker_of(graph: Graph, source: Source | None) -> tuple[str, str] | None:
    """Return the name and the call of the function that makes this very graph, if one is found."""
    for candidate in _candidates(graph, source):
        with contextlib.suppress(Exception):  # A guess may fail in any way.
            if build(candidate) == graph:
                if not isinstance(candidate.thing, Graph):
                    return candidate.thing.__name__, call_of(candidate)
                file, _, name = candidate.spec.rpartition(":")
                return name, spelling.name_in(Path(file).stem, name, candidate.thing)
    return None


def call_of(source: Source, *positional: str) -> str:
    """Return the call of what a source names."""
    keywords = {name: spelling.spell(value) for name, value in source.arguments.items()}
    return spelling.call(spelling.spell(source.thing), positional, keywords)


def spelt_or_saved(name: str, value: object) -> str:
    """Spell one of a run's attributes, or else take it from the checkpoint `saved`."""
    try:
        return spelling.spell(value)
    except spelling.Unspellable:
        return f"saved.{name}"


def script(lines: Sequence[str], settings: Mapping[str, Any], file: Path | None) -> str:
    """Return a script around lines that build `graph` and `problem`. `file` holds `saved`."""
    keywords = {name: spelt_or_saved(name, value) for name, value in settings.items()}
    if keywords.get("variables") == "saved.variables":
        names = list(settings["variables"])
        keywords["variables"] = f"{{name: saved.scope[name] for name in {names!r}}}"
    body = [
        *lines,
        spelling.call("run = og.Run", ["graph", "problem"], keywords),
        "result = run.execute()",
        "print(result)",
    ]
    if spelling.uses("\n".join(body), "saved"):
        note = "" if file else "  # Save the run first: some of it has no name to import."
        body.insert(0, f"saved = og.load({spelling.spell(str(file or 'run.ckpt'))}){note}")
    code = "\n".join(body)
    return f"{spelling.imports(code)}\n\n{code}\n"


def _candidates(graph: Graph, source: Source | None) -> Iterator[Source]:
    if source is not None:
        yield source
    sizes = getattr(graph.nodes.get("parameters"), "values", {})
    for name, make in registry.entries("algorithms").items():
        taken = signature_of(make)
        yield Source(name, make, {})
        if its := {key: value for key, value in sizes.items() if key in taken}:
            yield Source(name, make, its)
