"""Opening the workbench from Python."""

import contextlib
import html
import importlib.util
import os
import sys
import threading
import time
import webbrowser
from typing import Self

from opgraph.base.names import brief
from opgraph.base.validation import check_flag, check_integer, checked
from opgraph.experiments import Experiment
from opgraph.run import Run
from opgraph.ui.workspace import Workspace

Shown = Run | Experiment | str | os.PathLike[str] | None


class Workbench:
    """A workbench that is being served, as `og.show` returns it. `url` holds its token."""

    def __init__(self, desk: Workspace, port: int) -> None:
        if importlib.util.find_spec("tornado") is None:
            raise ImportError(
                "The workbench needs the extra `ui`. Install it with `pip install tornado`."
            )
        if check_integer("port", port, 0) > 65535:
            raise ValueError(f"port must be at most 65535, not {port}.")
        from opgraph.ui.server import Server

        self._workspace, self._server = desk, Server(desk, int(port))
        self.url = self._server.url

    @property
    def run(self) -> Run | None:
        """The run that the page shows, which may be one that was opened or spliced there."""
        return None if self._workspace.current is None else self._workspace.current.run

    def close(self) -> None:
        """Pause what is running, and stop serving. The runs can go on under any engine."""
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Workbench({self.url!r})"

    def _repr_html_(self) -> str:
        url = html.escape(self.url)
        return (
            f'<a href="{url}" target="_blank" rel="noreferrer">Open the workbench in a tab</a>'
            f'<iframe src="{url}" allow="clipboard-write" '
            'style="width: 100%; height: 720px; border: 0"></iframe>'
        )


@checked
def show(
    what: Shown = None, *, port: int = 0, browser: bool | None = None, block: bool | None = None
) -> Workbench:
    """Open a run, a study, or the path of a checkpoint or a study in the workbench.

    In a script it opens a `browser`, and will `block` until Ctrl-C. In a notebook it does neither,
    and shows the page in the cell. The page also follows a run that you execute yourself.

    Without a target, the page offers a choice of algorithms and problems. After Ctrl-C, the run is
    where you left it. The page evaluates in this process, or under a timeout in one worker. It
    moves one run at a time, so execute a run yourself to watch it under `ParallelEngine` or with a
    checkpoint. A notebook must run on the browser's machine.
    """
    in_notebook = "ipykernel" in sys.modules
    browser = not in_notebook if browser is None else check_flag("browser", browser)
    interactive = in_notebook or hasattr(sys, "ps1")
    block = not interactive if block is None else check_flag("block", block)
    workspace = Workspace()
    if isinstance(what, Run):
        workspace.open_run(what)
    elif isinstance(what, Experiment):
        workspace.open_study(what)
    elif isinstance(what, str | os.PathLike):
        workspace.open_path(what)
    elif what is not None:
        raise TypeError(
            f"show() takes an og.Run, an og.Experiment or a path, not {brief(what)}. Make a run "
            "with og.Run(graph, problem)."
        )
    return serve(workspace, port=port, browser=browser, block=block)


def serve(workspace: Workspace, *, port: int, browser: bool, block: bool) -> Workbench:
    """Serve a workspace and print its address. With `block`, go on until Ctrl-C."""
    workbench = Workbench(workspace, port)
    if browser:  # A browser in the terminal would not return.
        threading.Thread(target=webbrowser.open, args=[workbench.url], daemon=True).start()
    announcement = f"The workbench is at {workbench.url}"
    if not block:
        print(announcement, flush=True)
        return workbench
    with workbench, contextlib.suppress(KeyboardInterrupt):
        print(f"{announcement}\nPress Ctrl-C to end it.", flush=True)
        while True:
            time.sleep(1)
    return workbench
