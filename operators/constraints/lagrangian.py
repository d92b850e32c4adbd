"""The adaptive augmented Lagrangian (Arnold and Porter 2015; Dufossé and Hansen 2021)."""

from typing import Any

import attrs
import numpy as np

from opgraph import Problem
from opgraph.operators.constraints.ranking import ConstraintRanking, State, excess, spread
from opgraph.toolkit import Array, number

#: The share of an equality's tolerance that is aimed at, so that the limit is feasible.
_BAND = 0.9
#: An equality's penalty is halved if it varies so many times as much as the cost. After a projection
#: the gaps are the model's errors, which no weight would close.
_DOMINANT = 30.0


@attrs.frozen(kw_only=True)
class AugmentedLagrangian(ConstraintRanking):
    """Ranks by the cost plus `multiplier * gap + weight * gap ** 2 / 2` for each constraint.

    The multipliers follow the gaps of the better half, more slowly with more `damping`. A weight
    grows while the population stays on one side of its constraint, and shrinks when the penalty
    dominates the cost. With several objectives each gets the same penalty, in `units` of its first
    spread, and a weight grows while over a tenth miss. The variable `lagrangian` holds all these.
    """

    state = "lagrangian"

    damping: float = number(5.0, 1.0)

    def rank(self, state: State, costs: Array, values: Array, problem: Problem) -> tuple[Any, Any]:
        """Return the costs with their penalty, and no violation."""
        penalty = _penalty(state, _gaps(state, values, problem))
        return costs + np.multiply.outer(penalty, state["units"]), 0.0

    def adapt(self, state: State | None, costs: Array, values: Array, problem: Problem) -> State:
        """Return the multipliers and the weights, and where the population was."""
        if state is None:
            weights = np.clip(spread(values) ** -2.0, 1e-200, 1e200)
            return {"units": spread(costs), "multipliers": 0 * weights, "weights": weights}
        gaps, weights = _gaps(state, values, problem), state["weights"]
        if problem.objectives > 1:
            gap = np.median(gaps, axis=0)
            factor = np.where((excess(values, problem) > 0).mean(axis=0) > 0.1, 1.25, 1.0)
        else:
            state, gap, factor = _followed(state, costs / state["units"], values, gaps, problem)
        # gamma += omega g / d_gamma, with the multipliers gamma and the penalty factors omega.
        multipliers = state["multipliers"] + weights * gap / self.damping
        if problem.objectives == 1 and len(costs) > 3 and (varies := costs.std() / state["units"]):
            dominates = (gaps * (multipliers + weights / 2 * gaps)).std(axis=0) > _DOMINANT * varies
            dominates[: problem.constraints] = False
            multipliers = np.where(dominates, multipliers / 2, multipliers)
            factor = np.where(dominates, 0.5, factor)
        return {
            **state,
            "multipliers": np.where(np.isfinite(multipliers), multipliers, 0.0),
            "weights": np.clip(weights * factor, 1e-200, 1e200),
        }


def _followed(
    state: State, costs: Array, values: Array, gaps: Array, problem: Problem
) -> tuple[State, Array, Array]:
    """Return the state with the better half's centre, the gaps there, and a factor for each weight."""
    best = (costs + _penalty(state, gaps)).argsort(kind="stable")[: (len(costs) + 1) // 2]
    centre, cost, n = values[best].mean(axis=0), costs[best].mean(), problem.space.n
    old, gap = both = _gaps(state, np.stack((state.get("centre", centre), centre)), problem)
    change = cost - state.get("cost", cost) + np.diff(_penalty(state, both))
    # omega grows by chi^(1/4) if omega g^2 < k1 |change| / n, or if g keeps its side. Else it shrinks.
    weak = state["weights"] * gap**2 < 10 * np.abs(change) / n
    if len(gaps) > 3:
        one_sided = np.abs(gaps.mean(axis=0)) > gaps.std(axis=0)
    else:
        one_sided = np.abs(old) > 5 * np.abs(gap - old)
    chi, multipliers = 2 ** (n**-0.5), state["multipliers"]
    inactive = np.abs(multipliers + state["weights"] * gap) <= 1e-9 * np.abs(multipliers)
    factor = np.where(inactive, 1.0, np.where(weak | one_sided, chi**0.25, 1 / chi))
    return {**state, "centre": centre, "cost": float(cost)}, gap, factor


def _gaps(state: State, values: Array, problem: Problem) -> Array:
    """Return the distances to the allowed intervals, from within too where a multiplier pushes."""
    is_equality = np.arange(values.shape[1]) >= problem.constraints
    upper = _BAND * problem.tolerance * is_equality
    lower = np.where(is_equality, -upper, -np.inf)
    shifted = values + state["multipliers"] / state["weights"]
    gaps = values - np.minimum(np.maximum(shifted, lower), upper)
    return np.where(shifted == -np.inf, np.where(is_equality, -np.inf, 0.0), gaps)


def _penalty(state: State, gaps: Array) -> Array:
    return np.asarray((gaps * (state["multipliers"] + state["weights"] / 2 * gaps)).sum(axis=1))
