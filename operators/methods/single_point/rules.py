"""Cooling schedules and acceptance rules (Rudolph 2006), on plain numbers.

A rule takes `u`, each objective's change for the worse in units of its temperature or threshold,
and the objectives' weights `w`.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from opgraph import Problem
from opgraph.toolkit import Array

Rule = Callable[[Sequence[float], Sequence[float]], float]

#: A step that multiplies a cost by `_LEAP`, to at least `HUGE`, has met a penalty.
HUGE, _LEAP = 1e8, 1e12

#: What is left of the starting temperature after k steps.
SCHEDULES: dict[str, Callable[[int, float], float]] = {
    "geometric": lambda k, cooling: cooling**k,
    "power": lambda k, cooling: (k + 1.0) ** -cooling,
    "logarithmic": lambda k, cooling: 1 / math.log(k + 2),
}


def _losses(u: Sequence[float], w: Sequence[float]) -> list[float]:
    return [weight * x if weight else 0.0 for x, weight in zip(u, w, strict=True) if x > 0] or [0.0]


def _balance(u: Sequence[float], w: Sequence[float]) -> float:
    return sum(weight * x for x, weight in zip(u, w, strict=True) if weight)


#: A step is accepted if its rule gives at most 1.
THRESHOLD_RULES: dict[str, Rule] = {
    "worst": lambda u, w: max(u),
    "losses": lambda u, w: sum(_losses(u, w)),
    "sum": _balance,
}

#: A step is accepted with the probability exp(-rule).
ANNEALING_RULES: dict[str, Rule] = {
    "worst": THRESHOLD_RULES["worst"],
    "sum": _balance,
    "serafini_sum": THRESHOLD_RULES["losses"],
    "serafini_product": lambda u, w: sum(x for x in u if x > 0),
    "serafini_min": lambda u, w: max(_losses(u, w)),
    "serafini_max": lambda u, w: min(_losses(u, w)),
    "engrand": lambda u, w: sum(u),
}


def changes(new: Array, old: Array, problem: Problem, logarithmic: bool = False) -> list[float]:
    """Return by how much each objective is worse in one row of qualities than in another."""
    after, before = new.ravel().tolist(), old.ravel().tolist()
    if logarithmic:
        for value in after + before:
            if value <= 0:
                raise ValueError(
                    f"Engrand's rule takes logarithms, but an objective is {value:g}. Add a "
                    "constant to the objective, or choose rule='sum', which is the same rule on "
                    "exp(objective)."
                )
        after, before = list(map(math.log, after)), list(map(math.log, before))
    rises = [0.0 if a == b else a - b for a, b in zip(after, before, strict=True)]
    if problem.maximize is False:
        return rises
    flags = [True] * len(rises) if problem.maximize is True else problem.maximize
    return [-rise if flag else rise for rise, flag in zip(rises, flags, strict=True)]


def leaps(high: Array, low: Array, problem: Problem) -> bool:
    """Tell whether one row of qualities has a huge penalty where another has none."""
    pairs = zip(*(problem.costs(row).ravel().tolist() for row in (high, low)), strict=True)
    return any(a >= HUGE and 0 < abs(b) < a / _LEAP for a, b in pairs)


def in_units(deltas: Sequence[float], temperature: Any) -> list[float]:
    """Divide changes by their temperatures. At zero, every change is infinite."""
    units = temperature if hasattr(temperature, "__len__") else [temperature] * len(deltas)
    return [
        delta / float(unit) if unit > 0 else delta and delta * math.inf
        for delta, unit in zip(deltas, units, strict=True)
    ]
