"""Threshold accepting (Rudolph 2006)."""

from collections.abc import Sequence
from typing import Literal

from opgraph import Graph, Operator
from opgraph import operators as op
from opgraph.algorithms.single_point.skeleton import archive_node, cooling_node, skeleton
from opgraph.toolkit import checked


@checked
def threshold_accepting(
    *,
    mutation: Operator | None = None,
    threshold: float | Sequence[float] | None = None,
    schedule: str | Sequence[str] = "geometric",
    cooling: float | Sequence[float] | Literal["horizon"] | None = None,
    rule: str = "worst",
    weights: Sequence[float] | None = None,
    archive_size: int | None = 100,
    revisit: float = 0.2,
) -> Graph:
    """Threshold accepting, which also goes on from a child that is worse by a falling `threshold`.

    By default that starts at a typical change of quality. `Cooling` explains `schedule` and
    `cooling`, and `ThresholdAcceptance` the `rule` and `weights` for several objectives.

    The default cooling ignores the budget. With one, pass `cooling="horizon"`.
    """
    return skeleton(
        mutation,
        op.ThresholdAcceptance(rule=rule, weights=weights),
        cooling=cooling_node("threshold", threshold, schedule, cooling),
        archive=archive_node(archive_size),
        revisit=revisit,
    )
