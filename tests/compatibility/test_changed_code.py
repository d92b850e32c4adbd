"""In the files of earlier releases, a change of the user's code is noticed, and nothing else is."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import opgraph as og
from opgraph.experiments import Results

HERE = Path(__file__).parent
pytestmark = [
    pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="The hashes are of Python 3.11."),
    pytest.mark.filterwarnings("ignore::opgraph.experiments.StudyWarning"),
]


@pytest.fixture
def doubted(monkeypatch):
    """Start a study with an edit of its module, and return the doubts about its source."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def start(module, old="", new=""):
        source = module.read_text()
        assert old in source
        module.write_text(source.replace(old, new))
        sys.modules.pop(module.stem, None)
        with ThreadPoolExecutor(1) as executor:
            study = og.Experiment.from_file(module.with_name("study.toml"))
            results = study.run(executor=executor, progress=False)
        module.write_text(source)
        sys.modules.pop(module.stem)
        return [warning for warning in results.warnings if "source" in warning]

    return start


@pytest.mark.parametrize("pinned", ["release-1.1.0"], indirect=True)
def test_an_edit_that_comes_with_the_upgrade_is_noticed(released_study, doubted):
    toml = released_study / "study.toml"
    toml.write_text(toml.read_text().replace("repetitions = 2", "repetitions = 1"))
    before = {run.seconds for run in Results(released_study / "results").runs}
    assert doubted(released_study / "model.py", "3.0]", "4.0]")
    assert not doubted(released_study / "model.py")
    assert {run.seconds for run in Results(released_study / "results").runs} <= before


@pytest.mark.parametrize("edit", [("2.0", "3.0"), ("{1, 2}", "{1, 3}")])
def test_runs_that_have_passed_the_old_check_get_the_full_one(tmp_path, doubted, edit):
    folder = shutil.copytree(HERE.parent / "experiments" / "format3", tmp_path / "study")
    before, module = Results(folder / "results").table("runs"), folder / "format3_model.py"
    assert not doubted(module)
    (doubt,) = doubted(module, *edit)
    assert "since 2 of its runs" in doubt
    assert not doubted(module, "def cost", "# A remark\ndef cost")
    assert Results(folder / "results").table("runs") == before
