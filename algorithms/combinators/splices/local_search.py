"""Local search on the children, as a splice: a memetic algorithm."""

from opgraph import Evaluate, ForEach, Graph, GraphError, Loop, Operator, Var
from opgraph import operators as op
from opgraph.algorithms.combinators.anatomy import amended, holds, refuse_async, unless_var, writes
from opgraph.algorithms.combinators.members import member
from opgraph.toolkit import check_integer, checked


@checked
def with_local_search(
    graph: Graph, search: Operator | Graph | None = None, *, steps: int = 10, share: float = 0.1
) -> Graph:
    """Improve the best `share` of the children, rounded up, between evaluation and selection.

    An operator as the `search` changes `solution`. It is tried `steps` times, and each change is
    kept unless it is worse. By default it makes a small move that suits the space. A graph starts
    from each child, and runs for `steps` generations or until it stops. Every evaluation counts.
    """
    refuse_async(graph, "wait for a local search")
    steps = unless_var(check_integer, "steps", steps)
    if holds(graph, op.ChooseSearches):
        raise GraphError("The graph has a local search already. Raise its steps or its share.")
    if isinstance(search, Graph):
        improve: ForEach | Loop = _by_graph(search, steps)
    elif isinstance(search, Operator | None):
        improve = _by_operator(search or _small_move(), steps)
    else:
        raise TypeError(
            f"search must be an operator such as InversionMutation() or a graph such as cma_es(), "
            f"not {search!r}."
        )
    paths = (path for path in graph.paths_of("evaluate") if "/" in path)
    places = {path: node for path in paths if isinstance(node := graph[path], Evaluate)}
    if not places:
        raise GraphError(
            "The graph's loop has no Evaluate in the role 'evaluate'. Give that name to the evaluation "
            "of its children, or declare it with og.Graph(..., roles=). "
            "quasi_newton() has none: make it the search of another graph, as in "
            "with_local_search(ga(), quasi_newton())."
        )
    for path, evaluate in places.items():
        on = evaluate.on or _evaluated(graph, path)
        nodes = {
            "choose_searches": op.ChooseSearches(
                share=share, apart=isinstance(search, Graph), on=on
            ),
            "improve": improve,
            "return_searches": op.ReturnSearches(on=on),
        }
        graph = graph.insert_after(path, Graph(nodes), name="local_search")
    return amended(graph, steady=None)


def _evaluated(graph: Graph, path: str) -> str:
    """Return the population of an `evaluate` that does not name it."""
    folder, on = f"{path.rpartition('/')[0]}/", "population"
    for earlier, node in graph.walk():
        if earlier == path:
            break
        if earlier.startswith(folder) and isinstance(node, Operator):
            breeds = writes(node, "offspring") or isinstance(node, op.DefaultCrossover)
            on = "offspring" if breeds else node.leaves() or on
    return on


def _small_move() -> Operator:
    return op.DefaultMutation(real=op.NormalMutation(sigma=0.5, decades=4, rate=None))


def _by_operator(move: Operator, steps: int) -> Loop:
    trial = {
        "copy_searches": op.Copy(source="searches", into="trials"),
        "move": move.replacing(op.Evaluate(on="trials")),
        "evaluate_trials": op.Evaluate(on="trials"),
        "keep_improvements": op.KeepImprovements(),
    }
    return Loop(trial, times=steps)


def _by_graph(search: Graph, steps: int) -> ForEach:
    set_up, generation, _ = member(search)
    goes_on = op.Compare(left=Var("./stop_reason", ""), relation="==", right="")
    return ForEach({"set_up": set_up, "steps": Loop(generation, steps, while_=goes_on)}, "searches")
