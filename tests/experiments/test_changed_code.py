"""A study whose code has changed under the same version redoes or keeps those runs, as told."""

import pytest
from click.testing import CliRunner

import opgraph as og
from opgraph.algorithms import es
from opgraph.cli.experiment import command
from opgraph.experiments import Experiment, Results, StudyWarning
from opgraph.problems import Sphere

pytestmark = pytest.mark.filterwarnings("error::opgraph.experiments.StudyWarning")


@pytest.fixture
def start(tmp_path):
    log = tmp_path / "calls"

    def run(offset, repetitions=2, **options):
        def cost(x):
            with log.open("a") as file:
                file.write(".")
            return x @ x + 100 / offset

        study = Experiment(
            algorithms={"ES": es(mu=2, lam=4)},
            problems=[og.Problem(cost, og.Real(-1, 1, n=2), name="mine"), Sphere(2)],
            repetitions=repetitions,
            stop=og.Stop(evaluations=10),
            folder=tmp_path,
        )
        log.write_text("")
        results = study.run(workers=1, progress=False, **options)
        return [
            int(run.best_quality) // 10 for run in results.find(problem="mine").runs
        ], log.stat().st_size

    assert run(10) == ([1, 1], 20)
    return run


def test_just_the_changed_runs_are_redone(start, tmp_path):
    with pytest.warns(StudyWarning, match="--rerun-changed"):
        assert start(5, 3) == ([1, 1, 2], 10)
    before = Results(tmp_path)
    assert [row[-1] for row in before.table().rows] == ["in part", "no"]
    assert [row[-1] for row in before.table("runs").rows] == ["yes"] * 2 + ["no"] * 4
    assert "2 of 6 runs" in before.table().to_text()

    assert start(5, 3, rerun_changed=True) == ([2, 2, 2], 20)
    after = Results(tmp_path)
    assert [run.seed for run in after.runs] == [run.seed for run in before.runs]
    assert after.table().columns == before.table().columns[:-1]
    for options in ({}, {"rerun_changed": True}, {"rerun_older": True}):
        assert start(5, 3, **options) == ([2, 2, 2], 0)
    assert start(10, 3, rerun_changed=True) == ([1, 1, 1], 30)


def test_accepted_runs_stay_until_the_next_change(start):
    assert start(5, accept_changed=True) == start(5, rerun_changed=True) == ([1, 1], 0)
    with pytest.warns(StudyWarning, match="has changed"):
        start(2)


def test_a_failed_rerun_leaves_the_old_result(start):
    for calls in (2, 0):
        with pytest.warns(StudyWarning) as caught:
            assert start(0, rerun_changed=True) == ([1, 1], calls)
        assert "--rerun-changed --retry" in str(caught[-1].message)
    assert start(5, rerun_changed=True, retry=True) == ([2, 2], 20)


def test_the_flags(start, tmp_path):
    with pytest.raises(ValueError, match="either"):
        start(5, rerun_changed=True, accept_changed=True)
    assert "TOML" in CliRunner().invoke(command, [str(tmp_path), "--accept-changed"]).output
