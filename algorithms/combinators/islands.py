"""The island model, as a splice into any algorithm or a list of them."""

from collections.abc import Sequence

from opgraph import Branch, Contract, ForEach, Graph, GraphError, Loop, Var
from opgraph import operators as op
from opgraph.algorithms.combinators.anatomy import (
    admitting,
    anatomy,
    at_top,
    chain,
    contract_of,
    operators,
    part,
    refuse_async,
    unless_var,
    writes,
)
from opgraph.algorithms.combinators.members import analyzer, by_role, member, on_population
from opgraph.toolkit import check_integer, checked


class _Unset(int):
    """A default that can be told from the same number when it is given."""


_FOUR = _Unset(4)


@checked
def with_islands(
    graph: Graph | Sequence[Graph],
    *,
    islands: int = _FOUR,
    interval: int = 10,
    migrants: int = 1,
    topology: str = "ring",
) -> Graph:
    """Run the graph in `islands` sub-scopes, each with a whole population, on one shared budget.

    There are 4 by default. Of a list of graphs there is one each, or they take the islands in turn.
    Every `interval` generations each island sends `migrants` along the `topology` (see `Migrate`),
    and the receiver takes them in as its contract says. `analyze` sees all islands together, and
    so do the callbacks of a single graph. An island that writes a `stop_reason` rests, and the run
    ends when all do. To restart each island on its own, apply `with_restarts` first.

    The other analysers record under `islands/0/...`. The parallel engine spreads the islands'
    pooled evaluations.
    """
    graphs = list(graph) if isinstance(graph, Sequence) and not isinstance(graph, str) else [graph]
    for each in graphs:
        refuse_async(each, "run on an island")
        if any(writes(node, "islands") for node in operators(each)):
            raise GraphError(
                "The graph has islands already. Raise their number instead, or run it beside other "
                "algorithms with in_portfolio."
            )
    migrate = op.Migrate(interval=interval, migrants=migrants, topology=topology)
    if isinstance(graph, Graph):
        count = unless_var(check_integer, "islands", islands)
        return _alike(graph, count, migrate)
    if not graphs:
        raise ValueError("The list of graphs is empty. Give at least one, as in [ga(), es()].")
    count = len(graphs) if isinstance(islands, _Unset) else islands
    return _mixed(graphs, unless_var(check_integer, "islands", count, len(graphs)), migrate)


def _alike(graph: Graph, count: int, migrate: op.Migrate) -> Graph:
    set_up, loop, body = parts = anatomy(graph)
    callbacks = (name for name, node in body.nodes.items() if isinstance(node, op.Callback))
    shared = part(body, {at_top(body, "analyze"), *callbacks})
    body = admitting(on_population(body), graph.contract)
    for name in shared.nodes:
        body = body.remove(name)
    generation = _generation(body, migrate, rests=parts.writes_stop_reason(), stops=parts.ends())
    inner = contract_of(graph)
    renew = None if inner.renew is None else ForEach(inner.renew, over="islands")
    body = chain(generation, shared)
    graph = graph.replace(loop, graph.nodes[loop].with_bodies({"body": body}))  # type: ignore[union-attr]
    graph = graph.wrap(set_up[0], set_up[-1], ForEach, over="islands", name="start_islands")
    create = op.CreateSubScopes(count=count, into="islands")
    graph = graph.insert_before("start_islands", create, name="islands").with_variation(None)
    return graph.with_contract(_contract(inner.sizes, renew, inner.takes_given))


def _mixed(graphs: list[Graph], count: int, migrate: op.Migrate) -> Graph:
    members = [member(graph, keeps_best=False) for graph in graphs]
    body = by_role("algorithm", (each.generation for each in members))
    ends = [each.ends for each in members]
    generation = _generation(body, migrate, rests=any(ends), stops=all(ends))
    set_up = by_role("algorithm", (each.set_up for each in members))
    return Graph(
        {
            "islands": op.CreateMembers(count=count, roles=len(graphs), into="islands"),
            "start_islands": ForEach(set_up, over="islands"),
            "generations": Loop({**generation, "analyze": analyzer()}),
        },
        contract=_contract((), None, True),
    )


def _generation(body: Graph, migrate: op.Migrate, *, rests: bool, stops: bool) -> dict[str, object]:
    if rests:
        is_active = op.Compare(left=Var("./stop_reason", ""), relation="==", right="")
        body = Graph({"while_active": Branch(is_active, body)})
    return {
        "each_island": ForEach(body, over="islands"),
        "migrate": migrate,
        "gather": op.GatherIslands(stops=stops),
    }


def _contract(sizes: tuple[str, ...], renew: ForEach | None, given: bool | None) -> Contract:
    admit = op.PassImmigrants(members="islands")
    return Contract(
        takes_given=given, admit=admit, admit_before="each_island", sizes=sizes, renew=renew
    )
