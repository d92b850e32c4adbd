"""Runs, results and the workbench in a notebook."""

import json
import os
import secrets
import subprocess
import sys
import time
from xml.etree import ElementTree

import pytest

import opgraph as og
from opgraph.algorithms import es, nsga2
from opgraph.problems import ZDT1

CELLS = [
    "import opgraph as og\n"
    "from opgraph.algorithms import es\n"
    "problem = og.Problem(lambda x: x['width'] ** 2, {'width': og.Real(-1, 1)}, name='$a$ <b>')\n"
    "run = og.Run(es(mu=2, lam=6), problem, seed=1, stop=og.Stop(generations=3))\n"
    "og.show(run)",
    "run",
]


def rows_of(thing):
    table = ElementTree.fromstring(thing._repr_html_())
    return [["".join(cell.itertext()) for cell in row] for row in table.iter("tr")]


def test_a_result_shows_its_solution_by_name_and_as_text():
    name = "<script>$x$"
    problem = og.Problem(
        lambda x: og.Outcome(1.5, [2.0], extras={"note": name}),
        {name: og.Choice(["a"])},
        constraints=1,
    )
    run = og.Run(es(mu=2, lam=2), problem, seed=1, stop=og.Stop(generations=1))
    assert dict(rows_of(run))["next"] == "parameters"
    rows = dict(rows_of(run.execute()))
    assert (rows[f"infeasible solution: {name}"], rows["extras: note"]) == ("a", name)
    assert (rows["infeasible quality"], rows["violated by: g[0]"]) == ("1.5", "2")
    assert not [key for key in rows if "best" in key]


def test_a_front_is_shown_from_end_to_end():
    result = og.Run(nsga2(mu=40), ZDT1(2), seed=1, stop=og.Stop(generations=20)).execute()
    points = [float(row[1]) for row in rows_of(result)[-10:]]
    assert [points[0], points[-1]] == pytest.approx(result.front[[0, -1], 0], rel=1e-5)


@pytest.fixture
def lab(tmp_path):
    """JupyterLab on loopback, with a notebook of `CELLS`. Yields its address."""
    pytest.importorskip("jupyterlab")
    empty = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    notebook = {
        "cells": [{**empty, "source": source} for source in CELLS],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "nbformat": 4,
        "nbformat_minor": 4,
    }
    (tmp_path / "show.ipynb").write_text(json.dumps(notebook))
    home, token = tmp_path / "jupyter", secrets.token_hex()
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    environment = {**os.environ, **dict.fromkeys(folders, str(home)), "JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            while not (found := [f for f in home.glob("jpserver-*.json") if f.stat().st_size]):
                assert server.poll() is None
                time.sleep(0.1)
            port = json.loads(found[0].read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/show.ipynb?token={token}"
        finally:
            server.terminate()


@pytest.mark.slow
def test_the_workbench_in_a_cell_moves_the_notebooks_run(browser, lab):
    from playwright.sync_api import expect

    with browser.new_context(viewport={"width": 1500, "height": 1400}) as context:
        page = context.new_page()
        page.goto(lab, timeout=120_000)
        expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
        page.locator(".jp-Cell .cm-content").first.press("Shift+Enter")
        workbench = page.frame_locator(".jp-OutputArea iframe")
        expect(workbench.locator("#graph .next b")).to_have_text("parameters")
        workbench.locator("#run").click()
        expect(workbench.locator("#status")).to_contain_text("finished")
        page.locator(".jp-Cell .cm-content").nth(1).press("Shift+Enter")
        table = page.locator(".jp-OutputArea table")
        for text in ("stopped bygenerations", "evaluations20", "$a$ <b>", "best solution: width"):
            expect(table).to_contain_text(text)
