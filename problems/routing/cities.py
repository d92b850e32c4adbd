"""Cities from a table, or else from a TSPLIB file."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from opgraph.problems.routing import tsplib
from opgraph.toolkit import Array, Table, check_memory, printable, read_table

_PLANE = (("x", "x coordinate", "x coord", "easting"), ("y", "y coordinate", "y coord", "northing"))
_GLOBE = (("longitude", "lon", "lng", "long"), ("latitude", "lat"))
_DEMAND = ("demand", "demands")
_EARTH_KM = 6371.0088


def read_instance(
    path: str | os.PathLike[str], kind: str, metric: str | None, decimal: str | None
) -> dict[str, Any]:
    """Return the constructor arguments in a file of either format, which its name tells."""
    suffix = Path(path).suffix.lower()
    if suffix in (".xlsx", ".xls", ".ods", ".json"):
        raise ValueError(
            f"Cannot read cities from {os.fspath(path)!r}. The kinds of file that are read are .csv, "
            ".tsv, and TSPLIB's .tsp, .atsp and .vrp, each also as .gz. Save it as CSV."
        )
    if suffix in (".csv", ".tsv"):
        return _from_table(path, kind, metric, decimal)
    return tsplib.read_instance(path, kind, metric)


def _from_table(
    path: str | os.PathLike[str], kind: str, metric: str | None, decimal: str | None
) -> dict[str, Any]:
    """Return the constructor arguments of a "TSP", or of a "CVRP" but for its capacity.

    Longitudes and latitudes give great-circle distances in km.
    """
    known = [name for names in (*_PLANE, *_GLOBE, _DEMAND) for name in names]
    table = read_table(path, known, decimal=decimal)
    table.refuse_sums()
    plane, globe = (_columns(table, axes) for axes in (_PLANE, _GLOBE))
    if plane and globe:
        raise ValueError(f"{table.name} has x and y, and also a latitude. Rename either pair.")
    if plane and (z := table.column("z")) is not None:
        plane.append(z)
    columns = plane or globe or _unnamed(table)
    demand = table.column(*_DEMAND) if kind == "CVRP" else None
    if kind == "CVRP" and demand is None:
        raise ValueError(f"{table.name} has no column 'demand'. Add one, with 0 for the depot.")
    values = table.numbers(columns if demand is None else [*columns, demand])
    found = {"name": printable(Path(path).stem), "coordinates": values[:, : len(columns)]}
    if demand is not None:
        found["demands"] = values[:, -1]
    if not globe:
        return found | {"metric": metric or "euclidean"}
    if metric is not None:
        raise ValueError(f"Latitudes take no metric. For {metric}, name the columns x and y.")
    for i, k in np.argwhere(np.abs(values[:, :2]) > (360, 90))[:1]:
        raise table.error(i, globe[k], "is not on the globe. Check the columns' names.")
    return found | {"distances": _great_circles(values[:, :2])}


def _columns(table: Table, axes: tuple[tuple[str, ...], ...]) -> list[int]:
    found = [j for names in axes if (j := table.column(*names)) is not None]
    return found if len(found) == len(axes) else []


def _unnamed(table: Table) -> list[int]:
    """Without a header, take two columns of numbers, after one that counts the rows."""
    columns = table.numeric_columns()
    counts = [[str(i + start) for i in range(len(table.rows))] for start in (0, 1)]
    if len(columns) == 3 and [row[columns[0]] for row in table.rows] in counts:
        columns = columns[1:]
    if len(columns) != 2 or table.header:
        found = f"its header is {table.header[:8]}" if table.header else "it has no header"
        raise ValueError(
            f"Cannot tell the coordinates in {table.name}: {found}. Name the columns x and y, or "
            "latitude and longitude."
        )
    return columns


def _great_circles(degrees: Array) -> Array:
    check_memory(f"A table of {len(degrees):,} latitudes", 32 * len(degrees) ** 2)
    lon, lat = np.radians(degrees).T
    across = np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    haversine = np.sin((lat[:, None] - lat) / 2) ** 2 + across
    return np.asarray(2 * _EARTH_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))
