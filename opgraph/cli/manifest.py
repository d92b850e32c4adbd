"""`opgraph inspect`. A manifest is someone else's text, of any shape."""

from typing import Any

import click

from opgraph import read_journal, read_manifest
from opgraph.cli import journals, output, targets


@click.command("inspect", no_args_is_help=True)
@click.argument("path", metavar="CHECKPOINT|JOURNAL")
@click.option("--json", "as_json", is_flag=True, help="Print the manifest or the summary as JSON.")
@click.option("--csv", metavar="FILE", help="Write a journal's evaluations as a table.")
@click.option("--plot", metavar="FILE", help="Draw a journal's variables and workers.")
@click.option(
    "--variable", "variables", multiple=True, metavar="NAME", help="Draw only this one; repeatable."
)
def command(
    path: str, as_json: bool, csv: str | None, plot: str | None, variables: tuple[str, ...]
) -> None:
    """Verify a checkpoint and show what it holds, or summarise a journal, also while it grows.

    No code from the file runs.
    """
    if variables and plot is None:
        raise click.UsageError("--variable needs --plot FILE.")
    if not journals.is_journal(path):
        manifest = read_manifest(path)
        if csv is not None or plot is not None:
            raise ValueError(
                f"--csv and --plot need a journal, which {path!r} is not. `opgraph run --journal "
                "FILE` writes one, and `opgraph resume` takes these options for a checkpoint."
            )
        _checkpoint(manifest, as_json)
        return
    others = {"journal": path}
    table, picture = targets.csv_path(csv, others), targets.plot_path(plot, others)
    journal = read_journal(path)
    found = journals.summary(journal)
    output.show(output.strict_json(found) if as_json else journals.as_text(found))
    if table is not None:
        journal.to_csv(table)
    if picture is not None:
        journal.plot(picture, variables=variables or None)


def _checkpoint(manifest: dict[str, Any], as_json: bool) -> None:
    if as_json:
        click.echo(output.strict_json(manifest))
        return
    summary = manifest.get("summary")
    rows = {
        **(summary if isinstance(summary, dict) else {}),
        **{name: manifest.get(name) for name in ("saved", "format", "machine", "versions")},
        "holds_problem": "problem" in manifest["sections"],
        "pickled_code": manifest.get("code"),
    }
    output.show(output.table((k.replace("_", " ")[:30], _text(v)) for k, v in rows.items()))
    if rows.get("finished") is False:
        output.show("\nThis is the last save. Resuming adds the slow evaluations finished since.")


def _text(value: Any) -> str:
    if isinstance(value, dict):
        value = ", ".join(f"{key} {entry}" for key, entry in value.items()) or None
    if isinstance(value, list):
        value = "; ".join(map(str, value)) or None
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = "none" if value is None else str(value)
    return text if len(text) <= 300 else f"{text[:297]}..."
