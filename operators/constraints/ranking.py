"""Ranking under constraints by more than the violation: what the methods share, and the epsilon level."""

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from opgraph import UNCHANGED, Operator, Population, Problem
from opgraph.operators._shared.columns import ColumnNames, Known
from opgraph.operators._shared.evaluated import true_quality
from opgraph.toolkit import Array, Read, check_name, flag, number

Columns = Mapping[str, Array]
#: What a method has learnt, as numbers and arrays by name.
State = dict[str, Any]
#: A method adapts after this many evaluations at the earliest, so that one point has time to move.
_FEWEST = 6
#: After this share of the horizon, a search that still needs feasible solutions looks for them.
_CLOSING = 0.8


def constraint_columns(problem: Problem) -> list[str]:
    """Return those of "constraints" and "equalities" that the problem has."""
    return [name for name in ("constraints", "equalities") if getattr(problem, name)]


def limits(columns: Columns, problem: Problem) -> Array:
    """Return each individual's constraints followed by its equalities."""
    parts = [columns[name] for name in constraint_columns(problem)]
    return np.concatenate(parts, axis=1) if parts else np.zeros((len(columns["quality"]), 0))


def excess(values: Array, problem: Problem) -> Array:
    """Return by how much each of the `limits` is missed."""
    g, h = values[:, : problem.constraints], values[:, problem.constraints :]
    return np.asarray(np.maximum(np.concatenate((g, np.abs(h) - problem.tolerance), axis=1), 0.0))


def values_of(columns: Columns, problem: Problem) -> Array:
    """Return a row for each individual: its cost, then its constraints, then its equalities."""
    costs = problem.costs(true_quality(columns))[:, None]
    if not (problem.constraints or problem.equalities):
        return costs
    return np.concatenate((costs, limits(columns, problem)), axis=1)


def _names(given: Any) -> tuple[str, ...]:
    names = (given,) if isinstance(given, str) else given
    return tuple(check_name("Each of populations", name) for name in names)


@attrs.frozen(kw_only=True)
class _OnPopulations(Operator):
    """Rewrites those of the `populations` that the scope itself holds, with their results."""

    on_population = False

    populations: tuple[str, ...] = attrs.field(default=("population",), converter=_names)

    def inputs(self) -> tuple[Read, ...]:
        return Read("problem"), *(Read(f"./{name}", None) for name in self.outputs())

    def outputs(self) -> tuple[str, ...]:
        return self.populations

    def columns(self, known: Known) -> ColumnNames:
        return {name: known(name) for name in self.populations}


def _has_results(found: object, problem: Problem) -> bool:
    parts = constraint_columns(problem)
    return (
        bool(parts) and isinstance(found, Population) and {"quality", *parts} <= found.vars.keys()
    )


def _failed(quality: Array) -> Array:
    return np.asarray(np.isnan(quality) if quality.ndim == 1 else np.isnan(quality).any(axis=1))


@attrs.frozen(kw_only=True)
class RestoreQuality(_OnPopulations):
    """Gives the `populations` their true `quality` and `violation` back, after a `ConstraintRanking`."""

    def apply(self, problem: Problem, *found: Any) -> Any:
        restored = tuple(self._restored(population, problem) for population in found)
        return restored[0] if len(restored) == 1 else restored

    def _restored(self, population: object, problem: Problem) -> Any:
        if not isinstance(population, Population) or "raw_quality" not in population.vars:
            return UNCHANGED
        columns = dict(population.vars)
        quality = columns.pop("raw_quality")
        if _has_results(population, problem):  # Else they are children, who only inherited it.
            total = excess(limits(columns, problem), problem).sum(axis=1)
            columns |= {"quality": quality, "violation": np.where(_failed(quality), np.inf, total)}
        return Population.of(columns)


@attrs.frozen(kw_only=True)
class ConstraintRanking(_OnPopulations):
    """Rewrites `quality` and `violation` in the `populations`, so that selection ranks otherwise.

    The true quality stays in `raw_quality`. The node that starts a generation `adapts` the method
    to the first of the populations, once that has seen about as many children as it has rows. Other
    nodes rank only what has no `raw_quality` yet. A restart begins anew. In the last fifth of the
    horizon the true values count again, unless one objective has had a feasible solution.

    Subclasses define `adapt` and `rank`, and name the variable that holds their `state`.
    """

    follows_equalities = True
    state: ClassVar[str]

    adapts: bool = flag(True)

    def adapt(self, state: State | None, costs: Array, values: Array, problem: Problem) -> State:
        """Return the first state or the next, from finite costs and `limits`, a row each."""
        raise NotImplementedError(f"{type(self).__name__} must define adapt().")

    def rank(self, state: State, costs: Array, values: Array, problem: Problem) -> tuple[Any, Any]:
        """Return the costs and the violations to rank by."""
        raise NotImplementedError(f"{type(self).__name__} must define rank().")

    def inputs(self) -> tuple[Read, ...]:
        """How far the run is, and all that it writes."""
        return Read("restarts", 0), Read("evaluations"), Read("horizon", None), *super().inputs()

    def outputs(self) -> tuple[str, ...]:
        """The state and the populations."""
        if not hasattr(self, "state"):
            raise TypeError(f"{type(self).__name__} names no `state`. Use a subclass that does.")
        return self.state, *self.populations

    def apply(
        self, restarts: int, spent: int, horizon: Any, problem: Problem, state: Any, *found: Any
    ) -> tuple[Any, ...]:
        """Return the state and the populations."""
        due = [
            _has_results(p, problem) and (self.adapts or "raw_quality" not in p.vars) for p in found
        ]
        with np.errstate(all="ignore"):
            if self.adapts and due[0]:
                state = self._adapted(state, found[0].vars, restarts, problem)
                late = horizon is not None and spent >= _CLOSING * horizon
                closes = late and state and not (state["feasible"] and problem.objectives == 1)
                state = state and {**state, "closing": bool(closes)}
            elif state and not self.adapts:
                count = sum(len(p) for p, ranks in zip(found, due, strict=True) if ranks)
                state = {**state, "children": state["children"] + count}
            if not state or state["closing"] or state["restarts"] != restarts:
                return state or UNCHANGED, *[UNCHANGED] * len(found)
            pairs = zip(found, due, strict=True)
            return state, *(
                self._ranked(state, p.vars, problem) if d else UNCHANGED for p, d in pairs
            )

    def _adapted(self, old: Any, columns: Columns, restarts: int, problem: Problem) -> Any:
        state = old if old and old["restarts"] == restarts else None
        if state and state["children"] < max(0.8 * len(columns["quality"]), _FEWEST):
            return state
        costs, values = problem.costs(true_quality(columns)), limits(columns, problem)
        usable = np.isfinite(np.column_stack((costs, values))).all(axis=1)
        if not usable.any():
            return old
        costs, values = costs[usable], values[usable]
        feasible = bool((old and old["feasible"]) or not excess(values, problem).any(axis=1).all())
        own = {"children": 0, "restarts": restarts, "feasible": feasible}
        return {**self.adapt(state, costs, values, problem), **own}

    def _ranked(self, state: State, columns: Columns, problem: Problem) -> Population:
        quality, values = true_quality(columns), limits(columns, problem)
        costs, violation = self.rank(state, problem.costs(quality), values, problem)
        violation = np.where(_failed(costs), np.inf, violation)
        ranked = {"quality": problem.costs(costs), "violation": violation, "raw_quality": quality}
        return Population.of({**columns, **ranked})


def spread(values: Array) -> Array:
    """Return a positive size of each column that outliers leave alone, also for a single row."""
    size = np.median(np.abs(values - np.median(values, axis=0)), axis=0)
    for fallback in (np.ptp(values, axis=0), np.abs(values[0]), 1.0):
        size = np.where(size > 0, size, fallback)
    return np.asarray(size)


@attrs.frozen(kw_only=True)
class EpsilonLevel(ConstraintRanking):
    """Counts a violation up to a falling level as none (Takahama and Sakai 2006).

    Each constraint is measured by its spread in the first population, whose median violation is
    the first level. While a `share` of the population lies within the level, each generation
    multiplies that by `shrink`. The variable `epsilon` holds the `level` and the `scales`.
    """

    state = "epsilon"

    shrink: float = number(0.93, 0.0, 1.0)
    share: float = number(0.5, 0.0, 1.0)

    def adapt(self, state: State | None, costs: Array, values: Array, problem: Problem) -> State:
        """Return the level and the scales."""
        scales = state["scales"] if state else spread(values)
        total = (excess(values, problem) / scales).sum(axis=1)
        if not state:
            return {"level": float(np.median(total)), "scales": scales}
        follows = np.mean(total <= state["level"]) >= self.share
        level = state["level"] * (self.shrink if follows else 1.0)
        return {"level": level, "scales": scales}

    def rank(self, state: State, costs: Array, values: Array, problem: Problem) -> tuple[Any, Any]:
        """Return the costs as they are, and the violations beyond the level."""
        total = (excess(values, problem) / state["scales"]).sum(axis=1)
        return costs, np.maximum(total - state["level"], 0.0)
