"""Gradients by finite differences."""

from typing import Any, ClassVar

import attrs
import numpy as np

from opgraph import UNCHANGED, Population, Problem
from opgraph.operators._shared.columns import creates
from opgraph.operators.constraints.ranking import values_of
from opgraph.operators.methods.sqp import OnSmooth, point_of, population_at, sizes_at, spans_at
from opgraph.operators.methods.sqp.state import Curvature, Differences
from opgraph.toolkit import Array, Coordinates, integer

#: For each `coarseness`, the offset h as shares of a variable's magnitude and its span.
STEPS = ((1.5e-8, 0.0), (1e-6, 0.0), (0.0, 1e-4), (0.0, 1e-2))
#: A batch holds at most so many numbers, which only thousands of variables reach.
_MOST_NUMBERS = 2**23
#: A change that is so many times that on the other side is a penalty, and no derivative.
_JUMP = 1e4


@attrs.frozen(kw_only=True)
class PlanDifferences(OnSmooth):
    """Plans the finite differences at the current point, in `probing`.

    There is an offset on either side in each real variable. At `coarseness` 0 only the first is
    wanted, for forward differences. At a bound both lie on the inner side. A point whose evaluation
    failed gets none. Where the `curvature` is high, the offsets shrink until the rounding error
    equals the truncation error (Stewart 1967).
    """

    _released_names: ClassVar = {"PlanDifferences": "PlanProbes"}
    writes = ("probing", "probes_left")

    def apply(
        self,
        population: Population,
        coarseness: int,
        problem: Problem,
        probing: Differences | None,
        curvature: Curvature | None = None,
    ) -> tuple[Any, bool]:
        """Return the plan, and whether it wants any point."""
        point, values = point_of(population, problem), values_of(population.vars, problem)[0]
        if probing and probing["coarseness"] == coarseness and (probing["point"] == point).all():
            return UNCHANGED, False
        box, spans = Coordinates.of(problem.space), spans_at(point, problem)
        of_size, of_span = STEPS[coarseness]
        step = of_size * sizes_at(point, problem) + of_span * spans
        if coarseness < 2 and len(values) == 1 and curvature and "diagonal" in curvature:
            with np.errstate(all="ignore"):
                best = curvature["units"] * np.sqrt(2e-15 * abs(values[0]) / curvature["diagonal"])
                step = np.fmax(np.fmin(step, best * (1 + 3 * coarseness)), step / 1000)
        step = np.minimum(step, spans / 4)
        first = np.where(point + step <= box.upper, step, -step)
        opposite = point - first
        inside = (opposite >= box.lower) & (opposite <= box.upper)
        offsets = np.array((point + first, np.where(inside, opposite, point + 2 * first))) - point
        wanted = offsets != 0
        wanted[1 + (coarseness > 0) if np.isfinite(values).all() else 0 :] = False
        plan: Differences = {
            "point": point,
            "values": values,
            "coarseness": coarseness,
            "offsets": offsets,
            "wanted": wanted,
            "changes": np.zeros((*offsets.shape, len(values))),
            "probed": np.zeros(wanted.shape, bool),
            "magnitude": probing["magnitude"] if probing else np.abs(values[0]),
        }
        return plan, bool(wanted.any())


def _next_points(probing: Differences) -> tuple[Array, Array]:
    sides, variables = (probing["wanted"] > probing["probed"]).nonzero()
    most = max(_MOST_NUMBERS // len(probing["point"]), 1)
    return sides[:most], variables[:most]


@attrs.frozen(kw_only=True)
class CreateDifferencePoints(OnSmooth):
    """Makes the population `probes` of the offset points that the plan in `probing` still wants.

    Random solutions fill it up to a multiple of `batch`.
    """

    _released_names: ClassVar = {"CreateDifferencePoints": "CreateProbes"}
    writes = ("probes",)
    columns = creates("probes")

    batch: int = integer(1)

    def apply(
        self,
        population: Population,
        probing: Differences,
        rng: np.random.Generator,
        problem: Problem,
    ) -> Population:
        sides, variables = _next_points(probing)
        points = probing["point"][None].repeat(len(sides), 0)
        points[np.arange(len(sides)), variables] += probing["offsets"][sides, variables]
        probes = population_at(points, population, problem)
        if spare := -len(sides) % self.batch:
            rows = probes.vars["solution"], problem.space.sample(spare, rng)
            return Population.of({"solution": np.concatenate(rows)})
        return probes


@attrs.frozen(kw_only=True)
class ReadDifferences(OnSmooth):
    """Notes the changes at the `probes`. Where one failed or jumped, the other side is wanted too."""

    _released_names: ClassVar = {"ReadDifferences": "ReadProbes"}
    writes = ("probing", "probes_left")

    def apply(self, probes: Population, probing: Differences, problem: Problem) -> tuple[Any, bool]:
        """Return the plan with its results, and whether it wants more."""
        changes, probed = probing["changes"].copy(), probing["probed"].copy()
        wanted = probing["wanted"].copy()
        at, values = _next_points(probing), probing["values"]
        with np.errstate(all="ignore"):
            changes[at], probed[at] = values_of(probes.vars, problem)[: len(at[0])] - values, True
        jump = 1e-3 * max(abs(values.item(0)), probing["magnitude"])
        odd = ~np.isfinite(changes[0]).all(axis=1) | (changes[0, :, 0] > jump)
        wanted[1] |= odd & (probing["offsets"][1] != 0)
        plan = {**probing, "changes": changes, "probed": probed, "wanted": wanted}
        return plan, bool((wanted & ~probed).any())


@attrs.frozen(kw_only=True)
class EstimateGradients(OnSmooth):
    """Writes the Jacobian of the values as `slopes`, and the `room` for a step down and up.

    A point that failed, or met a penalty, gives no derivative and bounds the step on its side.
    """

    _released_names: ClassVar = {"EstimateGradients": "EstimateSlopes"}
    writes = ("slopes", "room")

    def apply(self, probing: Differences, problem: Problem) -> tuple[Array, Array]:
        """Return the Jacobian and the room."""
        offsets, changes, probed = probing["offsets"], probing["changes"], probing["probed"]
        box, point = Coordinates.of(problem.space), probing["point"]
        with np.errstate(all="ignore"):
            quotients = changes / offsets[:, :, None]
            room = np.array((box.lower, box.upper)) - point
            if not probed[1].any() and np.isfinite(quotients[0]).all():
                return np.ascontiguousarray(quotients[0].T), room
            good = probed & np.isfinite(quotients).all(axis=2)
            rise, other = changes[:, :, 0], np.abs(changes[::-1, :, 0])
            large = rise > 1e-3 * abs(probing["values"][0])
            good &= ~(good[::-1] & large & (rise > _JUMP * other))
            a, b = offsets[:, :, None]  # With b = -a, `both` is the central difference.
            both = quotients[0] + a / (b - a) * (quotients[0] - quotients[1])
            one = np.where(good[:, :, None], quotients, 0.0).sum(axis=0)
            jacobian = np.where(good.all(axis=0, keepdims=True).T, both, one)
        blocked = [(probed & ~good & (side * offsets > 0)).any(axis=0) for side in (-1, 1)]
        return np.ascontiguousarray(jacobian.T), np.where(blocked, 0.0, room)


#: As named in releases up to 1.1.
EstimateSlopes = EstimateGradients
PlanProbes = PlanDifferences
CreateProbes = CreateDifferencePoints
ReadProbes = ReadDifferences
