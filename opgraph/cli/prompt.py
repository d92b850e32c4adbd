"""The debugger's prompt. The first line of a command's docstring is its usage."""

import cmd
import contextlib
import inspect
import re
import sys
import warnings
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import Any

import attrs

import opgraph as og
from opgraph.base.errors import MissingVariable, suggest
from opgraph.base.text import printable
from opgraph.cli import errors, execution, findings, output, specs, views
from opgraph.engines.debug import expressions
from opgraph.engines.debug.breakpoints import Trigger, known_variables
from opgraph.engines.debug.step import describe
from opgraph.persistence import saving
from opgraph.run import search_of

ALIASES = {
    "s": "step", "n": "next", "o": "out", "r": "out", "return": "out", "c": "continue",
    "b": "break", "clear": "delete", "l": "graph", "list": "graph", "w": "stack", "where": "stack",
    "bt": "stack", "p": "print", "h": "help", "q": "quit", "exit": "quit", "EOF": "quit",
}  # fmt: skip
_REPEATED = ("step", "next", "out", "back", "continue", "until")


class Prompt(cmd.Cmd):
    """Reads commands, and moves one run with a debug engine."""

    prompt = "(opgraph) "

    def __init__(self, run: og.Run, engine: og.DebugEngine) -> None:
        super().__init__()
        self.run, self.engine = run, engine

    def interact(self) -> None:
        """Show where the run stands, and obey commands until `quit` or the end of the input."""
        with contextlib.suppress(ImportError):
            import readline

            readline.set_completer_delims(" \t=()[],'\"<>+*")
            if "libedit" in (readline.__doc__ or ""):
                readline.parse_and_bind("bind ^I rl_complete")
        self.do_graph("")
        output.show(f"\n{views.position(self.run)}\nType `help` for the commands.")
        while True:
            try:
                self.cmdloop()
            except KeyboardInterrupt:
                output.show("")
            else:
                return

    def do_step(self, text: str) -> None:
        """step [N]
        Execute the next node, or enter it if it is a block."""
        self._repeat(self.engine.step, text)

    def do_next(self, text: str) -> None:
        """next [N]
        Execute the next node whole, also if it is a block."""
        self._repeat(self.engine.step_over, text)

    def do_out(self, text: str) -> None:
        """out
        Execute the rest of the current block."""
        self._repeat(self.engine.step_out, text)

    def do_back(self, text: str) -> None:
        """back [N]
        Undo the last step. Going on replays, unless you edit."""
        undone = [s.node for _ in range(_times(text)) if (s := self.engine.step_back(self.run))]
        if len(undone) < _times(text):
            output.show(f"Went back {len(undone):,} steps; no earlier one is recorded.")
        output.show(views.position(self.run))

    def do_continue(self, text: str) -> None:
        """continue
        Go on to a breakpoint or the end. Ctrl-C pauses."""
        if not self.run.finished:
            self.run.execute(self.engine)
        self._arrive(None)

    def do_until(self, text: str) -> None:
        """until NODE [if EXPR]
        Continue, with a breakpoint for this once."""
        self.engine.breakpoints.append(self._breakpoint("node", text))
        try:
            self.do_continue("")
        finally:
            self.engine.breakpoints.pop()

    def do_break(self, text: str) -> None:
        """break [NODE] [if EXPR]
        Pause before a node, or as EXPR turns true. Alone: list them."""
        if text:
            self.engine.breakpoints.append(self._breakpoint("node", text))
        rows = [(i, _label(point)) for i, point in enumerate(self.engine.breakpoints, 1)]
        output.show(output.table(rows) or "There are no breakpoints.")

    def do_watch(self, text: str) -> None:
        """watch PATH [if EXPR]
        Pause after a step that changes a variable."""
        self.engine.breakpoints.append(self._breakpoint("changes", text))
        self.do_break("")

    def do_delete(self, text: str) -> None:
        """delete [N]
        Remove breakpoint number N, or all."""
        points = self.engine.breakpoints
        if text and not (text.isdecimal() and 1 <= int(text) <= len(points)):
            raise ValueError(f"There is no breakpoint {text}. `break` lists their numbers.")
        del points[slice(int(text) - 1, int(text)) if text else slice(None)]
        self.do_break("")

    def do_graph(self, text: str) -> None:
        """graph
        Show the graph: -> is the next node, * a breakpoint."""
        output.show(views.graph(self.run, self.engine.breakpoints))

    def do_stack(self, text: str) -> None:
        """stack
        Show the blocks that the run is in."""
        output.show(views.stack(self.run))

    def do_scope(self, text: str) -> None:
        """scope [PATH]
        Show the scope tree, or a part of it."""
        branch = expressions.current_scope(self.run)
        if text:
            self.do_print(text)
        else:
            space = self.run.problem.space
            output.show(views.value(self.run.scope, space))
            if branch is not self.run.scope:
                output.show(f"\nThe current branch:\n{views.value(branch, space)}")

    def do_print(self, text: str) -> None:
        """print PATH | EXPR
        Show a variable, or a Python expression over the variables."""
        found = expressions.evaluate(self.run, _required(text, "print PATH | EXPR"))
        output.show(views.value(found, self.run.problem.space, text))

    def do_set(self, text: str) -> None:
        """set PATH = EXPR
        Change a variable, a column or a row's entry."""
        path, _, expression = map(str.strip, text.partition("="))
        if not expression or re.search(r"[\s\[\]()]|\w\.\w", path):
            raise ValueError("Write: set PATH = EXPR, with a path such as population/0/solution.")
        path = _required(path, "set PATH = EXPR")
        note = "" if path in expressions.home(self.run, path) else "  (a new variable)"
        new = expressions.evaluate(self.run, expression)
        with warnings.catch_warnings(action="always", category=UserWarning):
            full = expressions.assign(self.run, path, new)
        shown = describe(expressions.home(self.run, path)[path], path, self.run.problem.space)
        output.show(printable(f"{full} = {shown}{note}"))

    def do_last(self, text: str) -> None:
        """last
        Show what the last step read, wrote, added and removed."""
        step = self.engine.last_step(self.run)
        output.show("No step is recorded." if step is None else repr(step))

    def do_result(self, text: str) -> None:
        """result
        Show what the run has found so far."""
        output.show(findings.as_text(self.run.result, search_of(self.run).causes.counts()))

    def do_limit(self, text: str) -> None:
        """limit [NAME=VALUE]...
        Show or change the limits: evaluations=5000 target=none."""
        named = specs.split(["limit", *text.split()])
        specs.expect(named[1:], 0, wanted="limits such as evaluations=5000")
        if named[0].parameters:
            self.run.stop = attrs.evolve(self.run.stop, **named[0].parameters)
        output.show(repr(self.run.stop))

    def do_save(self, text: str) -> None:
        """save FILE
        Write a checkpoint."""
        target = og.Checkpoint(_required(text.strip("'\""), "save FILE")).path
        search = search_of(self.run)
        with saving.claimed(target, search), saving.sparing_others(target, search):
            self.run.save(target)
        output.show(printable(f"Saved in {target}."))

    def do_help(self, text: str) -> None:
        """help [COMMAND]
        Show this."""
        names = [name[3:] for name in vars(Prompt) if name.startswith("do_")]
        if text and ALIASES.get(text, text) not in names:
            raise ValueError(f"There is no command {text!r}. {suggest(text, names)}")
        rows = []
        for name in [ALIASES.get(text, text)] if text else names:
            usage, _, line = str(inspect.getdoc(getattr(self, f"do_{name}"))).partition("\n")
            rows.append((next((a for a, n in ALIASES.items() if n == name), ""), usage, line))
        output.show(output.table(rows))
        if not text:
            output.show(
                "\nTab completes. An empty line repeats a move. EXPR may use np, scope, run, named."
            )

    def do_quit(self, text: str) -> bool:
        """quit
        Leave, without saving."""
        return True

    def precmd(self, line: str) -> str:
        """Echo the line if no terminal has, so that a script's output reads like a dialogue."""
        if line == "EOF" or not sys.stdin.isatty():
            output.show("" if line == "EOF" else printable(line))
        return line

    def parseline(self, line: str) -> tuple[str | None, str | None, str]:
        """Expand short names."""
        name, text, line = super().parseline(line)
        return ALIASES.get(name or "", name), text, line

    def onecmd(self, line: str) -> bool:
        """Obey a command. No error ends the prompt, or loses the run."""
        try:
            return super().onecmd(line)
        except KeyboardInterrupt:
            output.show(f"\nInterrupted.\n{views.position(self.run)}")
        except SyntaxError as error:
            output.show(printable(f"Error: cannot read {line.strip()!r}: {error.msg}."))
        except Exception as error:
            advice = "`limit evaluations=10000`, or set a breakpoint"
            output.show(errors.explain(error).replace("--evaluations 10000", advice))
            if isinstance(error, og.NodeError):
                output.show(views.position(self.run))
        return False

    def emptyline(self) -> bool:
        """Repeat the last command if it moved the run."""
        return self.parseline(self.lastcmd)[0] in _REPEATED and self.onecmd(self.lastcmd)

    def default(self, line: str) -> None:
        """Take what is no command as an expression."""
        word = line.split()[0]
        try:
            self.do_print(line)
        except (MissingVariable, SyntaxError):
            near = get_close_matches(word, self.completenames(""), 1)
            if not near or word in known_variables(self.run):
                raise
            raise ValueError(f"There is no command {word!r}. Did you mean {near[0]!r}?") from None

    def completedefault(self, *arguments: Any) -> list[str]:
        """Complete a node or a variable, whichever the command takes at this point."""
        start, line = arguments[:2]
        name, scope = self.parseline(line)[0], expressions.current_scope(self.run)
        names: Iterable[str] = [*views.paths(scope), *views.paths(self.run.scope)]
        if name in ("break", "until") and " if " not in line:
            graph = self.run.bound_graph
            names = [*(p.rpartition("/")[2] for p in graph), *(graph if "/" in start else ())]
        elif name in ("break", "until", "watch"):
            names = [*names, *known_variables(self.run)]
        elif name == "limit":
            names = [f"{limit}=" for limit in attrs.fields_dict(og.Stop)]
        return sorted({n for n in names if n.startswith(start) and n.isprintable()})

    def _breakpoint(self, field: str, text: str) -> og.Breakpoint:
        where, _, condition = map(str.strip, f" {text}".partition(" if "))
        _required(where or condition, "a node, a variable or `if EXPR` after the command")
        when = expressions.function(self.run, condition) if condition else None
        point = og.Breakpoint(when=when, **{field: where or None})
        Trigger(point, self.run)  # This refuses what could never fire.
        return point

    def _repeat(self, move: Callable[[og.Run], og.Step | None], text: str) -> None:
        step = None
        for _ in range(_times(text)):
            step = move(self.run) or step
            if self.run.finished or self.engine.hit(self.run):
                break
        self._arrive(step)

    def _arrive(self, step: og.Step | None) -> None:
        hit = None if self.run.finished else self.engine.hit(self.run)
        if step is None and hit is not None and hit.node is None:
            step = self.engine.last_step(self.run)  # The step that set it off.
        lines = [
            *([repr(step)] if step else []),
            *([printable(f"Breakpoint: {_label(hit)}")] if hit else []),
            views.position(self.run),
            *([printable(repr(self.run.result))] if self.run.finished else []),
        ]
        output.show("\n".join(lines))


def _label(point: og.Breakpoint) -> str:
    watch = point.changes and f"watch {point.changes}"
    return " ".join(filter(None, (point.node, watch, point.when and f"if {point.when.__name__}")))


def _times(text: str) -> int:
    if (times := execution.count(text or "1")) < 1:
        raise ValueError(f"The number of steps must be at least 1, not {times}.")
    return times


def _required(text: str, usage: str) -> str:
    if not text:
        raise ValueError(f"Write: {usage}.")
    return text
