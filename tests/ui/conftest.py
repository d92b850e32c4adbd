import json
import os
import shutil
import time

import pytest

from opgraph.ui import commands
from opgraph.ui.views.frame import sections
from opgraph.ui.views.view_state import ViewState
from opgraph.ui.workspace import Workspace


class User:
    """Works a workspace as a page does, without a browser or a server."""

    def __init__(self):
        self.workspace = Workspace()

    def begin(self, command, /, **arguments):
        return commands.obey(self.workspace, command, arguments)

    def do(self, command, /, **arguments):
        answer = self.begin(command, **arguments)
        while self.workspace.worker.owner is not None:
            time.sleep(0.005)
        return answer

    def move(self, *names):
        for name in names:
            self.do("move", name=name)

    def see(self, tab="debug", **view_state):
        frame = dict(sections(self.workspace, ViewState(tab=tab, **view_state)))
        assert [
            view for view in frame.values() if isinstance(view, dict) and "broken" in view
        ] == []
        return json.loads(json.dumps(frame, allow_nan=False))


@pytest.fixture
def user():
    made = User()
    yield made
    made.workspace.worker.close()


@pytest.fixture(scope="module")
def browser():
    """Playwright holds an event loop in this thread, so it must not outlive the module."""
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("No browser: install Chromium, or set CHROMIUM to its path.")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A page that fails its test on an error of its own, or a request to another host."""
    permissions = ["clipboard-read", "clipboard-write"]
    with browser.new_context(
        viewport={"width": 1366, "height": 768}, permissions=permissions
    ) as tab:
        page, faults = tab.new_page(), []
        page.set_default_timeout(120_000)
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r.url))
        yield page
    assert faults == []
