"""The layout: what the wheel holds, which way imports point, and what they cost."""

import ast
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


def test_the_wheel_is_whole_and_works_beside_a_users_modules(tmp_path):
    source, site, home = tmp_path / "source", tmp_path / "site", tmp_path / "home"
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    files = [path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()]
    for name in ("pyproject.toml", "README.md"):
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


@pytest.mark.parametrize(
    ("folder", "banned"),
    [
        ("opgraph", {"operators", "algorithms", "problems"}),
        ("operators", {"algorithms", "problems"}),
        ("algorithms", {"problems"}),
        ("problems", {"operators", "algorithms"}),
    ],
)
def test_imports_point_one_way(folder, banned):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    top, second, *_ = f"{prefix}{alias.name}.".split(".")
                    assert top not in FOLDERS[1:], path
                    assert top != "opgraph" or second not in banned, path


def test_importing_loads_no_slow_library():
    code = "import sys, opgraph.algorithms, opgraph.problems, opgraph.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    slow = {"numba", "networkx", "moocore", "scipy", "matplotlib", "rich", "loky", "distributed"}
    assert not slow & set(loaded.stdout.split())
