"""What follows a line search without progress: a fresh curvature, coarser differences, or the end."""

from typing import Any

import attrs
import numpy as np

from opgraph import UNCHANGED, Population, Problem
from opgraph.operators.constraints.ranking import excess, values_of
from opgraph.operators.methods.sqp import OnSmooth, sizes_at
from opgraph.operators.methods.sqp.differences import STEPS
from opgraph.operators.methods.sqp.state import Curvature, Differences, Line
from opgraph.toolkit import Coordinates, number

#: So many steps in a row may leave the violation as it was.
_PATIENCE = 20


@attrs.frozen(kw_only=True)
class StopOnConvergence(OnSmooth):
    """Writes a `stop_reason` once no step promises more than `tolerance` times the cost.

    If a step promised more but gained nothing, the `curvature` is forgotten or the `coarseness` of
    the differences raised. After the coarsest, the reason tells a plateau from noise.
    """

    writes = ("stop_reason", "curvature", "coarseness", "descent")

    tolerance: float = number(1e-12, 0.0, 1.0)

    def apply(
        self,
        population: Population,
        line: Line,
        probing: Differences,
        curvature: Curvature,
        coarseness: int,
        descent: Any,
        problem: Problem,
    ) -> tuple[Any, ...]:
        """Return the reason if there is one, and how to go on."""
        values, keep = values_of(population.vars, problem), UNCHANGED
        violation = float(excess(values[:, 1:], problem).sum()) if values.size > 1 else 0.0
        flat = not probing["changes"].any() and probing["offsets"].any()
        least = self.tolerance * abs(line["merit"])
        # The step may even cost a little, since it aims at inequalities from just inside.
        idle = -least <= line["slope"] <= least + 1e-9 * abs(line["merit"]) < np.inf
        if not violation and not flat and idle and coarseness < 2:
            return _converged(problem), keep, keep, keep
        with np.errstate(all="ignore"):
            notes, sizes = _noted(descent, probing, violation), sizes_at(line["start"], problem)
            moved = (np.abs(line["end"] - line["start"]) > 1e-11 * sizes).any()
        gain = line["merit"] - line["best"]
        if gain == np.inf:
            return keep, None, 0, notes
        if moved and gain > least and notes["idle"] < _PATIENCE:
            return keep, keep, keep, {**notes, "gain": notes["gain"] + gain * (coarseness > 1)}
        is_long = (np.abs(line["direction"]) > 1e-4 * sizes).any()
        if curvature["updates"] and (is_long or coarseness):
            return keep, None, keep, notes
        if coarseness + 1 < len(STEPS):
            return keep, keep if curvature["updates"] else None, coarseness + 1, notes
        # Second differences grow with the offsets, unless they are noise.
        noisy = problem.noisy or notes["bends"][1] > 0.1 * notes["bends"][2]
        if not noisy and not violation and notes["gain"] > 1e-6 * abs(line["merit"]):
            return keep, None, 0, {**notes, "gain": 0.0}  # Coarse steps have led elsewhere.
        reasons = {
            "no finite quality": not np.isfinite(values).all(),
            "no step lowers the violation": violation > 0,
            "plateau": flat,
            "noise": noisy,
        }
        reason = next((text for text, holds in reasons.items() if holds), _converged(problem))
        return reason, keep, keep, keep


def _converged(problem: Problem) -> str:
    all_real = (Coordinates.of(problem.space).kinds == "real").all()
    return "converged" if all_real else "converged in the real variables"


def _noted(old: Any, probing: Differences, violation: float) -> dict[str, Any]:
    """Count the steps that left the violation as it was, and note a typical second difference."""
    notes = old or {"violation": np.inf, "idle": 0, "gain": 0.0, "bends": (0.0,) * len(STEPS)}
    bends, offsets = list(notes["bends"]), probing["offsets"]
    if probing["coarseness"]:
        a, b = probing["changes"][:, :, 0] / offsets
        found = np.abs((a - b) * offsets[0])
        found = np.sort(found[np.isfinite(found)])
        bends[probing["coarseness"]] = found.item(len(found) // 2) if len(found) else 0.0
    stuck = 0 < 0.99 * notes["violation"] < violation < 1.01 * notes["violation"]
    counts = {"idle": notes["idle"] + 1} if stuck else {"idle": 0, "violation": violation}
    return {**notes, **counts, "bends": tuple(bends)}
