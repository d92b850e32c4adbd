"""Going on with a run under another graph, problem, seed or code."""

from typing import Any

import numpy as np

from opgraph.base.errors import ChangedCodeWarning, GraphError, warn
from opgraph.base.generators import branch_generators, new_generator
from opgraph.base.names import brief
from opgraph.changing import problems
from opgraph.graph import Graph
from opgraph.graph.operator import Operator
from opgraph.model.fingerprint import changed, differences
from opgraph.model.problem import is_trusted
from opgraph.persistence.layout import Earlier
from opgraph.runtime import transfer
from opgraph.runtime.journal.header import origin_of
from opgraph.runtime.program import Place
from opgraph.runtime.search import Pending, Search
from opgraph.runtime.state import END, Cursor


def go_on(
    search: Search,
    earlier: Earlier,
    *,
    graph: Graph | None,
    values: str | None,
    reload: bool | None,
    is_new_problem: bool,
) -> None:
    """Apply the changes to a search that has its new problem already, and warn of what is unsaid.

    With `reload` None, its code is only compared with the files.
    """
    had = search.state.changes
    if reload is not False:
        _follow_files(search, bool(reload), graph is None, not is_new_problem)
    if graph is not None:
        take_graph(search, graph)
    if is_new_problem or not is_trusted(search.problem):
        _compare_objective(search, values)
    problems.adapt(search, earlier, redo=values == "redo")
    settle(
        search, graph, is_changed=any(c.kind != "values" for c in search.state.changes[len(had) :])
    )


def take_graph(search: Search, graph: Graph) -> None:
    """Check the graph, and let it wait for the end of the generation."""
    if graph != graph_of(search):
        transfer.check(search, graph)
        search.pending = (search.pending or Pending(None))._replace(graph=graph)


def settle(search: Search, graph: Graph | None, *, is_changed: bool = False) -> None:
    """Do at once what need not wait, and let a finished search go on if it has been changed."""
    state, target = search.state, search.pending and search.pending.graph
    if search.finished and (target or state.stale or is_changed):
        state.reason = "paused"
    if graph is not None and state.reason == "error":
        _replace_failed_node(search, graph)
    if target and state.reason is None:
        _start_under(search, target)
    elif target and search.is_change_due:
        transfer.transfer(search)


def reseed(search: Search, seed: int) -> None:
    """Draw all further random numbers from another seed, and from none that a run's start uses."""

    def deal(cursor: Cursor, rng: np.random.Generator) -> None:
        cursor.rng, branches = rng, cursor.branches or []
        for branch, own in zip(
            branches, branch_generators(rng, len(branches)) if branches else (), strict=True
        ):
            deal(branch, own)

    state, search.seed = search.state, seed
    mixed = int(np.random.SeedSequence([seed, state.requested]).generate_state(1, np.uint64)[0])
    deal(state.cursor, new_generator(seed if state.reason is None else mixed))
    if state.reason is not None:
        state.note("seed", f"the seed is {seed}")


def graph_of(search: Search) -> Graph:
    """Return the graph that a search runs under, or is to."""
    return search.pending.graph if search.pending and search.pending.graph else search.graph


def _start_under(search: Search, graph: Graph) -> None:
    search.graph, search.pending = graph, None
    search.choose(search.state.cursor.scope.vars.get("horizon"))
    search.compile(strict=True)
    search.state.cursor.pc = search.program.start


def _recompile(search: Search) -> None:
    """Make the program again, with each cursor at the same node."""
    places = search.program.places
    search.compile(strict=False)
    for cursor in search.state.cursor.walk():
        cursor.pc = search.program.places.index(Place(*places[cursor.pc])) if cursor.pc else END


def _replace_failed_node(search: Search, graph: Graph) -> None:
    """The generation could not end under the operator that has raised."""
    path = search.next_node
    if path is None or search.chosen is not None or search.pending is None:
        return
    try:
        new = graph[path if path in graph else path.rpartition("/")[2]]
        old = search.graph[path]
    except GraphError:
        return
    if isinstance(new, Operator) and isinstance(old, Operator) and new != old:
        search.graph = search.graph.replace(path, new)
        _recompile(search)
        search.state.note("graph", f"{path} is {new.describe()}")


def _follow_files(search: Search, reload: bool, with_graph: bool, with_problem: bool) -> None:
    from opgraph.changing import reloading  # cloudpickle is slow to import.

    stored: dict[str, Any] = {
        "graph": search.graph,
        "chosen": search.chosen,
        "pending": search.pending,
    }
    stored = (stored if with_graph or reload else {}) | (
        {"problem": search.problem} if with_problem else {}
    )
    if not reload:
        if names := reloading.outdated(stored):
            warn(
                f"The checkpoint holds other code than your files do for {', '.join(names)}, and the "
                "run goes on with the stored code. To take the files', pass reload=True, or --reload "
                "on the command line. To keep it without this warning, pass reload=False.",
                ChangedCodeWarning,
            )
        return
    if with_problem and search.origin is None and search.problem.function is not None:
        search.origin = origin_of(search.problem)
    fresh, names = reloading.reloaded(stored)
    if names:
        for name, value in fresh.items():
            setattr(search, name, value)
        _recompile(search)
        search.state.note("code", f"reloaded {', '.join(names)}")


def _compare_objective(search: Search, values: str | None) -> None:
    """Warn if the stored values come from other code, unless the user has said which holds."""
    problem = search.problem
    if problem.function is None or search.origin is None or not search.state.evaluations:
        search.origin = None if values or not search.state.evaluations else search.origin
        return
    old, new = search.origin, origin_of(problem)
    is_other = changed(old["fingerprint"], new["fingerprint"])
    what = differences(old["parts"], new["parts"])
    if values:
        search.origin = new
    if is_other and values != "redo":
        text = f"the objective has changed, and the earlier values are kept.{what}".rstrip(".")
        if not any(change.text == text for change in search.state.changes):
            search.state.note("values", text)
    if is_other and not values:
        warn(
            f"The objective {brief(problem.name)} is not the one that the run's values come from.{what} "
            "The run goes on with those values. If they still hold, pass values='keep'; to evaluate "
            "the populations and the best again, values='redo'. On the command line, that is --values.",
            ChangedCodeWarning,
        )
