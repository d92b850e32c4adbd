"""`opgraph experiment`."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from opgraph.base.text import printable, quoted
from opgraph.base.validation import check_integer
from opgraph.base.writing import export_text
from opgraph.cli import output
from opgraph.cli.errors import FAILED, INTERRUPTED
from opgraph.cli.exits import unfinished
from opgraph.cli.stdout import results_only
from opgraph.experiments import Experiment, Results, StudyWarning, Table
from opgraph.experiments.analysis.results import TABLES
from opgraph.experiments.analysis.table import FORMATS

_POSITIVE = click.FloatRange(0, min_open=True)
_ABOUT_STORED_RUNS = ("retry", "rerun_older", "rerun_changed", "accept_changed")
_ENDED = (
    "Error: your code ended the process before the study had finished. In the files that it names, "
    'put such calls under `if __name__ == "__main__":`.'
)


@click.command("experiment", no_args_is_help=True)
@click.argument("study", metavar="STUDY.toml|FOLDER", type=click.Path(exists=True, path_type=Path))
@click.option("--quick", is_flag=True, help="Use the file's quick setting, and its own folder.")
@click.option("--check", is_flag=True, help="Check the file and list its runs, but run nothing.")
@click.option("--retry", is_flag=True, help="Try the failed runs again.")
@click.option("--rerun-older", is_flag=True, help="Redo the runs that another release has made.")
@click.option("--rerun-changed", is_flag=True, help="Redo the runs whose code you have changed.")
@click.option("--accept-changed", is_flag=True, help="Keep the runs whose code you have changed.")
@click.option("--folder", metavar="FOLDER", help="Keep the results here, not where the file says.")
@click.option("--workers", type=click.IntRange(1), help="Local processes; by default one per core.")
@click.option("--dask", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@click.option(
    "--checkpoint-seconds", type=_POSITIVE, default=60.0, help="How often runs are saved (60)."
)
@click.option("--table", type=click.Choice(TABLES), default="summary", help="What to print.")
@click.option(
    "--alpha",
    type=click.FloatRange(0, 1, min_open=True),
    default=0.01,
    help="The tests' level (0.01).",
)
@click.option(
    "--format",
    "style",
    type=click.Choice(list(FORMATS.values())),
    help="By default text, or what the suffix of --output says.",
)
@click.option(
    "-o",
    "--output",
    "target",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the table to a file.",
)
@click.option("--quiet", is_flag=True, help="Show no progress.")
def command(study: Path, target: Path | None, style: str | None, **options: Any) -> None:
    """Run the study in a TOML file and print a table of its results.

    The same command resumes a study that was interrupted, and runs only what is new in one that
    was edited. Given a study's folder, it runs nothing and prints the table, also while the study
    is under way. The exit code is 1 if runs have failed, and 0 only once all have finished.

    While CSV, Markdown or LaTeX goes to standard output, all that your code and its subprocesses
    print goes to standard error.

    \b
    Examples:
      opgraph experiment study.toml --workers 8
      opgraph experiment study-results --table scores -o scores.tex
    """
    style = _style(style, target)
    if study.is_dir():
        for name in ("check", *_ABOUT_STORED_RUNS, "folder", "workers", "dask"):
            if options[name]:
                flag = name.replace("_", "-")
                raise click.UsageError(f"--{flag} needs the study's TOML file, not its folder.")
        results = Results(study / "quick" if options["quick"] else study)
        for warning in results.warnings:
            _warn(warning)
        _write(results.table(options["table"], alpha=options["alpha"]), style, target, output.show)
        return

    if options["workers"] and options["dask"]:
        raise click.UsageError("Give either --workers or --dask.")
    if options["rerun_changed"] and options["accept_changed"]:
        raise click.UsageError("Give either --rerun-changed or --accept-changed.")
    check_integer("workers", options["workers"] or 1)
    is_exclusive = style != "text" and target is None
    with results_only(is_exclusive) as echo, unfinished(_ENDED):
        show = echo if is_exclusive else output.show
        experiment = Experiment.from_file(study, quick=options["quick"], folder=options["folder"])
        if options["check"]:
            _write(experiment.plan(), style, target, show)
            return
        results = _run(experiment, options)
        folder = printable(quoted(str(results.folder)))
        click.echo(f"{len(results.runs):,} runs are finished in {folder}.", err=True)
        _write(results.table(options["table"], alpha=options["alpha"]), style, target, show)
    if failures := results.failures:
        first = failures[0]
        lines = [
            f"Repetition {first.repetition} of {first.algorithm} on {first.problem} has failed:",
            *first.traceback.splitlines(),
            f"Failed runs: {len(failures):,}. List them with --table failures, and try them again "
            "with --retry. Until then they stay failed, even if you have repaired the code.",
        ]
        click.echo("\n".join(map(printable, lines)), err=True)
    if failures or results.pending:
        raise SystemExit(FAILED)


def _style(style: str | None, target: Path | None) -> str:
    """Settle the format, and refuse a target that would fail only after the study."""
    if target is None:
        return style or "text"
    if not target.parent.is_dir():
        raise click.UsageError(f"There is no folder {str(target.parent)!r} for --output.")
    if style is None and target.suffix.lower() not in FORMATS:
        raise click.UsageError(f"Let --output end in {', '.join(FORMATS)}, or give a --format.")
    return style or FORMATS[target.suffix.lower()]


def _run(experiment: Experiment, options: dict[str, Any]) -> Results:
    with warnings.catch_warnings(), _cluster(options["dask"]) as client:
        warnings.simplefilter("always", StudyWarning)
        warnings.showwarning = lambda message, *_, **__: _warn(str(message))
        try:
            return experiment.run(
                workers=options["workers"],
                executor=client,
                **{name: options[name] for name in _ABOUT_STORED_RUNS},
                checkpoint_seconds=options["checkpoint_seconds"],
                progress=not options["quiet"],
            )
        except KeyboardInterrupt:
            click.echo("Interrupted. The same command goes on from here.", err=True)
            raise SystemExit(INTERRUPTED) from None


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            '--dask needs Dask. Run pip install ".[dask]" in a clone of opgraph.'
        ) from error
    with Client(address) as client:
        yield client


def _warn(message: str) -> None:
    click.echo(f"Warning: {printable(message)}", err=True)


def _write(table: Table, style: str, target: Path | None, show: Callable[[str], None]) -> None:
    text = getattr(table, f"to_{style}")()
    if target is None:
        show(text.rstrip("\n"))
    else:
        export_text(target, text)
