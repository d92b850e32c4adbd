import json
import runpy
import shutil
import sys
import types
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("release-*"))
collect_ignore = [release.name for release in RELEASES]


def flat(value, path=""):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: v for key, item in items for k, v in flat(item, f"{path}/{key}").items()}
    return {path: value}


def roughly(value):
    return pytest.approx(value, rel=1e-7, nan_ok=True) if isinstance(value, float) else value


@pytest.fixture(scope="session")
def facts():
    return types.SimpleNamespace(**runpy.run_path(str(HERE / "facts.py")))


@pytest.fixture
def pinned(request):
    """The folder of a release: of the first, unless the test has this as a parameter."""
    return HERE / getattr(request, "param", RELEASES[0].name)


@pytest.fixture
def as_released(pinned):
    """Assert that facts are those that the release found, but for another machine's last bits."""
    expected = json.loads((pinned / "expected.json").read_text())

    def check(name, found):
        assert flat(found) == {path: roughly(v) for path, v in flat(expected[name]).items()}

    return check


@pytest.fixture
def released_study(pinned, tmp_path, monkeypatch):
    """A copy of the folder with the study's file, its code and its results."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield shutil.copytree(pinned / "study", tmp_path / "study")
    sys.modules.pop("model", None)
