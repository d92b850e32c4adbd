"""The layout: what the wheel holds, how a plugin joins it, and what imports cost."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ["opgraph", "operators", "algorithms", "problems"]


@pytest.mark.slow
def test_the_wheel_is_whole_and_works_beside_a_users_modules(tmp_path):
    source, site, home = tmp_path / "source", tmp_path / "site", tmp_path / "home"
    made = shutil.ignore_patterns("__pycache__")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=made, symlinks=True)
    files = [path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()]
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True)
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info" not in name}
        wheel.extractall(site)
    assert packed == {f"opgraph/{name.removeprefix('opgraph/')}" for name in files}

    home.mkdir()
    for name in FOLDERS[1:]:
        (home / f"{name}.py").write_text("raise SystemExit('shadowed')")
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    where = f"import opgraph.problems as p; assert p.__file__.startswith({str(site)!r})"
    environment = {**os.environ, "PYTHONPATH": str(site)}
    subprocess.run(
        [sys.executable, "-c", f"{example}\n{where}"], cwd=home, env=environment, check=True
    )


@pytest.mark.slow
def test_the_example_plugin_installs_is_listed_and_conforms(tmp_path):
    source = shutil.copytree(ROOT / "examples" / "plugin", tmp_path / "source")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    site = tmp_path / "site"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", site, source], check=True
    )
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": path}
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    listed = json.loads(python("-m", "opgraph", "list", "--json"))
    assert listed["algorithms"]["creep_search"]["parameters"] == {"lam": "20", "step": "0.05"}
    assert listed["operators"]["CreepMutation"]["parameters"]["step"] == "0.05"
    assert listed["problems"]["Zakharov"]["parameters"] == {"n": "10"}
    assert "2 passed" in python("-m", "pytest", "-q", source / "tests")


def test_importing_loads_no_slow_library():
    code = "import sys; from opgraph import algorithms, cli, problems, toolkit; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    slow = {"numba", "networkx", "moocore", "scipy", "matplotlib", "rich", "distributed"}
    assert not slow & set(loaded.stdout.split())
