"""Seeing that a search is stuck, and starting it again."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

from opgraph import REMOVED, UNCHANGED, Operator, Population, Problem, Scope
from opgraph.operators._shared.evaluated import best_of, results_in
from opgraph.operators.flow.control import variable_names
from opgraph.toolkit import Array, Read, flag, integer, number, order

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

    A front has stopped improving if it has not advanced or widened by a thousandth of its extent for
    `patience` generations, by default 20 + 200 n / size.
    """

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
        if problem.objectives > 1:
            begun = progress is not None and progress[0] == restarts
            mark, idle = _advance(costs, violation, *(progress[1:] if begun else (None, 0)))
            stuck = idle >= (self.patience or 20 + 200 * n / size)
            return (restarts, mark, idle), "front no longer improves" if stuck else UNCHANGED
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


def _advance(
    costs: Array, violation: Array | None, mark: tuple[float, Array] | None, idle: int
) -> tuple[tuple[float, Array] | None, int]:
    """Return the least violation and the front at the last progress, and the generations since."""
    from opgraph.pareto import nondominated

    usable = np.isfinite(costs).all(axis=1)
    violation = np.zeros(len(costs)) if violation is None else violation
    least = float(violation.min(initial=np.inf, where=usable))
    costs = costs[usable & (violation == least)]
    if not len(costs) or (mark is not None and least > mark[0]):
        return mark, idle + 1
    if mark is not None and least == mark[0]:
        old = mark[1]
        shifted = costs + 1e-3 * np.ptp(old, axis=0)
        widens = (shifted.min(axis=0) < old.min(axis=0)).any()
        if not widens and not any((shifted < point).all(axis=1).any() for point in old):
            return mark, idle + 1
        costs = np.concatenate((costs, old))
    return (least, costs[nondominated(costs, distinct=True)][:1000]), 0


@attrs.frozen(kw_only=True)
class StopWhenBehind(Operator):
    """Writes a `stop_reason` when a start after the first cannot catch up with the run's best.

    That is when the gap is more than `margin` times all that the population's best and median have
    spanned in the last `window` generations, by default 10 + 30 (n + 2) / size.
    """

    needs_objectives = "one"
    writes = ("../recent", "../stop_reason")

    margin: float = number(100.0, 0.0)
    window: int | None = integer(None)

    def apply(
        self,
        quality: Array,
        best_quality: float,
        problem: Problem,
        violation: Any = None,
        recent: tuple[int, int, float, float] | None = None,
        restarts: int = 0,
    ) -> tuple[Any, Any]:
        """Return the span so far, and the reason if there is one."""
        costs = problem.costs(quality)
        rows = order(costs, violation)
        best, median = (_standing(costs, violation, rows.item(i)) for i in (0, len(rows) // 2))
        if not restarts or best[0]:
            return REMOVED, UNCHANGED
        if recent is None or recent[0] != restarts:
            recent = (restarts, 0, math.inf, -math.inf)
        _, count, low, high = recent
        count, low, high = count + 1, min(low, best[1]), max(high, best[1], median[1])
        if count < (self.window or 10 + 30 * (problem.space.n + 2) / len(rows)):
            return (restarts, count, low, high), UNCHANGED
        gap = low - (-best_quality if problem.maximize else best_quality)
        return REMOVED, "cannot catch up" if gap > self.margin * (high - low) else UNCHANGED


def _reasons(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


@attrs.frozen(kw_only=True)
class Restart(Operator):
    """Turns a `stop_reason` into `starting`, and multiplies the variables in `sizes` by `growth`.

    It counts and records the `restarts`, and keeps the last reason as `restart_reason` and the
    growth so far as `size_factor`. After `max_restarts`, or on a reason in `final`, the run ends.
    A population stops growing at 512 times its first size, or before its solutions would hold
    4 million numbers. With several objectives, what the earlier starts found is kept in `earlier_front`.

    With `bipop`, small starts of random size come between the growing ones, whenever they have had
    fewer evaluations (Hansen 2009). They do not count towards `max_restarts`. Each also draws a
    `step_factor` from 0.01 to 1, by which `CreateDistribution` shortens its first steps.
    """

    on_population = False

    growth: float = number(2.0, 1.0, _MOST_GROWTH)
    max_restarts: int | None = integer(9, 0, optional=True)
    sizes: tuple[str, ...] = attrs.field(default=("mu", "lam"), converter=variable_names)
    bipop: bool = flag()
    final: tuple[str, ...] = attrs.field(default=(), converter=_reasons)

    def inputs(self) -> tuple[Read, ...]:
        """The sizes too, and the generator only if it draws."""
        sizes = (Read(name, None) for name in self.sizes)
        return *super().inputs(), *sizes, *([Read("rng")] if self.bipop else [])

    def outputs(self) -> tuple[str, ...]:
        """The decision, what is carried to the next start, and the sizes."""
        decision = ("starting", "stop_reason", "restart_reason", "restarts")
        return *decision, "earlier_front", "size_factor", "step_factor", "regimes", *self.sizes

    def apply(
        self,
        scope: Scope,
        problem: Problem,
        record: Callable[..., None],
        evaluations: int,
        stop_reason: Any = None,
        restarts: int = 0,
        *rest: Any,
    ) -> tuple[Any, ...]:
        """Return whether to start again, and with what."""
        record(restarts=restarts)
        same = [UNCHANGED] * (6 + len(self.sizes))
        if not stop_reason or stop_reason in self.final:
            return False, UNCHANGED, *same
        sizes, factor = rest[: len(self.sizes)], scope.vars.get("size_factor", 1.0)
        regimes = scope.vars.get("regimes") or _regimes(sizes)
        grown = regimes["grown"] if self.bipop else restarts
        if self.max_restarts is not None and grown >= self.max_restarts:
            return False, f"max_restarts. The last start ended with: {stop_reason}", *same
        rows = max([size or 0 for size in sizes], default=0) or len(
            scope.vars.get("population", ())
        )
        if self.bipop:
            rows *= regimes["large"] / factor
        grows = (
            grown * math.log2(self.growth) < math.log2(_MOST_GROWTH)
            and self.growth * rows * problem.space.n <= _MOST_NUMBERS
        )
        growth = self.growth if grows else 1.0
        if self.bipop:
            regimes, factor = _alternate(regimes, growth, evaluations, rest[-1])
            step = 0.01 ** rest[-1].random() if regimes["small"] else 1.0
            new = [size and round(factor * size) for size in regimes["first"]]
        else:
            regimes, factor, step = UNCHANGED, factor * growth, UNCHANGED
            new = [size and round(growth * size) for size in sizes]
        found = results_in(scope, problem) if problem.objectives > 1 else []
        front: Population = best_of(found, problem) if found else UNCHANGED
        decision = True, REMOVED, stop_reason, restarts + 1
        return *decision, front, factor, step, regimes, *(size or UNCHANGED for size in new)

    def may_stop(self) -> bool:
        """Only after a last restart, or for a final reason."""
        return self.max_restarts is not None or bool(self.final)


def _regimes(sizes: tuple[int | None, ...]) -> dict[str, Any]:
    """`lead` is how many more evaluations the large starts have had than the small ones."""
    return {"first": sizes, "large": 1.0, "grown": 0, "small": False, "lead": 0, "since": 0}


def _alternate(
    old: dict[str, Any], growth: float, evaluations: int, rng: np.random.Generator
) -> tuple[dict[str, Any], float]:
    """Return BIPOP's account after a start, and the next size factor."""
    spent = evaluations - old["since"] if old["grown"] else 0  # The first start is of neither kind.
    lead = old["lead"] + (-spent if old["small"] else spent)
    new = {**old, "lead": lead, "since": evaluations, "small": lead > 0}
    if new["small"]:
        return new, max(old["large"] / 2, 1.0) ** rng.random() ** 2
    large = old["large"] * growth
    return {**new, "large": large, "grown": old["grown"] + 1}, large


@attrs.frozen(kw_only=True)
class Grow(Operator):
    """Multiplies the variables in `sizes` by the `size_factor` of the restarts around them."""

    on_population = False

    sizes: tuple[str, ...] = attrs.field(default=("mu", "lam"), converter=variable_names)

    def inputs(self) -> tuple[Read, ...]:
        """The factor, and the sizes in this very scope."""
        return Read("size_factor", 1.0), *(Read(f"./{name}", None) for name in self.sizes)

    def outputs(self) -> tuple[str, ...]:
        """The sizes."""
        return self.sizes

    def apply(self, factor: float, *sizes: int | None) -> Any:
        grown = tuple(round(factor * size) if size else UNCHANGED for size in sizes)
        return grown[0] if len(grown) == 1 else grown
