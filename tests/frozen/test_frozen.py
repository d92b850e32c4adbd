"""A frozen application against the same script under the interpreter."""

import json
import os
import py_compile
import subprocess
import sys
from pathlib import Path

import pytest

import opgraph as og

APPLICATION = Path(__file__).with_name("application.py")
ROOT = Path(__file__).parents[2]
#: Whatever is started through `sys.executable` leaves a mark, as the application itself does.
AS_IF_FROZEN = """
import runpy, sys
sys.frozen, sys.executable = True, sys.argv.pop()
runpy.run_path(sys.argv.pop(), run_name="__main__")
"""


def outcome(*command, home, **environment):
    home.mkdir()
    done = subprocess.run(
        command, cwd=home, env=os.environ | environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert (home / "starts").read_text() == "."
    return json.loads(done.stdout)


@pytest.mark.skipif(os.name == "nt", reason="needs a shell")
def test_bytecode_alone_gives_the_same_bits(tmp_path):
    for folder in ("opgraph", "operators", "algorithms", "problems"):
        for source in (ROOT / folder).rglob("*.py"):
            name = Path("opgraph", source.relative_to(ROOT).as_posix().removeprefix("opgraph/"))
            py_compile.compile(source, tmp_path / "site" / f"{name}c", f"frozen/{name}", True)
    (again := tmp_path / "application").write_text("#!/bin/sh\nprintf . >> starts\n")
    again.chmod(0o755)
    frozen = outcome(
        *(sys.executable, "-c", AS_IF_FROZEN, APPLICATION, again),
        home=tmp_path / "frozen",
        PYTHONPATH=str(tmp_path / "site"),
        XDG_CACHE_HOME=str(tmp_path / "cache"),
    )
    plain = outcome(sys.executable, APPLICATION, home=tmp_path / "plain")
    assert frozen == plain | {"has source": False, "compiled": True}


def test_a_script_is_not_given_to_a_frozen_application(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    (script := tmp_path / "model.py").write_text("print(1)")
    problem = og.Problem(og.Command([str(script), "{x}"]), og.Real(0, 1, 1))
    with pytest.raises(Exception, match="name its interpreter first"):
        problem.evaluate([[0.5]])


@pytest.mark.slow
def test_pyinstaller_builds_an_application_with_the_same_bits(tmp_path):
    extras = ("matplotlib", "pandas", "scipy", "tornado")  # They would only add minutes.
    build = [sys.executable, "-m", "PyInstaller", *(f"--exclude-module={name}" for name in extras)]
    environment = os.environ | {"PYINSTALLER_CONFIG_DIR": str(tmp_path / "config")}
    subprocess.run([*build, APPLICATION], cwd=tmp_path, env=environment, check=True)
    frozen = outcome(
        *(tmp_path / "dist" / "application" / "application", "long"),
        home=tmp_path / "frozen",
        XDG_CACHE_HOME=str(tmp_path / "cache"),
    )
    assert frozen == outcome(sys.executable, APPLICATION, "long", home=tmp_path / "plain")
    assert frozen["has source"] and frozen["compiled"]
