"""`opgraph ui`."""

import os
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from opgraph.cli import specs
from opgraph.cli.debug import debug_options, debugged_run, is_checkpoint
from opgraph.specs.sources import find
from opgraph.ui.splicing.draft import Origin
from opgraph.ui.workbench import serve
from opgraph.ui.workspace import Workspace


@click.command("ui")
@click.argument("words", nargs=-1, metavar="[ALGORITHM PROBLEM | CHECKPOINT [PROBLEM] | STUDY]")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    help="Listen here; by default on a free one.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address, as for use through SSH.")
@debug_options
def command(
    words: tuple[str, ...],
    port: int,
    no_browser: bool,
    nodes: tuple[str, ...],
    window: int,
    **options: Any,
) -> None:
    """Open the workbench on a run as for `opgraph debug`, on a study's folder or file, or empty.

    It listens on 127.0.0.1 only. Whoever has the address that it prints can run code as you.

    \b
    Examples:
      opgraph ui os_es mu=40 rho=2 Ackley n=100 --evaluations 700000
      opgraph ui run.ckpt
      opgraph ui out/demo
    """
    workspace = Workspace(window=window)
    if words and not (len(words) == 1 and _is_study(words[0])):
        _open_run(workspace, words, options)
        for node in nodes:
            workspace.debugger.add_breakpoint(workspace.debugger.run.bound_graph.path(node), "")
    else:
        _refuse_options(["nodes", *options])
        if words:
            workspace.open_path(words[0])
    serve(workspace, port=port, browser=not no_browser, block=True)


def _is_study(word: str) -> bool:
    return os.path.isdir(word) or word.lower().endswith(".toml")


def _open_run(workspace: Workspace, words: tuple[str, ...], options: dict[str, Any]) -> None:
    run = debugged_run(words, options)
    if is_checkpoint(words[0]):
        # With another problem, the file is no longer the whole run.
        file = Path(words[0]).expanduser().absolute()
        workspace.open_run(run, Origin(checkpoint=None if words[1:] else file), file.name)
    else:
        spec, parameters = specs.with_algorithm(specs.split(words), options)[0]
        workspace.open_run(run, Origin(source=find("algorithms", spec).given(parameters)))


def _refuse_options(names: list[str]) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        name = str(option.name)
        if name in names and context.get_parameter_source(name) is not ParameterSource.DEFAULT:
            raise click.UsageError(
                f"{option.opts[0]} is for a run. Name an algorithm and a problem, or leave it out."
            )
