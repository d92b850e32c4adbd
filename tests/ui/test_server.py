"""Who is answered, and how the command starts and ends."""

import asyncio
import http.client
import json
import signal
import socket
import subprocess
import sys
import time
from urllib.parse import urlsplit

import psutil
import pytest
from click.testing import CliRunner
from tornado.websocket import websocket_connect

import opgraph as og
from opgraph.algorithms import es
from opgraph.cli import main
from opgraph.problems import Sphere
from opgraph.testing import assert_same

UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    "Sec-WebSocket-Version": "13",
}


@pytest.fixture(scope="module")
def url():
    with og.show(browser=False, block=False) as workbench:
        yield urlsplit(workbench.url)


def status(url, path, headers=None):
    connection = http.client.HTTPConnection(url.netloc, timeout=60)
    try:
        connection.request("GET", path, headers=headers or {})
        return connection.getresponse().status
    finally:
        connection.close()


def talk(url, dialogue):
    async def run():
        link = await websocket_connect(f"{url.replace('http', 'ws', 1)}socket")
        try:
            return await asyncio.wait_for(dialogue(link), 120)
        finally:
            link.close()

    return asyncio.run(run())


async def frame_until(link, holds):
    seen = {}
    while not (seen and holds(seen)):
        await link.write_message(json.dumps({"view_state": {"tab": "debug"}}))
        seen |= json.loads(await link.read_message()).get("frame", {})
    return seen


@pytest.mark.parametrize(
    ("name", "headers", "granted"), [("", {}, 200), ("main.js", {}, 200), ("socket", UPGRADE, 101)]
)
def test_every_request_needs_the_token_and_a_local_host_and_origin(url, name, headers, granted):
    path = url.path + name
    assert status(url, path, headers) == granted
    forwarded = {"Host": "localhost:9", "Origin": "http://localhost:9"}
    assert status(url, path, headers | forwarded) == granted
    for wrong in (f"/{name}", f"//{name}", f"{url.path[:-2]}/{name}", f"/%C3%A9/{name}"):
        assert status(url, wrong, headers) == 403
    for foreign in (
        {"Host": "example.invalid"},
        {"Host": "localhost.example.invalid", "Origin": "http://localhost.example.invalid"},
        {"Origin": "http://example.invalid"},
        {"Origin": "http://127.0.0.1:9"},
        {"Origin": "null"},
    ):
        assert status(url, path, headers | foreign) == 403


def test_only_the_pages_files_are_served_and_only_on_the_loopback(url):
    assert status(url, f"{url.path}../server.py") == 404
    own = psutil.Process().net_connections()
    assert {c.laddr.ip for c in own if c.status == "LISTEN" and c.laddr.port == url.port} == {
        "127.0.0.1"
    }


def test_a_wrong_message_gets_an_error(url):
    async def dialogue(link):
        answers = []
        for request in ({"do": "muve"}, {"do": "move", "with": {"name": "step"}}):
            await link.write_message(json.dumps(request))
            answers.append(json.loads(await link.read_message())["error"])
        await link.write_message("[1")
        return answers, await link.read_message()

    (misspelt, early), last = talk(url.geturl(), dialogue)
    assert "Did you mean 'move'" in misspelt
    assert "No run is open" in early
    assert last is None


def test_the_page_follows_a_run_that_the_program_executes():
    watched, plain = (og.Run(es(mu=3, lam=6), Sphere(2), seed=1) for _ in range(2))

    async def dialogue(link):
        await frame_until(link, lambda seen: True)
        execution = asyncio.create_task(
            asyncio.to_thread(watched.execute, callback=lambda run: time.sleep(0.001))
        )
        try:
            await frame_until(link, lambda s: "graph" in s and s["controls"]["status"] == "running")
        finally:
            await link.write_message(json.dumps({"do": "pause"}))
        await execution

    with og.show(watched, browser=False, block=False) as workbench:
        talk(workbench.url, dialogue)
    for run in (watched, plain):
        run.execute(stop=og.Stop(generations=watched.generations + (run is watched)))
    assert_same(watched, plain)


def test_the_command_ends_cleanly_on_ctrl_c_while_a_run_moves():
    words = ["ui", "es", "mu=3", "Sphere", "n=2", "--no-browser", "--break", "create"]
    process = subprocess.Popen(
        [sys.executable, "-m", "opgraph", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    async def dialogue(link):
        run = json.dumps({"do": "move", "with": {"name": "run"}})
        await link.write_message(run)
        await frame_until(link, lambda s: s.get("controls", {}).get("note") == "breakpoint: create")
        await link.write_message(run)
        await frame_until(link, lambda s: s.get("controls", {}).get("status") == "running")
        process.send_signal(signal.SIGINT)
        while await link.read_message():
            pass

    try:
        talk(process.stdout.readline().split()[-1], dialogue)
        _, errors = process.communicate(timeout=120)
    finally:
        process.kill()
    assert process.returncode == 0
    assert "Traceback" not in errors


def test_what_cannot_be_opened_is_named(tmp_path):
    def error(*words):
        outcome = CliRunner().invoke(main, ["ui", "--no-browser", *words])
        assert outcome.exit_code == 2
        return outcome.output

    assert "There is no study" in error(str(tmp_path))
    assert "--seed is for a run" in error("--seed", "1")
    assert "no node 'mutat'" in error("es", "Sphere", "--break", "mutat")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot listen on port" in error("--port", str(taken.getsockname()[1]))
    with pytest.raises(TypeError, match="Make a run"):
        og.show(es())
