"""The temperature of simulated annealing, which is also the threshold of threshold accepting."""

import functools
import math
from collections.abc import Sequence
from typing import Any, Literal

import attrs
import numpy as np

from opgraph import UNCHANGED, Operator, Permutation, Population, Problem, Space, Var
from opgraph.operators.flow.schedule import planned
from opgraph.operators.methods.single_point._fields import (
    check_counts,
    check_size,
    for_each,
    per_objective,
)
from opgraph.operators.methods.single_point.rules import HUGE, SCHEDULES, changes, leaps
from opgraph.toolkit import Array, Read, check_choice, flag, penalties

#: From this many changes of quality, the starting temperature is estimated.
_SAMPLES = 100
#: What `cooling="horizon"` leaves of it at the horizon.
_LEFT = 0.01


def _check_cooling(name: str, value: Any) -> Any:
    return (
        check_choice(name, value, ["horizon"])
        if isinstance(value, str)
        else check_size(name, value)
    )


@attrs.frozen(kw_only=True)
class Cooling(Operator):
    """Writes the `temperature` of step k, from 0 on: `start` times the `schedule`.

    That is `cooling**k` ("geometric"), `1 / (k + 1)**cooling` ("power") or `1 / log(k + 2)`
    ("logarithmic"). Each of the three parameters may be given per objective.

    By default `start` is the upper quartile of the first 100 changes of quality, or with
    `logarithmic` of its logarithm; those due to huge penalties are left out. The default `cooling`
    is 1 as a power; as a factor, it takes off a power of ten every 200 n steps, or on permutations
    every 10 n**2 if that is more. That ignores the budget. `cooling="horizon"` fits the geometric
    schedule to it: the temperature falls with the run's evaluations, to 1% at its horizon, or
    without one at 1,000 per variable.
    """

    writes = ("../temperature", "../cooling_steps", "../first_changes", "../typical_change")

    start: float | Sequence[float] | None = per_objective(check_size)
    schedule: str | Sequence[str] = per_objective(
        functools.partial(check_choice, options=SCHEDULES), "geometric"
    )
    cooling: float | Sequence[float] | Literal["horizon"] | None = per_objective(_check_cooling)
    logarithmic: bool = flag()

    def __attrs_post_init__(self) -> None:
        if self.cooling is None or isinstance(self.cooling, Var):
            return
        count = max(np.size(self.schedule), np.size(self.cooling))
        pairs = zip(for_each(self.schedule, count), for_each(self.cooling, count), strict=False)
        for schedule, cooling in pairs:
            if cooling == "horizon" and (schedule != "geometric" or self.cooling != "horizon"):
                raise ValueError(
                    "cooling='horizon' fits the geometric schedule of all objectives. Give it "
                    "alone, and leave out schedule."
                )
            if schedule == "geometric" and cooling != "horizon" and cooling > 1:
                raise ValueError(
                    f"cooling={self.cooling} would heat: the geometric schedule multiplies by it "
                    "in each step. Choose a factor such as 0.999, or 'horizon'."
                )

    def inputs(self) -> tuple[Read, ...]:
        """Only a fitted schedule reads the budget."""
        reads = super().inputs()
        return reads if self.cooling == "horizon" else reads[:-2]

    def for_problem(self, problem: Problem) -> Operator:
        """Check what is given per objective."""
        check_counts(self, problem, "start", "schedule", "cooling")
        return self

    def apply(
        self,
        quality: Array,
        parents: Population,
        problem: Problem,
        cooling_steps: int = 0,
        first_changes: Any = None,
        typical_change: Any = None,
        evaluations: int = 0,
        horizon: int | None = None,
    ) -> tuple[Any, ...]:
        """Return the temperature, and what is known of the objective's scale."""
        count, learnt = problem.objectives, (UNCHANGED, UNCHANGED)
        if self.start is None:
            new, old = quality[:1], parents.vars["quality"][:1]
            hot = typical_change is not None and max(typical_change.tolist()) >= HUGE
            if hot and leaps(old, new, problem):
                first_changes = None  # So far it has only seen penalties change.
            if first_changes is None or len(first_changes) < _SAMPLES:
                deltas = changes(new, old, problem, self.logarithmic)
                if leaps(new, old, problem) or leaps(old, new, problem):
                    deltas = [0.0] * len(deltas)
                learnt = first_changes, typical_change = self._learn(deltas, first_changes)
        starts = typical_change.tolist() if self.start is None else for_each(self.start, count)
        plans = zip(
            starts, for_each(self.schedule, count), for_each(self.cooling, count), strict=True
        )
        values = [
            start * _LEFT ** (evaluations / planned(horizon, problem))
            if cooling == "horizon"
            else start * SCHEDULES[name](cooling_steps, _rate(name, cooling, problem.space))
            for start, name, cooling in plans
        ]
        return values[0] if count == 1 else np.array(values), cooling_steps + 1, *learnt

    def _learn(self, deltas: list[float], seen: Array | None) -> tuple[Array, Array]:
        sizes = [abs(delta) if math.isfinite(delta) else 0.0 for delta in deltas]
        seen = np.zeros((0, len(sizes))) if seen is None else seen
        seen = np.vstack([seen, sizes]) if any(sizes) else seen
        columns = (_ordinary(column) or [0.0] for column in seen.T)
        typical = np.array([column[3 * len(column) // 4] for column in columns])
        # Logarithms have no unit, and Engrand's rule has one temperature for all of them.
        return seen, np.full(len(sizes), typical.mean()) if self.logarithmic else typical


def _ordinary(sizes: Array) -> list[float]:
    """Return the sizes of real changes in order, without those that lesser penalties have caused."""
    penalty = penalties.least_penalty(sizes[sizes > 0])
    return sorted(size for size in sizes.tolist() if 0 < size < penalty)


def _rate(schedule: str, cooling: float | None, space: Space) -> float:
    if cooling is not None or schedule != "geometric":
        return 1.0 if cooling is None else cooling
    steps = space.n * (max(200, 10 * space.n) if isinstance(space, Permutation) else 200)
    return math.pow(0.1, 1 / steps)
