"""Algorithms that take turns on one budget."""

from opgraph import Branch, Contract, ForEach, Graph, Loop, Var
from opgraph import operators as op
from opgraph.algorithms.combinators.anatomy import check_graph, is_open, operators, writes
from opgraph.algorithms.combinators.members import Combination, analyzer, by_role, member
from opgraph.toolkit import checked


@checked
def in_portfolio(*members: Graph, turn: int | None = None) -> Graph:
    """Let the graphs take turns, and give more of them to those that make progress.

    A turn is whole generations of at least `turn` evaluations, by default a hundredth of the
    horizon; see `NextMember`. The members search independently. One that writes a `stop_reason`
    rests, and the run ends when all do. The history records the `member` at work, from 0.

    All members are set up first, each in a sub-scope such as `members/1`. One that finds the best
    of all gets up to 21 times the evaluations of one that is stuck, and one that only improves on
    itself up to 6 times. `analyze` sees all members' populations, and other analysers record under
    `members/1/...`.
    """
    if not members:
        raise ValueError("Give the members, as in in_portfolio(ga(), cma_es()).")
    if any(map(is_open, members)):
        given = tuple(graph if is_open(graph) else check_graph(graph) for graph in members)
        later = Combination(combinator=in_portfolio, members=given, options={"turn": turn})
        return Graph({"portfolio": later})
    parts = [member(graph) for graph in members]
    set_up = by_role("member", (part.set_up for part in parts))
    steps = by_role("member", (part.generation for part in parts))
    # A portfolio among the members has a `member` of its own, which hides ours.
    is_hidden = any(writes(node, "member") for node in operators(set_up))
    ours = Var("../member" if is_hidden else "member")
    at_work = op.Compare(left=Var("./role"), relation="==", right=ours)
    generation = {
        "each_member": ForEach({"at_work": Branch(at_work, steps)}, "members"),
        "next_member": op.NextMember(turn=turn, stops=all(part.ends for part in parts)),
        "analyze": analyzer(),
    }
    first = {"member": 0, "account": None, "begun": Var("evaluations")}
    admit = op.PassImmigrants(members="members")
    return Graph(
        {
            "members": op.CreateMembers(count=len(parts), roles=len(parts), into="members"),
            "start_members": ForEach(set_up, over="members"),
            "first_member": op.Assign(values=first),
            "generations": Loop(generation),
        },
        contract=Contract(takes_given=True, admit=admit, admit_before="each_member", sizes=()),
    )
