"""Sends whole `ForEach` branches to workers.

A worker runs a branch on a copy of the tree. Its result counts only if the branch ended without
an error and wrote nothing outside its own scope. From the first branch for which that fails, the
main process runs them itself, so errors and shared writes behave as under the sequential engine.
"""

import math
import pickle
from collections.abc import Iterator
from time import perf_counter
from types import SimpleNamespace
from typing import cast

from opgraph.base.names import is_builtin
from opgraph.engines.parallel.evaluator import PoolEvaluator
from opgraph.engines.parallel.workers import Broadcast, Workers
from opgraph.graph import Graph
from opgraph.graph.blocks import Branch, ForEach, Loop
from opgraph.graph.decorator import FunctionOperator
from opgraph.graph.operator import Operator, parameters_of
from opgraph.model.scope import Scope, put
from opgraph.persistence import pickling
from opgraph.runtime.host import Host
from opgraph.runtime.objective import Objective
from opgraph.runtime.program import Program
from opgraph.runtime.session import Session
from opgraph.runtime.state import END, Cursor, Yield


class BranchingEvaluator(PoolEvaluator):
    """Also times branches, and sends those that are left once that is worth it."""

    def __init__(self, session: Session, workers: Workers, min_seconds: float) -> None:
        super().__init__(session, workers, min_seconds)
        self.bodies = {
            path: node.body
            for path, node in session.program.graph.walk()
            if isinstance(node, ForEach) and _can_travel(node)
        }
        self.min_branch_seconds = min_seconds
        self.per_branch: dict[str, float] = {}
        self.timed: tuple[Cursor, str, float] | None = None

    def forked(self, cursor: Cursor, path: str) -> None:
        """Send the branches if they are known to be slow, else time the first."""
        if path in self.bodies and cursor.branches and not (self.timed and self.timed[0].branches):
            if self._pays(path, cursor.branches):
                self._send(path, cursor.branches)
            else:
                self.timed = (cursor, path, perf_counter())

    def branch_ended(self) -> None:
        """Decide on the other branches, once the first has ended."""
        if self.timed and (branches := self.timed[0].branches) and branches[0].pc == END:
            (_, path, start), self.timed = self.timed, None
            self.per_branch[path] = perf_counter() - start
            if all(b.pc != END for b in branches[1:]) and self._pays(path, branches[1:]):
                self._send(path, branches[1:])

    def _pays(self, path: str, branches: list[Cursor]) -> bool:
        if path not in self.bodies or not branches or self.in_flight:  # Children have the workers.
            return False
        seconds, least = self.per_branch.get(path, 0.0), self.min_branch_seconds
        return not least or (
            len(branches) > 1 and seconds > 1e-3 and seconds * len(branches) > least
        )

    def _send(self, path: str, branches: list[Cursor]) -> None:
        workers = self.workers
        try:
            work = Broadcast(pickling.dumps((self.bodies[path], branches)))
        except Exception:
            del self.bodies[path]
            return
        size = math.ceil(len(branches) / (4 * workers.size))
        starts = list(range(0, len(branches), size))[::-1]
        arrived: dict[int, Scope | None] = {}
        done = 0
        try:
            while done < len(branches):
                while starts and workers.free > 0:
                    chunk = range(starts[-1], min(starts.pop() + size, len(branches)))
                    workers.submit(run_branches, self.objective, work, chunk, tag=chunk)
                for task in workers.wait(0.05):
                    scopes, seconds = task.result or ([], math.inf)
                    arrived |= {
                        **dict.fromkeys(task.tag),
                        **dict(zip(task.tag, scopes, strict=False)),
                    }
                    self.per_branch[path] = seconds / len(task.tag)
                while done in arrived:
                    if (scope := arrived.pop(done)) is None:
                        del self.bodies[path]
                        return
                    _adopt(branches[done], scope)
                    done += 1
                self.session.poll()
        finally:
            workers.abandon()


def _adopt(branch: Cursor, result: Scope) -> None:
    branch.scope.vars = {}
    for name, value in result.vars.items():
        put(branch.scope, name, value)
    branch.pc = END


def _can_travel(each: ForEach) -> bool:
    """Tell whether the branches need nothing of the run itself, and nothing of each other."""
    for operator in _operators(each.body):
        if any(read.name in ("run", "record", "_session") for read in operator.inputs()):
            return False
        if _may_look_around(operator):
            return False
        names = [operator.on or "", *(read.name for read in operator.variables_read())]
        if any({"..", each.over} & set(name.split("/")) for name in names):
            return False
    return True


def _may_look_around(operator: Operator) -> bool:
    """Tell whether a user's code gets the scope, and with it the way to the other branches."""
    if isinstance(operator, FunctionOperator):
        return "scope" in (read.name for read in parameters_of(operator.function))
    return not is_builtin(type(operator)) and "scope" in (read.name for read in operator.inputs())


def _operators(graph: Graph) -> Iterator[Operator]:
    for _, node in graph.walk():
        parts: list[object] = [node]
        if isinstance(node, Loop | Branch):
            parts = [node.while_, node.until] if isinstance(node, Loop) else [node.condition]
        yield from (part for part in parts if isinstance(part, Operator))


def run_branches(objective: Objective, work: bytes, chunk: range) -> tuple[list[Scope], float]:
    """Run branches in a worker, and return the scopes of those that count and the time taken."""
    body, branches = pickle.loads(work)
    program = Program(body, objective.problem, counts_generations=False)
    nothing = lambda *_: None  # noqa: E731
    evaluator = SimpleNamespace(forked=nothing, branch_ended=nothing)
    session = cast(Host, SimpleNamespace(end_pass=nothing, evaluator=evaluator))
    root = branches[0].scope
    while root.parent is not None:
        root = root.parent
    own = {id(branch.scope) for branch in branches}
    shared = [(scope, dict(scope.vars)) for scope in _scopes(root, own)]
    start, results = perf_counter(), []
    for branch in branches[chunk.start : chunk.stop]:
        branch.pc = program.start
        try:
            while branch.pc != END:
                cursor = branch.active()
                try:  # noqa: SIM105
                    cursor.pc = program.steps[cursor.pc](cursor, session)
                except Yield:
                    pass
        except Exception:
            break
        if any(list(map(id, s.vars.values())) != list(map(id, old.values())) for s, old in shared):
            break
        results.append(branch.scope.copy())
    return results, perf_counter() - start


def _scopes(scope: Scope, skip: set[int]) -> Iterator[Scope]:
    yield scope
    for value in scope.vars.values():
        if isinstance(value, Scope) and id(value) not in skip:
            yield from _scopes(value, skip)
