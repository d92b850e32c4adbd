"""A progress bar on a terminal. It reads the run from a thread of its own, so costs no step."""

import contextlib
import datetime
import sys
from collections.abc import Iterator
from typing import Any

from opgraph import Run
from opgraph.run import search_of


def fraction(run: Run) -> float | None:
    """Return how far the run is towards its nearest limit, or None if no limit tells."""
    names = ("evaluations", "generations", "seconds")
    parts = [getattr(run, name) / limit for name in names if (limit := getattr(run.stop, name))]
    return min(1.0, max(parts)) if parts else None


@contextlib.contextmanager
def shown(run: Run, *, enabled: bool) -> Iterator[None]:
    """Show the bar on standard error while the block runs, if that is a terminal."""
    if not enabled or not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def line() -> Any:
        done, best = fraction(run), search_of(run).state.best
        parts = [
            f"{run.evaluations:,} evaluations",
            f"generation {run.generations:,}",
            *([f"best {best.quality:.6g}{' (infeasible)' * (best.violation > 0)}"] if best else []),
            str(datetime.timedelta(seconds=int(run.seconds))),
        ]
        grid = Table.grid(padding=(0, 1))
        grid.add_row(
            ProgressBar(total=None if done is None else 1.0, completed=done or 0.0, width=14),
            "" if done is None else f"{done:4.0%}",
            Text("  ".join(parts), no_wrap=True, overflow="ellipsis"),
        )
        return grid

    with Live(
        get_renderable=line,
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=5,
        redirect_stdout=sys.stdout.isatty(),
    ):
        yield
