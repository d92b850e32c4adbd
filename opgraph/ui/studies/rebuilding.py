"""A study's run from its folder alone, which is possible where all its parts are built in."""

import contextlib
import json
from pathlib import Path
from typing import Any

from opgraph import registry
from opgraph.base.names import NAMESPACES, lookup
from opgraph.experiments import Configuration, StudyError
from opgraph.experiments.planning.identity import Canonical
from opgraph.experiments.store import schema
from opgraph.graph import Graph
from opgraph.run import Run
from opgraph.specs.sources import load_algorithm

_QUERY = """
SELECT algorithms.identity, problems.identity, settings FROM configurations
JOIN editions ON editions.key = configurations.key
JOIN algorithms ON algorithms.key = configurations.algorithm
JOIN problems ON problems.key = configurations.problem
WHERE origin = ? ORDER BY editions.id DESC
"""


def rebuilt_run(folder: Path, configuration: Configuration, seed: int) -> Run:
    """Return the run at its start, if what is built is what the folder describes."""
    with schema.connected(folder, verify=False) as database:
        stored = [
            json.loads(text) for text in database.execute(_QUERY, [configuration.key]).fetchone()
        ]
    with contextlib.suppress(ValueError, TypeError, KeyError, AttributeError):
        described = [stored[0]["what"], stored[1]["what"]]
        graph, problem = _built(described)
        if Canonical()([graph, problem]) == described:
            settings = {name: _built(stored[2][name]) for name in ("stop", "on_failure")}
            return Run(_with_declarations(graph, configuration), problem, seed=seed, **settings)
    raise StudyError(
        "This run needs code or data that a study's folder does not hold. Name the study's TOML "
        "file above, or call og.show(experiment) in its script."
    )


def _built(data: Any) -> Any:
    """Undo `Canonical`. Only opgraph's own classes are called."""
    if isinstance(data, list):
        return [_built(item) for item in data]
    if not isinstance(data, dict):
        return data
    if "float" in data:
        return float(data["float"])
    if "items" in data:
        return {key: _built(value) for key, value in data["items"]}
    if "nodes" in data:
        return Graph({name: _built(node) for name, node in data["nodes"]}, data["edges"])
    if data["use"].rpartition(".")[0] not in NAMESPACES:
        raise KeyError(data["use"])
    kind = lookup(data["use"])
    if not isinstance(kind, type) or kind is lookup("opgraph.Command"):
        raise TypeError(data["use"])
    return kind(**{name: _built(value) for name, value in data["with"].items()})


def _with_declarations(graph: Graph, configuration: Configuration) -> Graph:
    """The folder lacks what a graph declares for splices, so prefer an equal one that has it."""
    parameters = configuration.algorithm_parameters
    for name in registry.entries("algorithms") if ".py" not in str(parameters).lower() else ():
        with contextlib.suppress(Exception):  # A guess may fail in any way.
            made = load_algorithm(name, parameters)
            if Canonical()(made) == Canonical()(graph):
                return made
    return graph
