"""Slopes by finite differences."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from opgraph import UNCHANGED, Population, Problem
from opgraph.operators.quasi_newton import (
    OnSmooth,
    point_of,
    population_at,
    sizes_at,
    spans_at,
    values_of,
)
from opgraph.toolkit import Array, Coordinates

#: For each `coarseness`, the distance of a probe as shares of a variable's magnitude and its span.
STEPS = ((1.5e-8, 0.0), (1e-6, 0.0), (0.0, 1e-4), (0.0, 1e-2))
#: A batch holds at most so many numbers, which only thousands of variables reach.
_MOST_NUMBERS = 2**23
#: A change that is so many times that on the other side is a penalty, and no slope.
_JUMP = 1e4


@attrs.frozen(kw_only=True)
class PlanProbes(OnSmooth):
    """Plans the `probing` of the current point: an offset on either side in each real variable.

    At `coarseness` 0 only the first is wanted, for forward differences. At a bound both lie on the
    inner side. A point whose evaluation failed gets none.
    """

    writes = ("probing", "probes_left")

    def apply(
        self, population: Population, coarseness: int, problem: Problem, probing: Any
    ) -> tuple[Any, bool]:
        """Return the plan, and whether it wants any probe."""
        point, values = point_of(population, problem), values_of(population, problem)[0]
        if probing and probing["coarseness"] == coarseness and (probing["point"] == point).all():
            return UNCHANGED, False
        box, spans = Coordinates.of(problem.space), spans_at(point, problem)
        of_size, of_span = STEPS[coarseness]
        step = np.minimum(of_size * sizes_at(point, problem) + of_span * spans, spans / 4)
        first = np.where(point + step <= box.upper, step, -step)
        inside = (point - first >= box.lower) & (point - first <= box.upper)
        offsets = (point + np.stack((first, np.where(inside, -first, 2 * first)))) - point
        wanted = (offsets != 0) & np.isfinite(values).all() & [[True], [coarseness > 0]]
        plan = {
            "point": point,
            "values": values,
            "coarseness": coarseness,
            "offsets": offsets,
            "wanted": wanted,
            "changes": np.zeros((*offsets.shape, len(values))),
            "probed": np.zeros_like(wanted),
            "magnitude": probing["magnitude"] if probing else np.abs(values[0]),
        }
        return plan, bool(wanted.any())


def _next_probes(probing: Mapping[str, Any]) -> tuple[Array, Array]:
    sides, variables = np.nonzero(probing["wanted"] & ~probing["probed"])
    most = max(_MOST_NUMBERS // len(probing["point"]), 1)
    return sides[:most], variables[:most]


@attrs.frozen(kw_only=True)
class CreateProbes(OnSmooth):
    """Makes the population `probes` of those that the `probing` still wants."""

    writes = ("probes",)

    def apply(self, population: Population, probing: Any, problem: Problem) -> Population:
        """Return the probes."""
        sides, variables = _next_probes(probing)
        points = np.tile(probing["point"], (len(sides), 1))
        points[np.arange(len(sides)), variables] += probing["offsets"][sides, variables]
        return population_at(points, population, problem)

    def columns(self, known: Callable[[str], set[str]]) -> Mapping[str, set[str]]:
        """They are not evaluated yet."""
        return {"probes": {"solution"}}


@attrs.frozen(kw_only=True)
class ReadProbes(OnSmooth):
    """Notes the changes at the `probes`. Where one failed or jumped, the other side is wanted too."""

    writes = ("probing", "probes_left")

    def apply(self, probes: Population, probing: Any, problem: Problem) -> tuple[Any, bool]:
        """Return the plan with its results, and whether it wants more."""
        changes, probed, wanted = (probing[k].copy() for k in ("changes", "probed", "wanted"))
        at, values = _next_probes(probing), probing["values"]
        with np.errstate(all="ignore"):
            changes[at], probed[at] = values_of(probes, problem) - values, True
        jump = 1e-3 * np.fmax(abs(values[0]), probing["magnitude"])
        odd = ~np.isfinite(changes[0]).all(axis=1) | (changes[0, :, 0] > jump)
        wanted[1] |= odd & (probing["offsets"][1] != 0)
        plan = {**probing, "changes": changes, "probed": probed, "wanted": wanted}
        return plan, bool((wanted & ~probed).any())


@attrs.frozen(kw_only=True)
class EstimateSlopes(OnSmooth):
    """Writes the `slopes`, a row for each of the values, and the `room` for a step down and up.

    A probe that failed, or met a penalty, is a wall: it gives no slope, and leaves no room.
    """

    writes = ("slopes", "room")

    def apply(self, probing: Any, problem: Problem) -> tuple[Array, Array]:
        """Return the slopes and the room."""
        offsets, changes, probed = probing["offsets"], probing["changes"], probing["probed"]
        box, point = Coordinates.of(problem.space), probing["point"]
        with np.errstate(all="ignore"):
            quotients = changes / offsets[:, :, None]
            good = probed & np.isfinite(quotients).all(axis=2)
            rise, other = changes[:, :, 0], np.abs(changes[::-1, :, 0])
            large = rise > 1e-3 * abs(probing["values"][0])
            good &= ~(good[::-1] & large & (rise > _JUMP * other))
            a, b = offsets[:, :, None]
            both = quotients[0] + a / (b - a) * (quotients[0] - quotients[1])
            one = np.where(good[:, :, None], quotients, 0.0).sum(axis=0)
            slopes = np.where(good.all(axis=0)[:, None], both, one)
        walls = [(probed & ~good & (side * offsets > 0)).any(axis=0) for side in (-1, 1)]
        room = np.where(walls, 0.0, [box.lower - point, box.upper - point])
        return np.ascontiguousarray(slopes.T), room
