"""When consecutive nodes become spans, and what happens where those do not apply."""

import copy
import math
import pickle
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from opgraph.base.lazy import LazyModule
from opgraph.base.names import is_builtin
from opgraph.base.validation import Var
from opgraph.graph.operator import Operator, settings_of
from opgraph.model.admission import is_builtin_space
from opgraph.model.problem import Problem, from_signal_handler
from opgraph.model.scope import Population
from opgraph.model.spaces import Binary, Integer, Permutation, Real, Space
from opgraph.runtime.host import Host, Instruction
from opgraph.runtime.operator_call import is_plain
from opgraph.runtime.spans.switch import tracer
from opgraph.runtime.spans.trace import PROBLEM_FACTS
from opgraph.runtime.state import Cursor

if TYPE_CHECKING:
    from opgraph.runtime.spans import bindings, tree
else:
    bindings = LazyModule("opgraph.runtime.spans.bindings")
    tree = LazyModule("opgraph.runtime.spans.tree")

#: A pass is traced after this many that ran node by node, which cost about as much as tracing does.
PATIENCE = 100
#: A span with more kinds of pass is cut in two, and one that has been traced so often stays as it is.
_MOST_PATHS, _MOST_TRACES = 16, 40
_MOST_SHARED, _LARGEST_KEY = 128, 100_000
_DATA = (str, int, float, np.ndarray, np.generic)
_SHARED_SPACES = (Real, Integer, Binary, Permutation)
_shared: dict[bytes, "Plan"] = {}


def allows_spans(problem: Problem) -> bool:
    """Tell whether operators run none of a user's code through the problem or its space."""
    return type(problem).costs is Problem.costs and is_builtin_space(problem.space)


def can_join(node: object) -> bool:
    """Tell whether a node runs only built-in code, which may be repeated without anyone noticing."""
    return (
        isinstance(node, Operator)
        and not {"run", "_session"} & {read.name for read in node.inputs()}
        and _is_ours(node)
        and is_plain(node)
    )


def _is_ours(value: object) -> bool:
    if value is None or isinstance(value, _DATA):
        return True
    if isinstance(value, Operator):
        return is_builtin(type(value)) and _is_ours(settings_of(value))
    if isinstance(value, Mapping):
        return _is_ours(list(value.values()))
    if isinstance(value, tuple | list):
        return all(map(_is_ours, value))
    return isinstance(value, Var) and _is_ours(value.default)


def _never(*_: object) -> bool:
    return False


class Span:
    """The nodes from `start` to before `stop` of a chain."""

    def __init__(self, start: int, stop: int, patience: float) -> None:
        self.start, self.stop, self.patience, self.traces = start, stop, patience, 0
        self.function: Callable[..., bool] = _never
        self.tree: tree.Tree | None = None


class Plan:
    """How a chain is cut into spans. `space` is the one that their constants belong to."""

    def __init__(self, operators: Sequence[Operator], space: Space) -> None:
        self.operators, self.space, self._lock = operators, space, threading.Lock()
        self.spans = [Span(0, len(operators), PATIENCE)]
        self._bindings: bindings.Bindings | None = None

    def forget_if_changed(self) -> None:
        """Start anew if a patch has come or gone since the spans were traced."""
        if (traced := self._bindings) is not None and not traced.hold():
            self.spans, self._bindings = [Span(0, len(self.operators), PATIENCE)], None

    def learn(self, span: Span, **arguments: Any) -> None:
        """Trace the pass that is about to run, or else cut the span. One thread does so at a time."""
        if self._lock.acquire(blocking=False):
            try:
                self.forget_if_changed()
                if span in self.spans:
                    self._learn(span, arguments)
            finally:
                self._lock.release()

    def _learn(self, span: Span, arguments: dict[str, Any]) -> None:
        if (reached := self._bindings) is None:
            reached = bindings.Bindings([*self.operators, self.space, Problem, Population])
            self._bindings = reached
        if reached.are_patched:
            span.patience = math.inf
            return
        start, stop = span.start, span.stop
        span.tree = span.tree or tree.Tree(self.operators[start:stop])
        if (stuck := span.tree.grow(**arguments)) is not None:
            at = start + stuck
            pieces = [Span(start, at, 0), Span(at, at + 1, math.inf), Span(at + 1, stop, 0)]
        elif len(span.tree.paths) > _MOST_PATHS and stop - start > 1:
            at = (start + stop) // 2
            pieces = [Span(start, at, 0), Span(at, stop, 0)]
        else:
            span.function, span.traces = span.tree.function(), span.traces + 1
            span.patience = (
                PATIENCE * (1 + span.traces // 8) if span.traces < _MOST_TRACES else math.inf
            )
            return
        spans = [
            *(s for s in self.spans if s is not span),
            *(p for p in pieces if p.start < p.stop),
        ]
        self.spans = sorted(spans, key=lambda each: each.start)


def _plan_for(operators: Sequence[Operator], problem: Problem) -> Plan:
    """Return the plan of an earlier run, so that many short runs are traced once."""
    plan = Plan(operators, problem.space)
    if not is_builtin(type(problem)) or type(plan.space) not in _SHARED_SPACES:
        return plan
    key = pickle.dumps((operators, type(problem), [getattr(problem, f) for f in PROBLEM_FACTS]))
    if len(_shared) >= _MOST_SHARED:
        _shared.clear()
    return _shared.setdefault(key, plan) if len(key) <= _LARGEST_KEY else plan


class Chain:
    """Consecutive nodes as one `instruction`. `pcs` are their own, and the one that follows."""

    def __init__(
        self,
        operators: Sequence[Operator],
        problem: Problem,
        steps: list[Instruction],
        pcs: Sequence[int],
    ) -> None:
        self._operators, self._problem, self._steps, self._pcs = operators, problem, steps, pcs
        self._plan: Plan | None = None
        #: Whether a patch has been looked for since the run last stood still.
        self.is_checked = False

    def instruction(self, cursor: Cursor, session: Host) -> int:
        """Carry out all the nodes, unless an alert comes between or a tracer must see each."""
        pcs, plan = self._pcs, self._plan
        if tracer():
            return self._steps[pcs[0]](cursor, session)
        if plan is None or not self.is_checked:
            plan = self._checked_plan()
        problem = self._problem
        for span in plan.spans:
            try:
                if span.function(cursor.scope, cursor.rng, session, problem):
                    continue
            except BaseException as error:
                cursor.pc = pcs[span.start]
                if not isinstance(error, Exception) or from_signal_handler(error):
                    raise
                if self._singly(span, cursor, session):  # The node at fault raises it again.
                    return cursor.pc
                span.function, span.patience = _never, math.inf
                warnings.warn(
                    f"A span of nodes failed, so they run singly: {error!r}", RuntimeWarning, 1
                )
                continue
            cursor.pc, span.patience = pcs[span.start], span.patience - 1
            if span.patience < 0:
                plan.learn(
                    span, scope=cursor.scope, rng=cursor.rng, session=session, problem=problem
                )
            if self._singly(span, cursor, session):
                return cursor.pc
        return pcs[-1]

    def _checked_plan(self) -> Plan:
        if self._plan is None:
            self._plan = _plan_for(self._operators, self._problem)
            if self._plan.space is not self._problem.space:
                self._problem = copy.copy(self._problem)
                self._problem.space = self._plan.space
        self._plan.forget_if_changed()
        self.is_checked = True
        return self._plan

    def _singly(self, span: Span, cursor: Cursor, session: Host) -> bool:
        """Run a span node by node, and tell whether an alert came between."""
        cursor.pc, steps = self._pcs[span.start], self._steps
        for _ in range(span.start, span.stop):
            cursor.pc = steps[cursor.pc](cursor, session)
            if session.alert:
                return True
        return False
