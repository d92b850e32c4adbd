"""`opgraph report`."""

from pathlib import Path

import click

from opgraph.base.text import printable


@click.command("report", no_args_is_help=True)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.option("--quick", is_flag=True, help="Report on the runs of the quick setting.")
@click.option(
    "--alpha",
    type=click.FloatRange(0, 1, min_open=True),
    default=0.01,
    help="The tests' level (0.01).",
)
@click.option(
    "-o", "--output", "target", metavar="FILE.html", help="By default report.html in the folder."
)
def command(folder: Path, quick: bool, alpha: float, target: str | None) -> None:
    """Write the results in a study's FOLDER as one HTML file, and print its path.

    The file holds tables, tests, plots and the algorithms' graphs, and needs no network. The study
    may still be running. None of its code is run.

    \b
    Example:
      opgraph report study-results -o study.html
    """
    if not folder.is_dir():
        raise click.UsageError(
            f"{str(folder)!r} is a file. Give the folder of the study's results, which "
            "`opgraph experiment` names when it ends."
        )
    from opgraph.report import write_report

    written = write_report(folder / "quick" if quick else folder, target, alpha=alpha)
    click.echo(printable(str(written)))
