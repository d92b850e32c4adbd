"""Offspring selection as a splice into any graph that declares its `Variation`."""

import math
from typing import Any

from opgraph import Graph, GraphError, Loop, Var
from opgraph import operators as op
from opgraph.algorithms.combinators.anatomy import (
    amended,
    evaluation,
    looks_slotted,
    operators,
    own,
    reads,
    refuse_async,
    require,
    unless_var,
    writes,
)
from opgraph.toolkit import check_choice, check_integer, check_number, checked

#: Stands for the reference's own limit, since None means no limit.
DEFAULT: Any = "default"


@checked
def with_offspring_selection(
    graph: Graph,
    *,
    success_ratio: float | None = None,
    comparison_factor: float = 0.5,
    batch_size: int | None = None,
    max_pressure: float | None = DEFAULT,
    at_limit: str | None = None,
    reference: str | None = None,
) -> Graph:
    """Make children until `success_ratio` of the next population have beaten their reference.

    A child is compared with its parents, from the worse at `comparison_factor` 0 to the better at
    1; some graphs offer another `reference`. Children come in batches of `batch_size`, by default
    40 or the graph's own number. When `max_pressure` children per place do not suffice, the run
    ends, or with `at_limit="continue"` goes on with what it has. The ratio is 0.8 and the limit
    100 unless the reference has its own; `max_pressure=None` means no limit.

    The factor is only the first value of the variable `comparison_factor`, which other nodes may
    move. Children that belong to slots are made a generation at a time, and stay in their slots.

    Each slot gets its first success, or else its best child. Otherwise children are taken in order,
    and the next population is the required successes and the best of all others taken; plus
    selection comes afterwards. With several objectives, dominance decides. Every child made counts
    as an evaluation.
    """
    refuse_async(graph, "wait for enough successes")
    span = graph.variation
    if span is None:
        raise GraphError(
            "The graph does not declare which nodes make its children, or has offspring selection "
            "already. Declare them with graph.with_variation(og.Variation(...)). In a combination, "
            "apply with_offspring_selection to the members first. quasi_newton() makes no children: "
            "use it as a local search instead."
        )
    names = list(span.references)
    chosen = span.references[check_choice("reference", reference or names[0], names)]
    max_pressure = chosen.max_pressure if max_pressure == DEFAULT else max_pressure
    declared = graph.contract is not None and graph.contract.slots
    counted = any(reads(node, span.count) for node in operators(graph))
    numbered = any(writes(node, "slot") for node in operators(graph))
    slots = declared or (graph.contract is None and not counted and looks_slotted(graph))
    if slots and batch_size is not None:
        raise GraphError("The graph makes one child per slot at a time. Leave batch_size out.")
    batch = (
        span.batch if batch_size is None else unless_var(check_integer, "batch_size", batch_size)
    )
    factor = unless_var(check_number, "comparison_factor", comparison_factor, 0.0, 1.0)
    parameters = op.Assign(
        values={"comparison_factor": factor, **({} if slots or not batch else {span.count: batch})},
        keep=() if isinstance(factor, Var) else ("comparison_factor",),
    )
    selector = op.OffspringSelector(
        size=1 if slots else Var(span.keep),
        slots=slots,
        success_ratio=chosen.success_ratio if success_ratio is None else success_ratio,
        max_pressure=math.inf if max_pressure is None else max_pressure,
        at_limit=at_limit or chosen.at_limit,
        advice=chosen.advice,
        on="offspring",
    )

    ends = [require(graph, end, "an end of its Variation") for end in (span.first, span.last)]
    graph = graph.wrap(
        ends[0], ends[1], Loop, until="offspring_complete", name="offspring_selection"
    )
    loop = own(graph, "offspring_selection")
    assert loop is not None
    if declared or (slots and graph.paths_of("evaluate") and not numbered):
        graph = graph.insert_before(
            evaluation(graph), op.ChooseSlots(unsuccessful=declared), name="choose_slots"
        )
    last = f"{loop}/{list(graph[loop].bodies()['body'].nodes)[-1]}"  # type: ignore[union-attr]
    graph = graph.insert_after(
        last, Graph({"compare": chosen.compare.replacing(selector), "select_offspring": selector})
    )
    graph = graph.insert_before(loop, parameters, name="offspring_parameters")
    if chosen.prepare is not None:
        graph = graph.insert_before(loop, chosen.prepare)
    graph = graph.insert_after(loop, op.OffspringSelectionAnalyzer(), name="analyze_pressure")
    return amended(graph, steady=None).with_variation(None)
