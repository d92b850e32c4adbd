"""What a study has recorded of its runs and configurations, as read-only objects."""

import functools
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.experiments.analysis import hypervolume
from opgraph.experiments.planning.outline import Outline
from opgraph.experiments.store import plain, schema
from opgraph.journal import Journal, read_journal
from opgraph.model.columns import flat_columns
from opgraph.model.convergence import best_so_far
from opgraph.model.extras import ExtrasTable
from opgraph.model.history import FEASIBLE
from opgraph.model.outcome import Shape


@attrs.frozen(kw_only=True, eq=False)
class RunRecord:
    """A finished run, with the fields of its `og.Result`. Arrays are read when asked for.

    `configuration` is the key of its configuration, and `repetition` counts from 1.
    """

    configuration: str
    repetition: int
    seed: int
    best_quality: float
    violation: float
    evaluations: int
    generations: int
    failures: int
    seconds: float
    stop_reason: str
    versions: Mapping[str, str] = attrs.field(repr=False)
    _id: int = attrs.field(repr=False)
    _folder: Path = attrs.field(repr=False)
    _source: str = attrs.field(repr=False)
    _hypervolumes: dict[tuple[float, ...], float] = attrs.field(factory=dict, repr=False)

    @property
    def feasible(self) -> bool:
        """Whether it has found a feasible solution."""
        return self.violation == 0

    @property
    def front(self) -> Array:
        """The non-dominated objective vectors, one per row."""
        return schema.decode_array(self._read("front")[0])

    @property
    def front_solutions(self) -> Any:
        """The solutions behind `front`, as plain values. An object of your own is kept as its text."""
        (data,) = self._read("solutions")
        return self._detail("solutions") if data is None else schema.decode_array(data)

    @property
    def best_solution(self) -> Any:
        """The best solution under one objective. None under several, or if there is none."""
        solutions = None if math.isnan(self.best_quality) else self.front_solutions
        return None if solutions is None else solutions[0]

    @property
    def recommended(self) -> Any:
        """The solution to use: under noise the centre of the search, and else `best_solution`."""
        recommended = self._detail("recommended")
        return self.best_solution if recommended is None else recommended

    @property
    def violated(self) -> dict[str, float]:
        """By how much an infeasible result misses each constraint, as in `{"g[1]": 0.3}`."""
        return self._detail("violated") or {}

    @property
    def front_extras(self) -> ExtrasTable:
        """The objective's extra outputs for `front`, by position or by name."""
        return ExtrasTable(self._detail("extras") or [None] * len(self.front))

    @property
    def best_extras(self) -> dict[str, Any]:
        """The extra outputs of `best_solution`."""
        return {} if math.isnan(self.best_quality) else self.front_extras[0]

    @property
    def journal(self) -> Journal | None:
        """All its evaluations, if the study kept journals when the run began."""
        (edition,) = self._select("configuration FROM runs WHERE id = ?")
        name = schema.run_name(edition, self.repetition, self._source)
        path = schema.journal_path(self._folder, name)
        return read_journal(path) if path.is_file() else None

    def to_columns(self, *, recommended: bool = False) -> dict[str, Array]:
        """Return the best solution or the front as a flat table, under the variables' names.

        With `recommended`, return the variables of what is recommended under noise, or else nothing.
        """
        columns: dict[str, Array] = self._detail(f"{'recommended_' * recommended}columns") or {}
        if columns or recommended:
            return columns
        front, rows = self.front, self.front_solutions
        if isinstance(rows, np.ndarray):
            variables = {f"x{j}": column for j, column in enumerate(rows.T)}
        else:
            variables = {"solution": np.fromiter(rows or [None] * len(front), object)}
        return flat_columns(
            variables, Shape(front.shape[1], 0, 0, 0.0), front, None, ExtrasTable(), {}
        )

    @property
    def history(self) -> dict[str, Array]:
        """The history's columns of numbers, thinned to at most 200 generations."""
        return {name: column for name, column in self._history().items() if FEASIBLE not in name}

    def convergence(self, maximize: bool) -> tuple[Array, Array]:
        """Return evaluations and the best feasible quality so far, from the first to the result."""
        columns, final = self._history(), self.best_quality if self.feasible else math.nan
        if (feasible := columns.get(f"{FEASIBLE}best_so_far")) is not None:
            columns["best_so_far"] = feasible
        values = np.append(best_so_far(columns, final, maximize), final)
        known = ~np.isnan(values)
        return np.append(columns["evaluations"], self.evaluations)[known], values[known]

    def _history(self) -> dict[str, Array]:
        names, data = self._read("history_columns, history")
        columns = dict(zip(json.loads(names), schema.decode_array(data), strict=True))
        return columns | {k: columns[k].astype(np.int64) for k in ("generation", "evaluations")}

    def hypervolume(self, reference_point: Sequence[float], maximize: Sequence[bool]) -> float:
        """Return the volume that `front` dominates, or 0 if it is infeasible."""
        point = tuple(reference_point)
        if self.feasible and point not in self._hypervolumes:
            self._hypervolumes[point] = hypervolume.hypervolume(self.front, point, maximize)
        return self._hypervolumes.get(point, 0.0)

    def _detail(self, name: str) -> Any:
        row = self._select("value FROM details WHERE run = ? AND name = ?", name)
        return plain.loads(row[0]) if row else None

    def _read(self, columns: str) -> tuple[Any, ...]:
        return self._select(f"{columns} FROM arrays WHERE run = ?")

    def _select(self, query: str, *more: str) -> tuple[Any, ...]:
        with schema.connected(self._folder, verify=False) as database:
            return tuple(database.execute(f"SELECT {query}", [self._id, *more]).fetchone() or ())


@attrs.frozen(kw_only=True)
class Failure:
    """A run that raised, or whose worker died. `error` is one line."""

    configuration: str
    group: str
    algorithm: str
    problem: str
    repetition: int
    seed: int
    error: str
    traceback: str = attrs.field(repr=False)


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Configuration:
    """An algorithm on a problem, both by their labels, with its finished runs in order.

    `repetitions` is the planned number. `directions` tells for each objective whether it is
    maximised. The parameters are those that the study gives, as numbers, flags and text.

    `graph` is its `Outline`, whose nodes have a `path`, a `label` and the flag `spliced`.
    """

    key: str
    group: str
    algorithm: str
    problem: str
    algorithm_parameters: Mapping[str, Any]
    problem_parameters: Mapping[str, Any]
    stop: Mapping[str, float]
    repetitions: int
    directions: tuple[bool, ...]
    graph: Outline
    runs: tuple[RunRecord, ...]
    failures: tuple[Failure, ...]
    _source: str
    _reference_point: tuple[float, ...] | None
    _rivals: "Rivals"

    @property
    def objectives(self) -> int:
        """The number of objectives."""
        return len(self.directions)

    @property
    def measure(self) -> str:
        """What `values` holds: "quality", or under several objectives "hypervolume"."""
        return "quality" if self.objectives == 1 else "hypervolume"

    @property
    def maximize(self) -> bool:
        """Whether higher `values` are better."""
        return self.objectives > 1 or self.directions[0]

    @property
    def reference_point(self) -> tuple[float, ...] | None:
        """The hypervolume's bound. The default is None until some run has a feasible front."""
        if self.objectives == 1:
            return None
        return self._reference_point or self._rivals.reference_point

    @functools.cached_property
    def values(self) -> Array:
        """The measure of each run. Without a feasible solution, quality is NaN and hypervolume 0."""
        if self.objectives == 1:
            return np.array([run.best_quality if run.feasible else np.nan for run in self.runs])
        if (point := self.reference_point) is None:
            return np.zeros(len(self.runs))
        return np.array([run.hypervolume(point, self.directions) for run in self.runs])

    def __repr__(self) -> str:
        runs = f"{len(self.runs)} of {self.repetitions} runs"
        return f"Configuration({self.algorithm!r} on {self.problem!r}, {runs})"


class Rivals:
    """The runs on one problem in one group, which share their default reference point."""

    def __init__(self, directions: Sequence[bool]) -> None:
        self.directions = directions
        self.runs: list[RunRecord] = []

    @functools.cached_property
    def reference_point(self) -> tuple[float, ...] | None:
        """A point beyond all their feasible fronts."""
        fronts = (run.front for run in self.runs if run.feasible)
        return hypervolume.common_reference(fronts, self.directions)
