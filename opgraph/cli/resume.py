"""`opgraph resume`."""

from typing import Any

import attrs
import click

import opgraph as og
from opgraph.cli import execution, journals, specs
from opgraph.run import search_of


@click.command("resume", no_args_is_help=True)
@click.argument("path", metavar="CHECKPOINT")
@click.argument("words", nargs=-1, metavar="[PROBLEM [NAME=VALUE]...]")
@click.option("--graph", metavar="'ALGORITHM [NAME=VALUE]...'", help="Go on under this algorithm.")
@click.option("--problem", metavar="'PROBLEM [NAME=VALUE]...'", help="The same as PROBLEM.")
@execution.values_option
@click.option(
    "--reload/--no-reload",
    default=None,
    help="Take your code from its files, or keep the saved one.",
)
@execution.limit_options
@execution.execution_options
@specs.objective_options
def command(path: str, words: tuple[str, ...], **options: Any) -> None:
    """Continue the run in a checkpoint, and go on saving to the same file.

    Limits count from the run's start. Those given replace the saved ones of the same name, and
    lift the one that ended the run. A PROBLEM takes the place of the saved objective, and
    may have other bounds. A new graph takes over at the end of the current generation.

    Loading a checkpoint runs code from it: resume only files that you trust.

    The failure policy is saved, and a journal goes on being written, but --workers and the
    checkpoint interval must be given again. A new objective takes its bounds, settings and
    NAME=VALUE arguments from the saved problem, if that can be loaded.

    \b
    Examples:
      opgraph resume run.ckpt --evaluations 2e6
      opgraph resume run.ckpt model.py:repaired_cost --values redo
      opgraph resume run.ckpt --graph 'cma_es sigma=0.1' --evaluations 5000
      opgraph resume run.ckpt --reload
    """
    if journals.is_journal(path):
        raise ValueError(
            f"{path!r} is a journal, not a checkpoint. Repeat the command that wrote it, which "
            "replays its evaluations and then goes on."
        )
    options["checkpoint"] = options["checkpoint"] or path
    options["without_problem"] |= "problem" not in og.read_manifest(path)["sections"]

    def make() -> og.Run:
        run = execution.saved_run([path, *words], options)
        if run.finished and (reason := search_of(run).state.reason) in attrs.fields_dict(og.Stop):
            click.echo(f"The run is finished. Extend it with a new --{reason}.", err=True)
        return run

    execution.execute(make, words, options)
