"""`opgraph run`."""

from typing import Any

import click

from opgraph.cli import execution, specs


@click.command("run", no_args_is_help=True)
@click.argument("words", nargs=-1, metavar="[ALGORITHM [NAME=VALUE]...] PROBLEM [NAME=VALUE]...")
@execution.seed_option
@click.option(
    "--journal", metavar="FILE", help="Record every evaluation here, and pay for none twice."
)
@execution.values_option
@execution.limit_options
@execution.execution_options
@specs.objective_options
def command(words: tuple[str, ...], **options: Any) -> None:
    """Run an algorithm on a problem; by default `auto`, which chooses one.

    Both are a name from `opgraph list`, or file.py:name. The problem may also be your own
    objective, a .toml file that describes it, or cities in a .tsp, .atsp, .vrp or .csv file.

    The first limit that is reached ends the run. A bound of inf is open, and needs --initial. For
    several objectives, write 'maximize=[true,false]'. --timeout starts a worker if there is none.
    Under --on-failure worst, the first failure is shown at once unless --quiet is given, and the
    causes are counted below the result. --plot needs matplotlib. The progress bar shows only on a
    terminal.

    --json prints one object with the names of og.Result, and `errors` with the causes of this
    command's failures. NaN and infinity become null, and whatever the objective prints goes to
    standard error.

    \b
    Examples:
      opgraph run model.py:cost --bounds -5:5 -n 10 --evaluations 1e4
      opgraph run problem.toml batch=8 --evaluations 500 --workers 8 --journal run.journal
      opgraph run os_es mu=40 crossover=AverageCrossover Ackley n=100 --seconds 10
      opgraph run --command './simulate {x}' --bounds bounds.csv --evaluations 500
      opgraph run ga berlin52.tsp --generations 500 --checkpoint tour.ckpt
    """
    execution.execute(lambda: execution.new_run(words, options), words, options)
