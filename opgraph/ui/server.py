"""The web server: the page's files and one socket, for this machine and the token's holder only.

The token is the first part of every path. So each relative address in the page carries it, and no
cookie is needed, which a browser would also send to other ports.
"""

import asyncio
import contextlib
import json
import re
import secrets
import threading
from pathlib import Path
from typing import Any

from tornado import httpserver, netutil, web, websocket

from opgraph.ui.dispatch import Dispatcher, Page
from opgraph.ui.workspace import Workspace

_FILES = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
#: Any port, since SSH may forward another.
_LOCAL = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Guarded(web.RequestHandler):
    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        headers = self.request.headers
        host, given = headers.get("Host", ""), self.request.path[1:].partition("/")[0]
        if not _LOCAL.fullmatch(host) or headers.get("Origin") not in (None, f"http://{host}"):
            self._refuse("The workbench answers only its own page, at 127.0.0.1 or localhost.")
        elif not secrets.compare_digest(given.encode(), self.settings["token"].encode()):
            self._refuse("The token is missing or wrong. Open the whole address that was printed.")

    def _refuse(self, reason: str) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(reason)


class _File(_Guarded):
    def get(self) -> None:
        _, slash, name = self.request.path[1:].partition("/")
        file = {path.name: path for path in _FILES.iterdir()}.get(name or "index.html")
        if not slash:
            self.redirect(f"{self.request.path}/")
        elif file is None or file.suffix not in _TYPES:
            self.send_error(404)
        else:
            self.set_header("Content-Type", f"{_TYPES[file.suffix]}; charset=utf-8")
            self.finish(file.read_bytes())


class _Socket(_Guarded, websocket.WebSocketHandler):
    def open(self, *args: str, **kwargs: str) -> None:
        self.set_nodelay(True)
        loop = asyncio.get_running_loop()
        self._page = Page(lambda text: loop.call_soon_threadsafe(self._write, text))
        self.settings["sockets"].add(self)

    def on_message(self, message: str | bytes) -> None:
        try:
            request = dict(json.loads(message))
        except (ValueError, TypeError):
            self.close(1003, "A message must be a JSON object.")
        else:
            self.settings["dispatcher"].receive(self._page, request)

    def on_close(self) -> None:
        self.settings["sockets"].discard(self)
        self.settings["dispatcher"].forget(self._page)

    def _write(self, text: str) -> None:
        with contextlib.suppress(websocket.WebSocketClosedError):
            # A page may close at any time, so the outcome is fetched only to be dropped.
            self.write_message(text).add_done_callback(lambda f: f.cancelled() or f.exception())


class Server:
    """Serves a workspace from a thread of its own."""

    def __init__(self, workspace: Workspace, port: int) -> None:
        try:
            listening = netutil.bind_sockets(port, "127.0.0.1")
        except OSError as error:
            raise OSError(
                f"Cannot listen on port {port}: {error.strerror}. Choose another, or leave it out."
            ) from None
        self._token, self._dispatcher = secrets.token_urlsafe(24), Dispatcher(workspace)
        self.url = f"http://127.0.0.1:{listening[0].getsockname()[1]}/{self._token}/"
        self._loop, self._closing = asyncio.SelectorEventLoop(), asyncio.Event()
        self._thread = threading.Thread(target=self._run, args=[listening], daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Stop serving, and bring the workspace to rest."""
        if self._thread.is_alive():
            self._dispatcher.close()
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join()

    def _run(self, listening: list[Any]) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listening))

    async def _serve(self, listening: list[Any]) -> None:
        sockets: set[_Socket] = set()
        application = web.Application(
            [(r"/[^/]*/socket", _Socket)],
            default_handler_class=_File,
            token=self._token,
            dispatcher=self._dispatcher,
            sockets=sockets,
            log_function=lambda handler: None,  # A log of the paths would hold the token.
        )
        server = httpserver.HTTPServer(application, max_body_size=1024)
        server.add_sockets(listening)
        await self._closing.wait()
        server.stop()
        for socket in list(sockets):
            socket.close(1001)
        await server.close_all_connections()
        for _ in range(50):  # The pages answer the close.
            await asyncio.sleep(0.01 if sockets else 0)
