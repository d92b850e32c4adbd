"""Simulated annealing (Rudolph 2006)."""

from collections.abc import Mapping, Sequence
from typing import Literal

from opgraph import Graph, Operator
from opgraph import operators as op
from opgraph.algorithms.single_point.skeleton import archive_node, cooling_node, skeleton
from opgraph.toolkit import checked


@checked
def simulated_annealing(
    *,
    mutation: Operator | None = None,
    temperature: float | Sequence[float] | None = None,
    schedule: str | Sequence[str] = "geometric",
    cooling: float | Sequence[float] | Literal["horizon"] | None = None,
    rule: str | Mapping[str, float] = "worst",
    weights: Sequence[float] | None = None,
    archive_size: int | None = 100,
    revisit: float = 0.2,
) -> Graph:
    """Simulated annealing, which goes on from a worse child ever less often as it cools.

    By default the `temperature` starts at a typical change of quality. `Cooling` explains `schedule`
    and `cooling`, and `AnnealingAcceptance` the `rule` and `weights` for several objectives.

    The default cooling ignores the budget. With one, pass `cooling="horizon"`.
    """
    return skeleton(
        mutation,
        op.AnnealingAcceptance(rule=rule, weights=weights),
        cooling=cooling_node("temperature", temperature, schedule, cooling, rule == "engrand"),
        archive=archive_node(archive_size),
        revisit=revisit,
    )
