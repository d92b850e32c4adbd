"""`opgraph inspect`. A manifest is someone else's text, of any shape."""

from typing import Any

import click

from opgraph import read_manifest
from opgraph.cli import output


@click.command("inspect", no_args_is_help=True)
@click.argument("path", metavar="CHECKPOINT")
@click.option("--json", "as_json", is_flag=True, help="Print the whole manifest as JSON.")
def command(path: str, as_json: bool) -> None:
    """Verify a checkpoint and show what it holds. No code from the file runs."""
    manifest = read_manifest(path)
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


def _text(value: Any) -> str:
    if isinstance(value, dict):
        value = ", ".join(f"{key} {entry}" for key, entry in value.items()) or None
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = "none" if value is None else str(value)
    return text if len(text) <= 300 else f"{text[:297]}..."
