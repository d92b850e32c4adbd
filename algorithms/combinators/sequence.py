"""Algorithms one after another, each from the best that those before it have found."""

from opgraph import Branch, Contract, ForEach, Graph, Loop, Stop, Var
from opgraph import operators as op
from opgraph.algorithms.combinators.anatomy import chain, check_graph, is_open
from opgraph.algorithms.combinators.members import Combination, analyzer, by_role, member
from opgraph.toolkit import check_flag, checked


@checked
def in_sequence(*stages: Graph | tuple[Graph, Stop | float], cumulative: bool = False) -> Graph:
    """Run the stages in turn. Each is a graph, or a pair of a graph and its limit.

    A limit is an `og.Stop`, which counts from the stage's start, or a share of the run's horizon.
    A stage also ends when it writes a `stop_reason`. One that has neither way to end gets an equal
    part of what the shares leave, or if it is the last goes on until the run's `Stop`.
    With `cumulative`, evaluations and shares count from the start of the sequence, so that what one
    stage leaves goes to the next. The history records the `stage`, from 0.

    Each stage starts from the best solution or front so far and from the last stage's population,
    without evaluating them again. A stage's `Stop` may have `evaluations`, `generations`,
    `stagnation` and `target`. Without a horizon, shares are of 1,000 evaluations per variable.

    A stage runs whole generations, at least one. It ends before a generation that would pass its
    evaluations, if that costs as much as the one before. Those are the run's evaluations, so on an
    island or in a portfolio the others' count too. The run ends with its last stage.

    Each stage has a sub-scope, such as `stages/1`. `analyze` sees the population of the stage at
    work, and other analysers record under `stages/1/...`.
    """
    if not stages:
        raise ValueError("Give the stages, as in in_sequence((ga(), 0.3), cma_es()).")
    pairs = [stage if isinstance(stage, tuple | list) else (stage, None) for stage in stages]
    if any(len(pair) != 2 for pair in pairs) or any(isinstance(b, Graph) for _, b in pairs):
        raise TypeError(
            "Each stage is an argument of its own: a graph, or a pair such as (ga(), 0.3) or "
            "(ga(), og.Stop(evaluations=2000))."
        )
    limits = list(op.NextStage(limits=[limit for _, limit in pairs]).limits)
    shares = [limit for limit in limits[:-1] if isinstance(limit, float)]
    left = 1 - (max(shares, default=0.0) if check_flag("cumulative", cumulative) else sum(shares))
    if len(limits) > 1 and left < 1e-9:
        raise ValueError(
            f"The shares before the last stage add up to {1 - left:g}, so it would never run. "
            "Lower them. For a number of evaluations, give og.Stop(evaluations=...)."
        )
    if any(is_open(graph) for graph, _ in pairs):
        given = tuple((g if is_open(g) else check_graph(g), limit) for g, limit in pairs)
        options = {"cumulative": cumulative}
        return Graph(
            {"sequence": Combination(combinator=in_sequence, members=given, options=options)}
        )
    members = [member(graph) for graph, _ in pairs]
    unshared = 1 + sum(not isinstance(limit, float) for limit in limits[:-1])
    for i, each in enumerate(members[:-1]):
        if limits[i] is None and not each.ends:
            if cumulative:
                raise ValueError(
                    f"Stage {i} cannot end by itself. Give it a limit, as in (ga(), 0.3)."
                )
            limits[i] = left / unshared

    steps = (chain({"set_up": Branch("fresh", m.set_up)}, m.generation) for m in members)
    generation = {
        "each_stage": ForEach(by_role("stage", steps), over="stages"),
        "next_stage": op.NextStage(limits=limits, stops=members[-1].ends, cumulative=cumulative),
        "analyze": analyzer(),
    }
    first = {"stage": 0, "stage_state": None, "begun": Var("evaluations")}
    admit = op.PassImmigrants(members="stages")
    return Graph(
        {
            "stages": op.CreateMembers(count=1, roles=1, into="stages"),
            "first_stage": op.Assign(values=first),
            "generations": Loop(generation),
        },
        contract=Contract(takes_given=True, admit=admit, admit_before="each_stage", sizes=()),
    )
