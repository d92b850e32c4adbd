"""The `opgraph` command. Each subcommand is `command` in a module that is imported on use."""

import importlib
from typing import Any

import click

from opgraph.base.errors import suggest
from opgraph.base.versions import __version__
from opgraph.cli.errors import reported

#: The module and the line of help of each command.
COMMANDS = {
    "run": ("run", "Run an algorithm on a problem."),
    "resume": ("resume", "Continue or extend the run in a checkpoint."),
    "inspect": ("manifest", "Show what a checkpoint or a journal holds, without running code."),
    "debug": ("debug", "Step through a new run or a checkpoint."),
    "ui": ("ui", "Watch, step through and splice a run, or follow a study, in a browser."),
    "list": ("catalogue", "List the algorithms, operators and problems."),
    "graph": ("graph", "Print an algorithm as text, Mermaid or DOT."),
    "experiment": ("experiment", "Run or resume a study of many runs."),
    "report": ("report", "Compare the runs of a study."),
    "compile": ("warming", "Fill the cache of compiled kernels."),
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"There is no command {cmd_name!r}. {suggest(cmd_name, COMMANDS)}")
        module = importlib.import_module(f"{__name__}.{COMMANDS[cmd_name][0]}")
        command: click.Command = module.command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        with reported(ctx.params["traceback"]):
            return super().invoke(ctx)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="opgraph")
@click.option("--traceback", is_flag=True, help="Show the full traceback of any error.")
def main(traceback: bool) -> None:
    """Metaheuristics as graphs of small operators.

    An algorithm or a problem is followed by its parameters, as NAME=VALUE. `python -m opgraph` is
    the same program.

    \b
    For example:
      opgraph run es mu=10 lam=100 Ackley n=20 --evaluations 100000

    \b
    Exit codes:
      0         Done.
      1         The run failed, or your code raised.
      2         Bad input, explained on one line. --traceback shows where it was found.
      130, 143  Ctrl-C; SIGTERM with a checkpoint. The result so far is printed.
    """
