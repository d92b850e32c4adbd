"""The one thread that obeys the pages' commands and sends them their frames.

A page sends `{"id", "do", "with"}` and gets `{"id", "result" or "error"}`. It sends `{"view_state"}`
whenever it is ready for a frame, and gets `{"frame"}` with the sections that have changed. So a
slow or hidden page costs the run nothing.
"""

import copy
import functools
import json
import logging
import queue
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from opgraph.ui import commands
from opgraph.ui.debugger import Debugger
from opgraph.ui.failures import message_of
from opgraph.ui.studies.study import Study
from opgraph.ui.views.frame import sections
from opgraph.ui.views.view_state import ViewState
from opgraph.ui.workspace import Workspace

#: The least time between two looks at a run, and the most of all time that looking may take.
_INTERVAL, _SHARE = 0.33, 0.03


@attrs.define(eq=False)
class Page:
    """An open page. `view_state` is None while it is drawing, and `version` the workspace's that it has.

    Each page has a run and a study of its own. A new one starts with those that were last used.
    """

    send: Callable[[str], object]
    view_state: ViewState | None = None
    shown: ViewState | None = None
    version: int = -1
    sent: dict[str, str] = attrs.field(factory=dict)
    debugger: Debugger | None = None
    study: Study | None = None


class Dispatcher:
    """Nothing but its thread and the workspace's worker touches the workspace."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._jobs: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._pages: set[Page] = set()
        self._due = self._cost = 0.0
        workspace.wake = lambda: self._jobs.put(lambda: None)
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def receive(self, page: Page, request: Mapping[str, Any]) -> None:
        """Take a page's message. Any thread may call this."""
        if request.get("do") == "pause":
            self._workspace.worker.pause()  # At once, and again in its turn.
        self._jobs.put(functools.partial(self._obey, page, request))

    def forget(self, page: Page) -> None:
        """Send a page nothing more. Any thread may call this."""
        self._jobs.put(functools.partial(self._pages.discard, page))

    def close(self) -> None:
        """End the thread, and what the worker does."""
        self._jobs.put(None)
        self._thread.join(2)
        self._workspace.worker.close()

    def _work(self) -> None:
        while True:
            try:
                job = self._jobs.get(timeout=max(0.0, self._due - time.monotonic()))
            except queue.Empty:
                job = self._look
            if job is None:
                return
            try:
                job()
                self._send_frames()
            except Exception:
                logging.getLogger("opgraph").exception("The workbench has failed to show a run.")

    def _obey(self, page: Page, request: Mapping[str, Any]) -> None:
        self._pages.add(page)
        answer, workspace = {"id": request.get("id")}, self._workspace
        try:
            if "view_state" in request:
                page.view_state = ViewState(**request["view_state"])
                if page.debugger is None:  # It may have been reloaded.
                    known = {its.number: its for its in workspace.debuggers}
                    page.debugger = known.get(page.view_state.run)
                return
            own = self._seen_by(page)
            workspace.current, workspace.study = own.current, own.study
            answer["result"] = commands.obey(workspace, request["do"], request.get("with", {}))
            page.debugger, page.study = workspace.current, workspace.study
        except (Exception, SystemExit) as error:
            answer["error"] = message_of(error)
        self._workspace.changed()
        page.send(json.dumps(answer))

    def _look(self) -> None:
        self._due = time.monotonic() + _INTERVAL
        watching = [page for page in self._pages if page.view_state]
        for debugger in filter(None, {self._seen_by(page).current for page in watching}):
            debugger.look()
        studies = {p.study for p in watching if p.view_state and p.view_state.tab == "study"}
        for study in filter(None, studies):
            if study.refresh():
                self._workspace.changed()

    def _seen_by(self, page: Page) -> Workspace:
        """Return the workspace with the page's own run and study, to read."""
        own = copy.copy(self._workspace)
        if page.debugger not in own.debuggers:
            page.debugger = own.current
        own.current, own.study = page.debugger, page.study or own.study
        page.study = own.study
        return own

    def _send_frames(self) -> None:
        start, version = time.thread_time(), self._workspace.version
        for page in self._pages:
            view_state = page.view_state
            if view_state is not None and (version, view_state) != (page.version, page.shown):
                page.version, page.shown, page.view_state = version, view_state, None
                own = self._seen_by(page)
                texts = {name: json.dumps(data) for name, data in sections(own, view_state)}
                new = [f'"{k}":{text}' for k, text in texts.items() if page.sent.get(k) != text]
                page.sent |= texts
                page.send(f'{{"frame":{{{",".join(new)}}}}}')
                cost = time.thread_time() - start + own.cost_of_looking()
                usual, self._cost = min(cost, self._cost), cost  # One frame may have had to import.
                self._due = max(self._due, time.monotonic() + usual / _SHARE)
