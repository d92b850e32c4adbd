"""Seeing that a search is stuck, and starting it again."""

import math
from collections.abc import Callable
from typing import Any

import attrs

from opgraph import REMOVED, UNCHANGED, Operator, Problem
from opgraph.toolkit import Array, integer, number, order

#: A violation and a cost, which compare as individuals do.
Standing = tuple[float, float]
_WORST = (math.inf, math.inf)
#: Populations stop growing at this multiple of their first size, or at this many numbers.
_MOST_GROWTH, _MOST_NUMBERS = 512, 2**22


@attrs.frozen(kw_only=True)
class StopOnStagnation(Operator):
    """Writes a `stop_reason` when a population's qualities have stopped moving or improving.

    The best has stopped moving if it stayed within a relative `tolerance` for `plateau`
    generations, by default 10 + 30 (n + 2) / size. The population has stopped improving if neither
    its best nor its median set a record for `patience` generations, by default
    120 + 100 n ** 1.5 / size. The counts are kept in `progress`, and begin anew after a restart.
    """

    needs_objectives = "one"
    writes = ("../progress", "../stop_reason")

    tolerance: float = number(1e-13, 0.0, 1.0)
    plateau: int | None = integer(None)
    patience: int | None = integer(None)

    def apply(
        self,
        quality: Array,
        problem: Problem,
        violation: Any = None,
        progress: Any = None,
        restarts: int = 0,
    ) -> tuple[Any, Any]:
        """Return the new counts, and the reason if there is one."""
        costs, size, n = problem.costs(quality), len(quality), problem.space.n
        rows = order(costs, violation)
        best = _standing(costs, violation, rows.item(0))
        median = _standing(costs, violation, rows.item(size // 2))
        if progress is None or progress[0] != restarts:
            return (restarts, best, 0, best, median, 0), UNCHANGED
        _, level, flat, best_record, median_record, idle = progress
        close, tolerance = math.isclose, self.tolerance
        stays = close(best[1], level[1], rel_tol=tolerance) and close(
            best[0], level[0], rel_tol=tolerance
        )
        level, flat = (level, flat + 1) if stays else (best, 0)
        idle = 0 if best < best_record or median < median_record else idle + 1
        reason = UNCHANGED
        if flat >= (self.plateau or 10 + 30 * (n + 2) / size):
            reason = "no finite quality" if best == _WORST else "quality no longer changes"
        elif idle >= (self.patience or 120 + 100 * n**1.5 / size):
            reason = "quality no longer improves"
        records = min(best, best_record), min(median, median_record)
        return (restarts, level, flat, *records, idle), reason


def _standing(costs: Array, violation: Array | None, row: int) -> Standing:
    cost = costs.item(row)
    if not cost < math.inf:
        return _WORST
    return 0.0 if violation is None else violation.item(row), cost


@attrs.frozen(kw_only=True)
class Restart(Operator):
    """Turns a `stop_reason` into `starting`, and multiplies `mu` and `lam` by `growth`.

    It counts and records the `restarts`, and keeps the last reason as `restart_reason`. After
    `max_restarts` the run ends. A population stops growing at 512 times its first size, or before
    its solutions would hold 4 million numbers.
    """

    on_population = False
    needs_objectives = "one"
    writes = ("starting", "stop_reason", "restart_reason", "restarts", "mu", "lam")

    growth: float = number(2.0, 1.0, _MOST_GROWTH)
    max_restarts: int | None = integer(9, 0, optional=True)

    def apply(
        self,
        problem: Problem,
        record: Callable[..., None],
        stop_reason: Any = None,
        restarts: int = 0,
        mu: int | None = None,
        lam: int | None = None,
    ) -> tuple[Any, ...]:
        """Return whether to start again, and with what."""
        record(restarts=restarts)
        if not stop_reason:
            return False, *[UNCHANGED] * 5
        if self.max_restarts is not None and restarts >= self.max_restarts:
            return (
                False,
                f"max_restarts. The last start ended with: {stop_reason}",
                *[UNCHANGED] * 4,
            )
        grows = (
            restarts * math.log2(self.growth) < math.log2(_MOST_GROWTH)
            and self.growth * max(mu or 0, lam or 0) * problem.space.n <= _MOST_NUMBERS
        )
        sizes = [round(self.growth * size) if size and grows else UNCHANGED for size in (mu, lam)]
        return True, REMOVED, stop_reason, restarts + 1, *sizes

    def may_stop(self) -> bool:
        """Only after a last restart."""
        return self.max_restarts is not None
