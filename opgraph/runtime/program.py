"""A bound graph as a flat list of instructions, each of which returns the index of the next.

A place in the program is therefore one number per cursor. Checkpoints store it as a node's path
and the instruction's role, which do not depend on the numbering.
"""

import itertools
from collections.abc import Collection
from typing import Any, NamedTuple

from opgraph.base.generators import branch_generators
from opgraph.base.validation import Var, check_integer
from opgraph.graph import Graph, Node
from opgraph.graph.blocks import Branch, Condition, ForEach, Loop, as_operator
from opgraph.graph.operator import Operator
from opgraph.graph.termination import in_line
from opgraph.model.problem import Problem
from opgraph.model.scope import Population, Scope, require
from opgraph.runtime.host import Host, Instruction
from opgraph.runtime.known import GIVEN
from opgraph.runtime.operator_call import Call, build_call
from opgraph.runtime.spans.chain import Chain, allows_spans, can_join
from opgraph.runtime.spans.switch import spans_are_wanted
from opgraph.runtime.state import END, Cursor, Yield

#: The role of the instruction that ends a loop's pass. Stepping does not stop at it.
TAIL = "tail"


class Place(NamedTuple):
    """The node that an instruction belongs to."""

    path: str
    role: str


class Program:
    """The instructions of one bound graph."""

    def __init__(
        self,
        graph: Graph,
        problem: Problem,
        *,
        variables: Collection[str] = (),
        counts_generations: bool = True,
    ) -> None:
        self.graph = graph
        self.problem = problem
        self.steps: list[Instruction] = [_end]
        self.places = [Place("", "end")]
        #: Whether a node may give others solutions to start from.
        self.hands_over = GIVEN in variables
        #: Whether a node reads the `horizon`.
        self.plans = False
        #: Where each generation of an outermost loop begins, the first loop last.
        self.heads: list[int] = []
        self._chains: dict[int, Chain] = {}
        self.start = self._graph(graph, "", END, counts_generations)
        #: As `steps`, but the first of several built-in nodes stands for them all: see `spans`.
        self.with_spans = self.steps.copy()
        for pc, chain in self._chains.items():
            self.with_spans[pc] = chain.instruction

    def take_up(self) -> list[Instruction]:
        """Return the instructions to go on with, after a rest in which code may have been patched."""
        for chain in self._chains.values():
            chain.is_checked = False
        return self.with_spans if spans_are_wanted() else self.steps

    def _reserve(self, path: str, role: str = "node") -> int:
        self.steps.append(_end)
        self.places.append(Place(path, role))
        return len(self.steps) - 1

    def _graph(self, graph: Graph, folder: str, then: int, outermost: bool) -> int:
        wanted = "/" in folder and allows_spans(self.problem)  # Only a loop runs a node often.

        def joins(pair: tuple[str, Node]) -> bool:
            return wanted and can_join(pair[1])

        for joined, group in itertools.groupby(reversed(list(in_line(graph, folder))), joins):
            pcs = [then]
            nodes: list[Any] = []
            for path, node in group:
                pcs.insert(0, then := self._node(node, path, then, outermost))
                nodes.insert(0, node)
            if joined:
                self._chains[then] = Chain(nodes, self.problem, self.steps, pcs)
        return then

    def _node(self, node: Node, path: str, then: int, outermost: bool) -> int:
        pc = self._reserve(path)
        if isinstance(node, Operator):
            self.steps[pc] = self._build(node, then)
        elif isinstance(node, Loop):
            self.heads += [pc] * outermost
            tail = self._reserve(path, TAIL)
            body = self._graph(node.body, f"{path}/", tail, False)
            self.steps[pc] = _head(node, path, self._test(node.while_), body, then, outermost)
            self.steps[tail] = _tail(node, path, self._test(node.until), pc, then, outermost)
        elif isinstance(node, Branch):
            arms = {
                key: self._graph(arm, f"{path}/{node.prefix(key)}", then, outermost)
                for key, arm in node.bodies().items()
            }
            test, yes, no = self._call(node.condition), arms["then"], arms.get("otherwise", then)
            self.steps[pc] = lambda cursor, session: yes if test(cursor, session) else no
        elif isinstance(node, ForEach):
            self.steps[pc] = _for_each(
                node, path, self._graph(node.body, f"{path}/", END, False), then
            )
        return pc

    def _build(self, operator: Operator, then: int | None) -> Call:
        self.hands_over |= any(name.endswith(GIVEN) for name in operator.variables_written())
        self.plans |= any(
            read.name in ("horizon", "/horizon") for read in operator.variables_read()
        )
        return build_call(operator, self.problem, then)

    def _call(self, condition: Condition) -> Call:
        return self._build(as_operator(condition), None)

    def _test(self, condition: Condition | None) -> Call | None:
        return None if condition is None else self._call(condition)


def _end(cursor: Cursor, session: Host) -> int:
    session.evaluator.branch_ended()
    raise Yield


def _head(
    loop: Loop, path: str, test: Call | None, body: int, then: int, outermost: bool
) -> Instruction:
    times = loop.times

    def most(cursor: Cursor) -> int:
        limit = cursor.scope.get(times.name, times.default) if isinstance(times, Var) else times
        return check_integer("times", limit, 0)

    def head(cursor: Cursor, session: Host) -> int:
        if outermost and cursor.scope.vars.get("stop_reason"):
            ends = True
        else:
            ends = times is not None and cursor.passes.get(path, 0) >= (
                times if type(times) is int else most(cursor)
            )
        if not ends and test is not None:
            if outermost:
                session.test_limits()  # First, since the condition may draw a random number.
            ends = not test(cursor, session)
        if ends:
            cursor.passes.pop(path, None)
            return then
        if outermost:
            session.begin_generation()
        return body

    return head


def _tail(
    loop: Loop, path: str, test: Call | None, head: int, then: int, outermost: bool
) -> Instruction:
    counted = loop.times is not None

    def tail(cursor: Cursor, session: Host) -> int:
        if test is not None and test(cursor, session):
            cursor.pc = then
            cursor.passes.pop(path, None)
        else:
            cursor.pc = head
            if counted:
                cursor.passes[path] = cursor.passes.get(path, 0) + 1
        session.end_pass(outermost)  # The cursor has moved, in case a callback raises.
        return cursor.pc

    return tail


def _for_each(each: ForEach, path: str, body: int, then: int) -> Instruction:
    def fork_or_join(cursor: Cursor, session: Host) -> int:
        over = require(cursor.scope, each.over)
        if not isinstance(over, Scope):
            raise TypeError(f"ForEach needs a scope, but {each.over!r} is {type(over).__name__}.")
        if cursor.branches is None:
            scopes = _rows(over) if isinstance(over, Population) else over.children
            pairs = zip(scopes, branch_generators(cursor.rng, len(scopes)), strict=True)
            cursor.branches = [Cursor(body, scope, rng) for scope, rng in pairs]
            cursor.turn = 0
            session.evaluator.forked(cursor, path)
            raise Yield
        if isinstance(over, Population) and cursor.branches:
            rows: list[Any] = [branch.scope for branch in cursor.branches]
            over.vars = Population.merge(rows).vars
        cursor.branches = None
        return then

    return fork_or_join


def _rows(population: Population) -> list[Scope]:
    """Return each individual as a population of one, so that any operator can work on it."""
    rows: list[Scope] = [population.take(slice(i, i + 1)) for i in range(len(population))]
    for i, row in enumerate(rows):
        row.name, row.parent = f"{population.name}/{i}", population.parent
    return rows
