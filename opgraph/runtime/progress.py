"""A progress bar. It reads the run from a thread of its own, so costs no step."""

import contextlib
import datetime
import html
import sys
from collections.abc import Callable, Iterator

from opgraph.base.text import say
from opgraph.base.ticking import every
from opgraph.runtime.search import Search


def fraction(search: Search) -> float | None:
    """Return how far the run is towards its nearest limit, or None if no limit tells."""
    state = search.state
    spent = {
        "evaluations": state.evaluations,
        "generations": state.generations,
        "seconds": search.seconds,
    }
    parts = [used / limit for name, used in spent.items() if (limit := getattr(search.stop, name))]
    return min(1.0, max(parts)) if parts else None


def progress_bar(search: Search, *, enabled: bool) -> contextlib.AbstractContextManager[object]:
    """Show a bar during the block: in a notebook or on a terminal, and else a line now and then."""
    if not enabled:
        return contextlib.nullcontext()
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(shell, "kernel"):
        return _in_notebook(search)
    if sys.stderr.isatty():
        return _on_terminal(search)
    return _repeatedly(lambda: say(_status(search)), 30.0)


def _status(search: Search) -> str:
    state, done = search.state, fraction(search)
    best = state.best
    parts = [
        *([] if done is None else [f"{done:4.0%}"]),
        f"{state.evaluations:,} evaluations",
        f"generation {state.generations:,}",
        *([f"best {best.quality:.6g}{' (infeasible)' * (best.violation > 0)}"] if best else []),
        str(datetime.timedelta(seconds=int(search.seconds))),
    ]
    return "  ".join(parts)


def _on_terminal(search: Search) -> contextlib.AbstractContextManager[object]:
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def line() -> Table:
        done, grid = fraction(search), Table.grid(padding=(0, 1))
        grid.add_row(
            ProgressBar(total=None if done is None else 1.0, completed=done or 0.0, width=14),
            Text(_status(search), no_wrap=True, overflow="ellipsis"),
        )
        return grid

    return Live(
        get_renderable=line,
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=5,
        redirect_stdout=sys.stdout.isatty(),
    )


def _in_notebook(search: Search) -> contextlib.AbstractContextManager[object]:
    def bundle() -> dict[str, str]:
        done, text = fraction(search), _status(search)
        value = "" if done is None else f' value="{done:.3f}"'
        return {
            "text/plain": text,
            "text/html": f"<progress{value}></progress> <code>{html.escape(text)}</code>",
        }

    handle = sys.modules["IPython"].display.display(bundle(), raw=True, display_id=True)
    return _repeatedly(lambda: handle.update(bundle(), raw=True), 0.25)


@contextlib.contextmanager
def _repeatedly(show: Callable[[], object], seconds: float) -> Iterator[None]:
    try:
        with every(seconds, show):
            yield
    finally:
        show()
