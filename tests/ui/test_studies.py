"""Following a study, and opening its runs."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import opgraph as og
from opgraph.experiments import StudyError

STUDY = """
repetitions = 2
stop = { evaluations = 100 }
algorithms = [
    { use = "es", mu = 2, lam = 6 },
    { name = "OS", use = "es", mu = 3, splices = ["with_offspring_selection"] },
]
problems = [{ use = "Sphere", n = 2 }, { use = "ui_model.py:cost", bounds = [-1, 1], n = 2 }]
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "ui_model.py").write_text("def cost(x):\n    return abs(x).sum()\n")
    (tmp_path / "study.toml").write_text(STUDY)
    return og.Experiment.from_file(tmp_path / "study.toml")


def execute(study, progress=False):
    with ThreadPoolExecutor(1) as executor:
        return study.run(executor=executor, progress=progress)


def test_progress_is_read_while_the_study_is_locked(user, study, tmp_path):
    user.do("open", path=str(tmp_path / "study.toml"))
    assert "There is no study" in user.see("study")["study"]["notes"][0]
    seen = []

    def look(_=None):
        user.do("open", path=str(study.folder))
        seen.append(user.see("study")["study"])

    following = user.workspace.study
    results = execute(study, look)
    look()
    assert seen[0]["progress"][2] > 0
    assert seen[-1]["progress"] == [8, 0, 0]
    assert (
        seen[-1]["configurations"][0]["figures"][0]
        == f"{results.configurations[0].values.min():.4g}"
    )
    while not following.refresh():
        pass
    assert following.results.pending == 0


def test_any_run_opens_and_repeats_its_record(user, study, tmp_path):
    results = execute(study)
    for index, configuration in enumerate(results.configurations):
        user.do("open", path=str(study.folder))
        user.do("debug_repetition", configuration=index, repetition=2)
        user.move("run")
        assert user.workspace.debugger.run.result.best_quality == configuration.runs[1].best_quality
    assert user.workspace.debuggers[0].run.graph.variation is not None

    (tmp_path / "study.toml").rename(tmp_path / "study.txt")
    user.do("open", path=str(study.folder))
    user.do("debug_repetition", configuration=1, repetition=1)
    with pytest.raises(StudyError, match="Name the study's TOML file"):
        user.do("debug_repetition", configuration=3, repetition=1)
    user.do("study_file", path=str(tmp_path / "study.txt"))
    user.do("debug_repetition", configuration=3, repetition=1)
    assert user.workspace.debugger.run.seed == results.configurations[3].runs[0].seed
