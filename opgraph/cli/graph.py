"""`opgraph graph`."""

from typing import Any

import click

from opgraph import Run
from opgraph.cli import execution, output, specs
from opgraph.graph import rendering
from opgraph.specs.sources import (
    load_algorithm,
)


@click.command("graph", no_args_is_help=True)
@click.argument("words", nargs=-1, metavar="ALGORITHM [NAME=VALUE]... [PROBLEM [NAME=VALUE]...]")
@click.option(
    "--format",
    "style",
    type=click.Choice(["text", "mermaid", "dot"], case_sensitive=False),
    default="text",
    show_default=True,
)
@click.option("--highlight", multiple=True, metavar="NODE", help="Mark this node; repeatable.")
@click.option("--evaluations", type=execution.count, help="The budget that `auto` chooses for.")
@specs.objective_options
def command(words: tuple[str, ...], style: str, highlight: tuple[str, ...], **options: Any) -> None:
    """Print an algorithm's graph. With a problem, its slots are filled as in a run.

    \b
    Examples:
      opgraph graph os_es mu=40
      opgraph graph auto Ackley n=10 --evaluations 5000
      opgraph graph es Ackley --format dot | dot -Tsvg > es.svg
    """
    named = specs.split(words)
    specs.expect(named, 1, 2, wanted="an algorithm, and at most one problem")
    if len(named) == 1 and options["program"] is None:
        graph = load_algorithm(*named[0])
    else:
        run = Run(*specs.graph_and_problem(named, options), horizon=options["evaluations"])
        graph = run.bound_graph
    if style == "text":
        output.show(rendering.text(graph, {graph.path(name): "* " for name in highlight}))
    else:
        export = graph.to_mermaid if style == "mermaid" else graph.to_dot
        click.echo(export(highlight=highlight).encode(), nl=False)
