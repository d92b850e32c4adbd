"""A run's graph under edits, each with the check's verdict and the line of Python that makes it."""

import functools
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from opgraph.base.errors import suggest
from opgraph.base.names import brief
from opgraph.changing import reloading
from opgraph.graph import Graph
from opgraph.graph.decorator import FunctionOperator
from opgraph.model.stop import OnFailure
from opgraph.run import Run, search_of
from opgraph.specs.sources import Source, build
from opgraph.ui import forms, spelling
from opgraph.ui.failures import message_of
from opgraph.ui.forms import Fields
from opgraph.ui.splicing import script

_KEPT_BY_RUNS = ("generation", "evaluations", "best_quality", "best_solution")


@attrs.frozen(kw_only=True)
class Origin:
    """What is known of how a run's graph was made.

    `lines` build it out of the graph `unspliced`, if it comes from a draft.
    """

    source: Source | None = None
    checkpoint: Path | None = None
    lines: tuple[str, ...] = ()
    unspliced: Graph | None = None


class Verdict(NamedTuple):
    """What the check says: `kind` is "fits", "warning" or "error"."""

    kind: str
    message: str


class Edit(NamedTuple):
    """A graph, the Python that makes it of the one before, and the check's verdict on it."""

    graph: Graph
    line: str
    verdict: Verdict


class Draft:
    """The run itself is left alone: a new graph gets a new run with the same settings."""

    def __init__(self, run: Run, origin: Origin) -> None:
        self.run, self.origin = run, origin
        self.edits: list[Edit] = []
        self.name, self._maker = script.maker_of(run.graph, origin.source) or ("", "")
        given = [name for name in search_of(run).variables if name not in _KEPT_BY_RUNS]
        scope = run.scope.copy()
        self._variables = {name: scope[name] for name in given if name in scope}
        self._variables |= search_of(run).first_values

    @property
    def graph(self) -> Graph:
        """The graph after all edits."""
        return self.edits[-1].graph if self.edits else self.run.graph

    @property
    def verdict(self) -> Verdict:
        """The check's verdict on that graph."""
        return self.edits[-1].verdict if self.edits else Verdict("fits", "")

    def settings(self) -> dict[str, Any]:
        """Return the arguments with which a new run repeats this one's conditions."""
        run, variables = self.run, dict(self._variables)
        horizon = variables.pop("horizon", None) or run.scope.get("horizon")
        further = {
            "on_failure": None if run.on_failure == OnFailure() else run.on_failure,
            "variables": variables or None,
            "history_every": None if run.history_every == 1 else run.history_every,
            "horizon": None if horizon == run.stop.evaluations else horizon,
        }
        given = {name: value for name, value in further.items() if value is not None}
        return {"seed": run.seed, "stop": run.stop, **given}

    def new_run(self, graph: Graph) -> Run:
        """Return a run of a graph at its start, under this run's conditions."""
        with warnings.catch_warnings(action="ignore"):  # The verdict has shown them.
            return Run(graph, self.run.problem, **self.settings())

    def fork(self, graph: Graph) -> Run:
        """Return a run that goes on from where this one stands, under that graph."""
        with warnings.catch_warnings(action="ignore"):
            return self.run.fork(graph=graph)

    def take_reloaded_edits(self, earlier: "Draft") -> None:
        """Take over another draft's edits, with the code that the files hold now."""
        graphs = reloading.reloaded([edit.graph for edit in earlier.edits])[0]
        for edit, graph in zip(earlier.edits, graphs, strict=True):
            self.edits.append(Edit(graph, edit.line, self._check(graph)))

    def edit(self, action: str, node: str, spec: str, fields: Fields) -> None:
        """Make an edit. One that the check refuses is kept, since the next may mend the graph."""
        actions: dict[str, Callable[[], tuple[Graph, str]]] = {
            "insert_before": lambda: self._put(action, node, spec, fields),
            "insert_after": lambda: self._put(action, node, spec, fields),
            "replace": lambda: self._put(action, node, spec, fields),
            "remove": lambda: (self.graph.remove(node), f"graph.remove({spelling.spell(node)})"),
            "configure": lambda: self._configure(node, fields),
            "splice": lambda: self._splice(spec, fields),
        }
        if action not in actions:
            raise ValueError(f"There is no edit {action!r}. {suggest(action, actions)}")
        if action != "splice" and not node:
            raise ValueError("Select a node in the graph first.")
        try:
            graph, code = actions[action]()
        except spelling.Unspellable as error:
            raise ValueError(
                str(error)
                or "No script could import that. Define it at the top of a file whose name no module "
                "has yet, and give it as file.py:name."
            ) from None
        self.edits.append(Edit(graph, f"graph = {code}", self._check(graph)))

    def undo(self) -> None:
        """Take the last edit back."""
        del self.edits[-1:]

    def as_origin(self) -> Origin:
        """Return the origin of a run of the edited graph."""
        lines, origin = self._lines(), self.origin
        return attrs.evolve(origin, lines=lines, unspliced=origin.unspliced or self.run.graph)

    def code(self) -> str:
        """Return the script that builds the edited graph and runs it."""
        lines = [*self._lines(), "", self._problem_line]
        if search_of(self.run).state.changes or search_of(self.run).pending:
            lines.append("# This starts afresh, whereas the open run was changed on its way.")
        return script.script(lines, self.settings(), self.origin.checkpoint)

    def _lines(self) -> tuple[str, ...]:
        return (*(self.origin.lines or [self._first_line]), *(edit.line for edit in self.edits))

    @functools.cached_property
    def _first_line(self) -> str:
        return f"graph = {self._maker or script.spelt_or_saved('graph', self.run.graph)}"

    @functools.cached_property
    def _problem_line(self) -> str:
        return f"problem = {script.spelt_or_saved('problem', self.run.problem)}"

    def _check(self, graph: Graph) -> Verdict:
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                Run(graph, self.run.problem, **self.settings())
            except Exception as error:
                return Verdict("error", message_of(error))
        return Verdict("warning" if caught else "fits", "\n".join(str(w.message) for w in caught))

    def _put(self, method: str, anchor: str, spec: str, fields: Fields) -> tuple[Graph, str]:
        node = build(forms.source("operators", spec, fields))
        texts = [spelling.spell(anchor), spelling.spell(node)]
        return getattr(self.graph, method)(anchor, node), spelling.call(
            f"graph.{method}", texts, {}
        )

    def _configure(self, path: str, fields: Fields) -> tuple[Graph, str]:
        node: Any = self.graph[path]
        maker = node.function if isinstance(node, FunctionOperator) else type(node)
        changes = forms.given(Source(path, maker, {}), fields).arguments
        if not changes:
            raise ValueError("Change one of the settings first.")
        if isinstance(node, FunctionOperator):
            on = {"on": changes.pop("on")} if "on" in changes else {}
            changes = {"parameters": {**node.parameters, **changes}, **on}
        name, keywords = spelling.spell(path), {k: spelling.spell(v) for k, v in changes.items()}
        evolved = spelling.call("attrs.evolve", [f"graph[{name}]"], keywords)
        graph = self.graph.replace(path, attrs.evolve(node, **changes))
        return graph, spelling.call("graph.replace", [name, evolved], {})

    def _splice(self, spec: str, fields: Fields) -> tuple[Graph, str]:
        source = forms.source("splices", spec, fields)
        further = forms.value_of(f"[{fields.get('*', '')}]")
        graph = source.thing(self.graph, *further, **source.arguments)
        if not isinstance(graph, Graph):
            raise TypeError(f"{spec} must return a graph, but gives {brief(graph)}.")
        return graph, script.call_of(source, "graph", *map(_member, further))


def _member(value: object) -> str:
    """Spell a further argument of a combinator: a graph, or a pair of a graph and its limit."""
    if isinstance(value, tuple) and len(value) > 1:
        return spelling.call("", map(_member, value), {})
    maker = script.maker_of(value, None) if isinstance(value, Graph) else None
    return maker[1] if maker else spelling.spell(value)
