"""Carries a search over to another graph, between two generations.

Nodes are matched by name. If the set-up is the same, the state stays as it is. Otherwise the new
set-up runs, with the living solutions as its `given_solutions`, and the search gets back what it had
learned: each variable and column that its loop writes, unless the node that sets that up has changed.
Solutions that the set-up adds, as for a larger population, are evaluated next. No other is.
"""

from opgraph.base.arrays import Array as Array
from opgraph.base.errors import GraphError
from opgraph.base.errors import warn as warn
from opgraph.base.names import arguments, same
from opgraph.graph import Graph
from opgraph.graph.asynchronous import Submit
from opgraph.graph.blocks import Branch as Branch
from opgraph.graph.blocks import Loop as Loop
from opgraph.graph.blocks import variable_of as variable_of
from opgraph.graph.evaluate import RESULT_COLUMNS as RESULT_COLUMNS
from opgraph.graph.operator import Operator as Operator
from opgraph.graph.termination import in_line as in_line
from opgraph.model.outcome import stacked as stacked
from opgraph.model.problem import Problem as Problem
from opgraph.model.problem import shape_of as shape_of
from opgraph.model.ranking import failed as failed
from opgraph.model.scope import ABSENT as ABSENT
from opgraph.model.scope import Population as Population
from opgraph.model.scope import Scope
from opgraph.model.scope import find as find
from opgraph.model.scope import put as put
from opgraph.model.scope import restrict as restrict
from opgraph.runtime import stale
from opgraph.runtime.budget import Job as Job
from opgraph.runtime.evaluation import Evaluator as Evaluator
from opgraph.runtime.known import GIVEN as GIVEN
from opgraph.runtime.known import keys_of as keys_of
from opgraph.runtime.known import results_in as results_in
from opgraph.runtime.program import Place as Place
from opgraph.runtime.search import Pending as Pending
from opgraph.runtime.search import Search
from opgraph.runtime.session import Session as Session
from opgraph.runtime.state import END as END
from opgraph.runtime.state import Batch as Batch
from opgraph.runtime.state import Cursor as Cursor
from opgraph.runtime.state import State as State
from opgraph.runtime.state import Suspend as Suspend
from opgraph.runtime.transfer.parts import Parts, leaf, matcher, written
from opgraph.runtime.transfer.set_up import SetUp, evaluations_left, horizon_of


def successor(search: Search, graph: Graph, horizon: int | None) -> Search:
    """Return a search under the graph that has no state yet, or raise if the graph cannot run."""
    names = ("problem", "seed", "stop", "on_failure", "history_every", "variables", "identity")
    new = Search(graph=graph, **{name: getattr(search, name) for name in names})
    new.choose(horizon)
    new.compile(strict=True)
    return new


def check(search: Search, graph: Graph) -> None:
    """Raise if the search could not go on under the graph."""
    new = successor(search, graph, evaluations_left(search)).program.graph
    if any(isinstance(node, Submit) for _, node in search.program.graph.walk()):
        is_asynchronous = any(isinstance(node, Submit) for _, node in new.walk())
        if not (is_asynchronous and _keeps_state(Parts(search.program.graph), Parts(new))):
            raise GraphError(
                "The run has children in flight, so its new graph must be asynchronous too, with the "
                "same sizes and set-up. For any other, start a run from its result, with "
                "og.Problem(initial=run.result)."
            )


def _keeps_state(old: Parts, new: Parts) -> bool:
    """A size that only the old loop wrote, as offspring selection does `lam`, needs setting again."""
    abandoned = written(old.loop.values()) - written(new.loop.values())
    return same(old.set_up, new.set_up) and not abandoned & new.sizes


def transfer(search: Search) -> None:
    """Let the search go on under its pending graph."""
    pending, state, cursor = search.pending, search.state, search.state.cursor
    assert pending is not None and pending.graph is not None
    is_same = pending.graph == search.graph
    new = successor(search, pending.graph, evaluations_left(search))
    before, after = Parts(search.program.graph), Parts(new.program.graph)
    text = _summary(search.graph, new.graph)
    in_flight = bool(cursor.flight)
    if new.program.heads and (in_flight or (not pending.anew and _keeps_state(before, after))):
        places = [new.program.places[pc] for pc in new.program.heads]
        place = search.program.places[cursor.pc]
        cursor.pc = new.program.heads[places.index(place) if place in places else -1]
        _reopen(cursor.scope, before, after)
        if new.program.plans and (horizon := horizon_of(search)):
            cursor.scope.vars.setdefault("horizon", horizon)
    else:
        renewed = SetUp(search, new, before, after, pending.forgets).run()
        text += f"; set up anew: {', '.join(renewed)}" if renewed else ""
    search.graph, search.chosen, search.program = new.graph, new.chosen, new.program
    search.variables, search.pending, state.improved = new.variables, new.pending, state.generations
    if not is_same:
        state.note("graph", text)


def _reopen(root: Scope, before: Parts, after: Parts) -> None:
    """Let a search that has ended go on, and a changed default take the place of the old one."""
    is_unchanged = matcher(before.loop, same)
    changed = (node for path, node in after.loop.items() if not is_unchanged(path, node))
    defaults = {name for node in changed for name in arguments(node).get("keep") or ()}
    has_ended = bool(root.vars.get("stop_reason"))
    for scope in stale.scopes_in(root):
        for name in defaults & scope.vars.keys():
            del scope.vars[name]
        if has_ended and scope.vars.get("stop_reason"):
            scope.vars["stop_reason"] = ""


def _summary(old: Graph, new: Graph) -> str:
    diff = old.diff(new)
    lists = {"added": diff.added, "removed": diff.removed, "changed": diff.changed}
    texts = (
        f"{verb} {', '.join(map(leaf, paths[:6]))}{f' and {len(paths) - 6} more' * (len(paths) > 6)}"
        for verb, paths in lists.items()
        if paths
    )
    return f"the graph has {'; '.join(texts) or 'another order or other declarations'}"
