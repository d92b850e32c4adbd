"""Readers of TSPLIB instances and tours (Reinelt 1995), and of CVRPLIB solutions.

Nothing is allocated by DIMENSION before the file has been seen to hold that many numbers.
"""

import logging
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from opgraph.problems.routing.sections import Section, TextFile, TsplibFile
from opgraph.toolkit import Array, Distances, check_choice, printable

#: What reads each TYPE.
_READERS = {
    "TSP": "TSP.from_file",
    "ATSP": "TSP.from_file",
    "CVRP": "CVRP.from_file",
    "ACVRP": "CVRP.from_file",
    "TOUR": "read_tour",
}
_TRIANGLES = [
    f"{half}{diagonal}_{order}"
    for half in ("UPPER", "LOWER")
    for diagonal in ("", "_DIAG")
    for order in ("ROW", "COL")
]
_ROUTE = re.compile(r"route\s*+#?\s*+\d*\s*:(.*)", re.IGNORECASE)


def read_instance(
    path: str | os.PathLike[str], kind: str, metric: str | None = None
) -> dict[str, Any]:
    """Return the constructor arguments of a problem of the `kind` "TSP" or "CVRP"."""
    file = _open(path, f"{kind}.from_file")
    n = int(file.positive("DIMENSION", whole=True))
    name = file.keywords.get("NAME", (0, ""))[1] or Path(path).name.partition(".")[0]
    found: dict[str, Any] = {"name": printable(name)}
    if metric is None:
        metric = file.choice(
            "EDGE_WEIGHT_TYPE", ["EXPLICIT", *filter(str.isupper, Distances.METRICS)]
        )
    elif (
        check_choice("metric", metric, Distances.METRICS)
        and "NODE_COORD_SECTION" not in file.sections
    ):
        raise ValueError(
            f"{path} has no NODE_COORD_SECTION, which metric={metric!r} needs. Leave out metric "
            "to use the file's own distances."
        )
    if metric == "EXPLICIT":
        found["distances"] = _matrix(file, n)
        width = 3 if "THREED" in file.keywords.get("NODE_COORD_TYPE", (0, ""))[1].upper() else 2
        for section, columns in (("NODE_COORD_SECTION", width), ("DISPLAY_DATA_SECTION", 2)):
            if section in file.sections:
                found["coordinates"] = _by_node(file, section, n, columns)[0]
    else:
        widths = Distances.METRICS[metric]
        first = next(file.section("NODE_COORD_SECTION").widths(), (0, 0))[1] - 1
        width = first if first in widths else widths[0]
        found["metric"] = metric
        found["coordinates"] = _by_node(file, "NODE_COORD_SECTION", n, width)[0]
    return found | _deliveries(file, n) if kind == "CVRP" else found


def read_tour(path: str | os.PathLike[str]) -> Array:
    """Return the first tour of a TSPLIB tour file, with the cities counted from 0."""
    file = _open(path, "read_tour")
    section = file.section("TOUR_SECTION")
    nodes = _before_end_mark(section)
    n = int(file.positive("DIMENSION", whole=True)) if "DIMENSION" in file.keywords else 0
    if len(nodes) == n + 1 and nodes[0] == nodes[-1]:
        nodes = nodes[:-1]
    _check_count(file, section, len(nodes), n or max(len(nodes), 1), "nodes")
    return _indices(file, section, nodes, 1)


def read_routes(path: str | os.PathLike[str]) -> list[list[int]]:
    """Return the routes of a CVRPLIB solution, whose lines such as "Route #1: 4 2" count from 0."""
    file, routes, seen = TextFile(path), [], set()
    for line, text in file.lines.items():
        if match := _ROUTE.fullmatch(text):
            cities = file.numbers(line, match[1])
            for city in cities:
                if city < 0 or not city.is_integer() or (city in seen and city != 0):
                    raise file.error(line, f"{city:g} is not a city, or is visited twice.")
                seen.add(city)
            routes.append([int(city) for city in cities])
        elif not text[0].isalpha() or re.match(r"route\b", text, re.IGNORECASE):
            raise file.error(line, "a route must stand on one line, such as 'Route #1: 4 2 7'.")
    if not routes:
        raise ValueError(f"{path} has no line such as 'Route #1: 4 2 7'. Is it a solution file?")
    return routes


def _open(path: str | os.PathLike[str], reader: str) -> TsplibFile:
    file = TsplibFile(path)
    if "TYPE" in file.keywords and _READERS[kind := file.choice("TYPE", _READERS)] != reader:
        raise file.error(
            file.keyword("TYPE")[0], f"the TYPE is {kind}. Read it with {_READERS[kind]}(path)."
        )
    return file


def _check_count(file: TsplibFile, section: Section, found: int, wanted: int, what: str) -> None:
    if found != wanted:
        line, dimension = file.keywords.get("DIMENSION", (0, ""))
        source = f"DIMENSION {dimension} on line {line}" if line else "a tour"
        raise file.error(
            section.line,
            f"{section.name} has {found:,} {what} up to line {section.line_of(2**62)}, but "
            f"{source} calls for {wanted:,}. Correct DIMENSION, or complete the file.",
        )


def _before_end_mark(section: Section) -> Array:
    values = section.values
    return values[: np.append(values, -1).tolist().index(-1)]


def _indices(file: TsplibFile, section: Section, nodes: Array, stride: int) -> Array:
    """Return node numbers counted from 0. A file counts from 1, unless it has a node 0."""
    first = 0 if nodes.min() == 0 else 1
    unseen = set(range(first, first + len(nodes)))
    for i, node in enumerate(nodes.tolist()):
        if node not in unseen:
            raise file.error(
                section.line_of(i * stride),
                f"node {node:.15g} is repeated or out of range. {section.name} must have each "
                f"node from {first} to {first + len(nodes) - 1} once.",
            )
        unseen.remove(node)
    return nodes.astype(np.int64) - first


def _by_node(file: TsplibFile, name: str, n: int, width: int) -> tuple[Array, Array]:
    """Return a section's `width` values for each node, and the row that each node stands in."""
    section = file.section(name)
    for line, count in section.widths():
        if count != width + 1:
            raise file.error(
                line,
                f"a line of {name} needs {width + 1} numbers, the node's number first, but this "
                f"one has {count}.",
            )
    table = section.values.reshape(-1, width + 1)
    _check_count(file, section, len(table), n, "nodes")
    rows = _indices(file, section, table[:, 0], width + 1).argsort()
    return table[rows, 1:], rows


def _matrix(file: TsplibFile, n: int) -> Array:
    section = file.section("EDGE_WEIGHT_SECTION")
    layout, values = file.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES]), section.values
    diagonal = "DIAG" in layout
    count = n * n if layout == "FULL_MATRIX" else n * (n + 1 if diagonal else n - 1) // 2
    _check_count(file, section, len(values), count, f"numbers ({layout})")
    if layout == "FULL_MATRIX":
        return values.reshape(n, n)
    # One triangle by columns is the other triangle by rows.
    if layout.startswith("LOWER") == layout.endswith("ROW"):
        half = np.tri(n, k=0 if diagonal else -1, dtype=bool)
    else:
        half = ~np.tri(n, k=-1 if diagonal else 0, dtype=bool)
    matrix = np.zeros((n, n))
    matrix[half] = matrix.T[half] = values
    return matrix


def _deliveries(file: TsplibFile, n: int) -> dict[str, Any]:
    if "DISTANCE" in file.keywords:
        raise file.error(
            file.keyword("DISTANCE")[0],
            "a limit on a route's length is not supported. Remove the line to solve without it.",
        )
    if "VEHICLES" in file.keywords:
        logging.getLogger("opgraph").warning(
            "%s: VEHICLES is ignored; the fleet is free.", file.path
        )
    capacity = file.positive("CAPACITY")
    table, rows = _by_node(file, "DEMAND_SECTION", n, 1)
    demands, listed = table[:, 0], file.section("DEMAND_SECTION")
    first = int(listed.values[::2].min())
    section = file.section("DEPOT_SECTION")
    depots = _before_end_mark(section) - first
    if len(depots) != 1 or not 0 <= depots[0] < n or depots[0] % 1:
        raise file.error(
            section.line_of(0), f"DEPOT_SECTION must name one node from {first} to {first + n - 1}."
        )
    depot = int(depots[0])
    for city in np.flatnonzero(((demands < 0) | (demands > capacity)) & (np.arange(n) != depot)):
        raise file.error(
            listed.line_of(2 * rows[city]),
            f"the demand of node {city + first} is {demands[city]:.15g}, but must lie between 0 "
            f"and the CAPACITY of {capacity:.15g}.",
        )
    return {"demands": demands, "capacity": capacity, "depot": depot}
