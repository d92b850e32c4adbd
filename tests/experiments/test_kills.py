import runpy
from pathlib import Path

import pytest

import opgraph as og

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "kill_study.py"))
contents = BENCHMARK["contents"]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    study = BENCHMARK["write_study"](tmp_path_factory.mktemp("study"), repetitions=2)
    rows = contents(og.Experiment.from_file(study).run(workers=1, progress=False).folder)
    assert len(rows) == 16
    return study, rows


def test_a_killed_study_ends_with_the_same_results(undisturbed, tmp_path):
    study, expected = undisturbed
    slow = 4 * BENCHMARK["EVALUATIONS"]
    counts = BENCHMARK["run_with_kills"](study, tmp_path / "killed", slow, kills=3, seed=1)
    assert counts["kills"] == 3
    assert counts["mid_run"] >= 1
    assert contents(tmp_path / "killed") == expected
    assert not list((tmp_path / "killed" / "checkpoints").iterdir())


def test_two_workers_give_the_same_results(undisturbed, tmp_path):
    study, expected = undisturbed
    experiment = og.Experiment.from_file(study, folder=tmp_path)
    experiment.run(workers=2, checkpoint_seconds=0.003, progress=False)
    assert contents(tmp_path) == expected


def test_a_dask_cluster_gives_the_same_results(undisturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    study, expected = undisturbed
    with (
        distributed.LocalCluster(**BENCHMARK["CLUSTER"]) as cluster,
        distributed.Client(cluster) as client,
    ):
        experiment = og.Experiment.from_file(study, folder=tmp_path)
        experiment.run(executor=client, checkpoint_seconds=0.003, progress=False)
    assert contents(tmp_path) == expected
