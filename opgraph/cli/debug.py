"""`opgraph debug`."""

import os
import re
from typing import Any

import attrs
import click

import opgraph as og
from opgraph.cli import execution, specs
from opgraph.cli.prompt import Prompt

debug_options = specs.together(
    click.option(
        "--break",
        "-b",
        "nodes",
        multiple=True,
        metavar="NODE",
        help="Set a breakpoint; repeatable.",
    ),
    click.option(
        "--window",
        type=execution.count,
        default=1000,
        show_default=True,
        help="How many steps can be taken back.",
    ),
    execution.seed_option,
    execution.limit_options,
    specs.objective_options,
)


@click.command("debug", no_args_is_help=True)
@click.argument(
    "words", nargs=-1, required=True, metavar="ALGORITHM PROBLEM | CHECKPOINT [PROBLEM]"
)
@debug_options
def command(words: tuple[str, ...], nodes: tuple[str, ...], window: int, **options: Any) -> None:
    """Open a new run, written as for `opgraph run`, or a checkpoint at a prompt.

    Type `help` there. A checkpoint is changed only by `save`. Loading one runs code from it.

    Commands can also be piped in. An EXPR is Python with the variables, their paths, np, scope and
    run. In `print` and `set`, a bare column such as quality is that of the population which the
    next node works on. A solution of a mixed space is shown by name, but in an EXPR it is a row of
    numbers, of which named(rows) makes the dict.

    \b
    At the prompt:
      print offspring/quality.min()
      break if named(solution)["layers"].max() > 6
      set offspring/0/solution = {"solver": "adam"}

    \b
    Examples:
      opgraph debug es mu=5 lam=20 Ackley n=3 --seed 1 --break mutate
      opgraph debug run.ckpt
    """
    run = debugged_run(words, options)
    paths = [run.bound_graph.path(node) for node in nodes]
    Prompt(run, og.DebugEngine(breakpoints=paths, window=window)).interact()


def debugged_run(words: tuple[str, ...], options: execution.Options) -> og.Run:
    """Return the new or saved run that the words describe, fit to be executed in this process."""
    if not is_checkpoint(words[0]):
        run = execution.new_run(words, options)
    elif options["seed"] is not None:
        raise click.UsageError("A checkpoint has its seed. Leave out --seed.")
    else:
        run = execution.saved_run(words, options)
    if run.on_failure.timeout is not None:
        click.echo("The time limit per evaluation is lifted: this process evaluates.", err=True)
        run.on_failure = attrs.evolve(run.on_failure, timeout=None)
    return run


def is_checkpoint(word: str) -> bool:
    """Tell a checkpoint's path from an algorithm."""
    if re.search(r"\.py($|:)", word):
        return False
    return os.path.isfile(word) or bool(re.search("[./]", word.partition("(")[0]))
