"""The island model, as a splice into any population algorithm."""

from opgraph import Branch, ForEach, Graph, GraphError, Var
from opgraph import operators as op
from opgraph.algorithms.anatomy import anatomy
from opgraph.toolkit import check_integer, checked


@checked
def with_islands(
    graph: Graph, *, islands: int = 4, interval: int = 10, migrants: int = 1, topology: str = "ring"
) -> Graph:
    """Run the graph in `islands` sub-scopes, each with a whole population, on one shared budget.

    Every `interval` generations each island sends `migrants` along the `topology` (see `Migrate`).
    They join the receiver's next children. `analyze` and callbacks see all islands together. An
    island that writes a `stop_reason` rests, and the run ends when all do. For restarts
    with a growing population, apply `with_restarts` first.
    """
    set_up, loop, body = parts = anatomy(graph)
    if "islands" in graph:
        raise GraphError("The graph has islands already.")
    create = op.CreateSubScopes(count=check_integer("islands", islands), into="islands")
    migrate = op.Migrate(interval=interval, migrants=migrants, topology=topology)
    shared = {
        n: node for n, node in body.nodes.items() if n == "analyze" or isinstance(node, op.Callback)
    }
    stops = parts.writes_stop_reason()

    for name in shared:
        body = body.remove(name)
    judge = "add_parents" if "add_parents" in body else "select_survivors"
    body = body.insert_before(judge, op.AdmitImmigrants())
    if stops:
        is_active = op.Compare(left=Var("./stop_reason", ""), relation="==", right="")
        body = Graph({"while_active": Branch(is_active, body)})
    generation = {
        "each_island": ForEach(body, over="islands"),
        "migrate": migrate,
        "gather": op.GatherIslands(stops=stops),
        **shared,
    }
    graph = graph.replace(loop, graph.nodes[loop].with_bodies({"body": Graph(generation)}))  # type: ignore[union-attr]
    graph = graph.wrap(set_up[0], set_up[-1], ForEach, over="islands", name="start_islands")
    return graph.insert_before("start_islands", create, name="islands").with_variation(None)
