"""What `run`, `resume` and `debug` share: limits, failure policy, engine, checkpoint, output."""

import contextlib
import logging
import math
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import click

import opgraph as og
from opgraph.base.text import say
from opgraph.cli import exits, findings, specs, targets
from opgraph.cli.stdout import results_only
from opgraph.run import go_on_under, search_of
from opgraph.specs.sources import load_algorithm

Options = Mapping[str, Any]


def count(text: str) -> int:
    """Read a whole number, which may be written 1e6 or 10_000."""
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(text)) and number.is_integer():
            return int(number)
    raise ValueError(f"{text!r} is not a whole number.")


seed_option = click.option(
    "--seed", type=int, help="Makes the run repeatable. By default one is drawn and shown."
)
values_option = click.option(
    "--values",
    type=click.Choice(["keep", "redo"]),
    help="After a change of the objective: whether the stored values still hold.",
)
limit_options = specs.together(
    click.option("--evaluations", type=count, help="Stop after this many evaluations."),
    click.option("--generations", type=count, help="Stop after this many generations."),
    click.option("--seconds", type=float, help="Stop after this much time."),
    click.option("--target", type=float, help="Stop at this quality."),
    click.option("--stagnation", type=count, help="Stop after generations without a new best."),
    click.option(
        "--on-failure",
        type=click.Choice(["raise", "worst"]),
        help="If the objective raises: stop (the default), or rank that solution worst.",
    ),
    click.option("--retries", type=count, help="Try a failed evaluation again this many times."),
)
execution_options = specs.together(
    click.option("--timeout", type=float, help="Fail an evaluation after this many seconds."),
    click.option("--workers", type=count, help="Evaluate in this many processes."),
    click.option("--checkpoint", metavar="FILE", help="Save the run here, also on Ctrl-C."),
    click.option("--checkpoint-seconds", type=float, help="How often to save; 60 by default."),
    click.option("--checkpoint-generations", type=count, help="Save every so many generations."),
    click.option(
        "--without-problem", is_flag=True, help="Leave an unpicklable objective out of the file."
    ),
    click.option("--plot", metavar="FILE", help="Draw the convergence or the front."),
    click.option("--csv", metavar="FILE", help="Write the best solution or the front as a table."),
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
    click.option("--quiet", "-q", is_flag=True, help="Show no progress bar."),
)


def new_run(words: Sequence[str], options: Options) -> og.Run:
    """Return the run that the words and options describe."""
    named = specs.with_algorithm(specs.split(words), options)
    graph, problem = specs.graph_and_problem(named, options)
    unset = named[0].spec in ("auto", "auto()") and not any(
        "batch" in each.parameters for each in named
    )
    if unset and (workers := options.get("workers") or 1) > 1 and not options.get("quiet"):
        say(f"Some workers will be idle. To keep them busy, run `auto batch={workers}`.")
    logging.getLogger("opgraph.replay").disabled = bool(options.get("quiet"))
    run = og.Run(
        graph,
        problem,
        seed=options["seed"],
        journal=options.get("journal"),
        values=options.get("values"),
    )
    return _configure(run, options)


def saved_run(words: Sequence[str], options: Options) -> og.Run:
    """Return the run in the checkpoint that the first word names."""
    named = [*specs.split(words[1:]), *specs.split(shlex.split(options.get("problem") or ""))]
    run = specs.load_run(
        words[0], named, options, values=options.get("values"), reload=options.get("reload")
    )
    run = _configure(run, options)
    if options.get("graph"):  # After the limits, by which it plans.
        go_on_under(run, _graph(options["graph"]))
    return run


def _graph(text: str) -> og.Graph:
    is_call = text.partition(" ")[0].count("(") > 0
    named = specs.split([text] if is_call else shlex.split(text))
    specs.expect(named, 1, wanted="one algorithm after --graph")
    return load_algorithm(*named[0])


def _configure(run: og.Run, options: Options) -> og.Run:
    """Set the limits and the policy that are given. New limits lift the one that ended the run."""
    limits = {name: options[name] for name in attrs.fields_dict(og.Stop)}
    if given := {name: limit for name, limit in limits.items() if limit is not None}:
        reached = {name: None for name in limits if name == search_of(run).state.reason}
        run.stop = attrs.evolve(run.stop, **{**reached, **given})
    policy = {name: options.get(name) for name in ("retries", "timeout")}
    policy["then"] = options["on_failure"]
    changes: Any = {name: value for name, value in policy.items() if value is not None}
    run.on_failure = attrs.evolve(run.on_failure, **changes)
    return run


def execute(make: Callable[[], og.Run], words: Sequence[str], options: Options) -> og.Run:
    """Make a run, execute it and print its result, also when it is interrupted."""
    checkpoint = _checkpoint(options)
    files = {name: options.get(name) for name in ("checkpoint", "journal", "bounds", "space")}
    files |= {
        f"file {word}": word.partition("=")[2] or word
        for word in words
        if not word.startswith("initial=")
    }
    plot, csv = targets.plot_path(options["plot"], files), targets.csv_path(options["csv"], files)
    with results_only(options["as_json"]) as write:
        run = make()
        before = run.evaluations
        show = findings.as_json if options["as_json"] else findings.as_text
        causes = search_of(run).causes
        if run.on_failure.then != "raise" and not options["quiet"]:
            causes.on_first = _note_failure

        def present() -> None:
            result = run.result
            write(show(result, causes.counts()))
            if csv is not None and len(result.front):
                result.to_csv(csv)
            if plot is not None:
                result.plot(plot)

        try:
            if not run.finished:
                engine, bar = (
                    _engine(run, options["workers"]),
                    sys.stderr.isatty() and not options["quiet"],
                )
                with exits.unfinished():
                    run.execute(engine, checkpoint=checkpoint, progress=bar)
        except (KeyboardInterrupt, SystemExit):
            present()
            raise
        except og.CheckpointError:
            if run.finished or run.evaluations > before:
                present()
            raise
        present()
    return run


def _note_failure(error: str) -> None:
    """Tell at once, since a wrong set-up may fail every evaluation of a long run."""
    for line in f"An evaluation has failed, and the run goes on. {error}".splitlines()[:14]:
        say(line[:500])


def _engine(run: og.Run, workers: int | None) -> og.Engine:
    if workers is None and run.on_failure.timeout is None:
        return og.SequentialEngine()
    return og.ParallelEngine(workers=1 if workers is None else workers)


def _checkpoint(options: Options) -> og.Checkpoint | None:
    if options["checkpoint"] is None:
        for name in ("checkpoint_seconds", "checkpoint_generations", "without_problem"):
            if options[name] is not None and options[name] is not False:
                raise click.UsageError(f"--{name.replace('_', '-')} needs --checkpoint FILE.")
        return None
    return og.Checkpoint(
        options["checkpoint"],
        seconds=options["checkpoint_seconds"],
        generations=options["checkpoint_generations"],
        include_problem=not options["without_problem"],
    )
