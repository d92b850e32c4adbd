import functools
import os
import signal
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import moocore
import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es, os_es, with_offspring_selection
from opgraph.experiments import Results, StudyError, StudyWarning
from opgraph.experiments.analysis import hypervolume
from opgraph.experiments.running import worker
from opgraph.experiments.running.progress import Forecast
from opgraph.operators import VariableAnalyzer
from opgraph.problems import DTLZ2, ZDT1, Ackley, Sphere

BOX = og.Real(-1, 1, n=2)


@pytest.fixture
def started(monkeypatch):
    """The checkpoint, or None, with which each time slice of a run began."""
    calls, advance = [], worker.advance
    monkeypatch.setattr(worker, "advance", lambda *a: calls.append(a[3]) or advance(*a))
    return calls


def outcomes(configuration):
    return [(run.seed, run.best_quality) for run in configuration.runs]


def slow(x):
    time.sleep(0.001)
    return float(x @ x)


def fragile(x):
    if os.environ.get("STUDY_TEST_BROKEN"):
        raise OSError("the licence server is down")
    return float(x @ x)


def test_a_record_is_the_result_of_a_plain_run(study, run):
    graph, stop = os_es(mu=4), og.Stop(evaluations=900)
    experiment = study(algorithms={"OS": graph}, problems=[Ackley(4)], stop=stop)
    results = run(experiment)
    assert len({record.seed for record in results.runs}) == 3
    for record in results.runs:
        plain = og.Run(graph, Ackley(4), seed=record.seed, stop=stop).execute()
        for name in ("best_quality", "best_solution", "front", "evaluations", "stop_reason"):
            assert np.array_equal(getattr(record, name), getattr(plain, name))
        np.testing.assert_equal(record.history, dict(plain.history))
        assert experiment.new_run(record).execute().best_quality == record.best_quality
    assert results.versions["numpy"] == (np.__version__,)


def test_only_what_is_new_runs_and_nothing_else_changes(study, run, started):
    first = run(study()).find("ES")
    run(study())
    assert len(started) == 3
    more = {"other": es(mu=3, lam=6), "renamed": {"use": es, "mu": 2, "lam": 6.0, "plus": False}}
    larger = {"algorithms": more, "problems": [Sphere(2), Sphere(3)], "repetitions": 5}
    second = run(study(**larger))
    assert len(started) == 20
    assert outcomes(second.find("renamed", "Sphere(n=3)"))[:3] == outcomes(first)
    fresh = run(study("fresh", **larger))
    assert list(map(outcomes, fresh.configurations)) == list(map(outcomes, second.configurations))
    assert outcomes(run(study(repetitions=2)).find()) == outcomes(first)[:2]


@pytest.mark.parametrize(
    "change",
    [
        {"algorithms": {"ES": es(mu=2, lam=7)}},
        {"algorithms": {"ES": {"use": es(mu=2, lam=6), "version": 2}}},
        {"problems": {"Sphere(n=3)": Sphere(3, shift=0.5)}},
        {"stop": og.Stop(evaluations=51)},
        {"on_failure": og.OnFailure(then="worst")},
        {"seed": 1},
    ],
)
def test_a_changed_configuration_is_kept_apart(study, run, started, change):
    old, new = run(study()), run(study(**change))
    assert len(new.runs) == 3
    assert not {r.seed for r in old.runs} & {r.seed for r in new.runs}
    assert outcomes(run(study()).find()) == outcomes(old.find())
    assert len(started) == 6


def test_groups_share_equal_runs_and_stops_merge(study, run, started):
    problem = {"use": Sphere, "n": 2, "stop": og.Stop(evaluations=30)}
    short = {"use": es, "mu": 2, "lam": 6, "stop": {"generations": 1}}
    results = run(
        study(
            problems=None,
            groups=[
                {"name": "a", "problems": [Sphere(3)], "repetitions": 2},
                {"name": "b", "problems": [Sphere(3), problem]},
                {"name": "c", "problems": [problem], "algorithms": [short]},
            ],
        )
    )
    spent = [[run.evaluations for run in c.runs] for c in results.configurations]
    assert spent == [[50] * 2, [50] * 3, [30] * 3, [8] * 3]
    assert (len(started), len(results.runs), results.pending) == (9, 9, 0)
    assert results.find(group="c").stop == {"evaluations": 30, "generations": 1}


def test_a_failure_is_recorded_spares_the_others_and_can_be_retried(study, run, monkeypatch):
    experiment = study(problems=[og.Problem(fragile, BOX), Sphere(2)])
    monkeypatch.setenv("STUDY_TEST_BROKEN", "1")
    results = run(experiment)
    assert (len(results.runs), len(results.failures), results.pending) == (3, 3, 0)
    assert "licence server" in results.failures[0].error
    assert "in fragile" in results.failures[0].traceback
    assert "fragile, ES: 3 failed." in results.table().notes
    monkeypatch.delenv("STUDY_TEST_BROKEN")
    assert len(run(experiment).failures) == 3
    retried = run(experiment, retry=True)
    assert not retried.failures
    assert [r.seed for r in retried.find(problem="fragile").runs] == [
        f.seed for f in results.failures
    ]


def test_a_dead_worker_is_replaced_and_a_deadly_run_fails(study, tmp_path):
    def once(x, mark=str(tmp_path / "died")):
        if not os.path.exists(mark):
            open(mark, "w").close()
            os.kill(os.getpid(), signal.SIGKILL)
        return 1.0

    problems = {"once": og.Problem(once, BOX), "always": og.Problem(lambda x: os._exit(3), BOX)}
    results = study(problems=problems, repetitions=1).run(workers=2, progress=False)
    assert (tmp_path / "died").exists()
    assert results.find(problem="once").values.tolist() == [1.0]
    assert [(f.problem, "worker died" in f.error) for f in results.failures] == [("always", True)]


def interrupt(experiment, run):
    def stop_at_a_checkpoint(progress):
        if any(experiment.folder.glob("checkpoints/*.ckpt")):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(experiment, checkpoint_seconds=0.02, progress=stop_at_a_checkpoint)
    (path,) = experiment.folder.glob("checkpoints/*")
    return path


@pytest.mark.parametrize("damaged", [False, True])
def test_a_run_resumes_halfway(study, run, started, damaged):
    problems, stop = [og.Problem(slow, BOX)], og.Stop(evaluations=600)
    experiment = study(problems=problems, stop=stop, repetitions=1)
    path = interrupt(experiment, run)
    assert 0 < og.load(path).evaluations < 600
    assert Results(experiment.folder).pending == 1
    if damaged:
        path.write_bytes(path.read_bytes()[:-9])
    saved = path.read_bytes()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (record,) = run(experiment).runs
    assert started[-1] == saved
    assert any("starts afresh" in str(w.message) for w in caught) == damaged
    assert record.best_quality == experiment.new_run(record).execute().best_quality
    assert not path.exists()


def test_what_cannot_be_pickled_needs_threads_and_has_no_checkpoints(study, run):
    lock = threading.Lock()
    problems = {"locked": og.Problem(lambda x: lock and slow(x), BOX)}
    with pytest.raises(StudyError, match="cannot be sent to workers"):
        study(problems=problems).run(workers=1, progress=False)
    with pytest.warns(StudyWarning, match="without checkpoints"):
        results = run(study(problems=problems), checkpoint_seconds=0.005)
    assert [r.evaluations for r in results.runs] == [50] * 3


def test_a_changed_source_warns_until_the_version_is_raised(study, run, started):
    def problems(source, version=1):
        exec(source, names := {"__name__": "model"})
        return {"mine": {"use": og.Problem(names["f"], BOX), "version": version}}

    source = "K = 2\ndef helper(x): return x @ x\ndef f(x): return K * helper(x)"
    run(study(problems=problems(source)))
    assert not run(study(problems=problems(f"# A comment\n\n{source}"))).warnings
    edits = {"K": ("K = 2", "K = 3"), "helper": ("x @ x", "x.sum()"), "f": ("K *", "K +")}
    for name, edit in edits.items():
        with pytest.warns(StudyWarning, match=rf"on mine has changed since 3 .* differs: {name}\."):
            assert run(study(problems=problems(source.replace(*edit)))).warnings
    assert len(started) == 3
    assert not run(study(problems=problems(source.replace("2", "3"), version=2))).warnings
    assert len(started) == 6


def test_parameters_of_own_code_are_part_of_its_identity(study, run, started):
    def make(*, scale):
        return og.Problem(lambda x: scale, BOX)

    for scale in (1.0, 2.0):
        partial = og.Problem(functools.partial(lambda x, k: k, k=scale), BOX)
        results = run(study(problems={"a": {"use": make, "scale": scale}, "b": partial}))
        assert {record.best_quality for record in results.runs} == {scale}
    twins = [{"name": str(k), "problems": [make(scale=k)]} for k in (1, 2)]
    with pytest.raises(StudyError, match="Two different pieces of code"):
        study(problems=None, groups=twins)


def test_a_second_writer_is_refused_while_readers_are_served(study, run):
    seen = []

    def meddle(progress):
        with ThreadPoolExecutor(1) as other, pytest.raises(StudyError, match="Another process"):
            study(repetitions=9).run(executor=other)
        results = Results(study().folder)
        seen.append((progress.finished, len(results.runs), results.pending))

    run(study(), progress=meddle)
    assert (seen[0], seen[-1]) == ((0, 0, 3), (3, 3, 0))


def test_histories_are_thinned_and_hold_only_numbers(study, run):
    graph = es(mu=1, lam=1).insert_after("analyze", VariableAnalyzer(name="solution"))
    experiment = study(algorithms={"ES": graph}, stop=og.Stop(generations=3000), repetitions=1)
    (record,) = run(experiment).runs
    full, thin = experiment.new_run(record).execute().history, record.history
    assert 150 < len(thin["generation"]) <= 200
    assert (thin["generation"][:3].tolist(), thin["generation"][-1]) == ([1, 2, 3], 3000)
    assert np.array_equal(thin["best"], full["best"][thin["generation"] - 1])
    assert set(full) - set(thin) == {"solution"}


@pytest.mark.parametrize(
    ("problem", "point", "tolerance"),
    [(ZDT1(n=3), [1.1, 9], 1e-12), (ZDT1(n=3), None, 1e-12), (DTLZ2(n=7, objectives=6), 2, 0.005)],
)
def test_hypervolumes_are_stored(study, run, random_search, monkeypatch, problem, point, tolerance):
    settings = {"algorithms": {"10": random_search(10), "25": random_search(25)}, "repetitions": 2}
    results = run(study(problems=[{"use": problem, "reference_point": point}], **settings))
    fronts = np.concatenate([record.front for record in results.runs])
    reference = fronts.max(0) + np.ptp(fronts, axis=0) / 10 if point is None else point
    monkeypatch.setattr(hypervolume, "hypervolume", None)
    monkeypatch.setattr(hypervolume, "common_reference", None)
    for c in Results(results.folder).configurations:
        assert np.allclose(c.reference_point, reference)
        expected = [moocore.hypervolume(record.front, ref=reference) for record in c.runs]
        assert min(expected) > 0
        assert c.values == pytest.approx(expected, rel=tolerance)
        assert (c.measure, c.maximize) == ("hypervolume", True)


def test_a_new_reference_point_reruns_nothing(study, run, random_search, started):
    problem = og.Problem(lambda x: (1.0, 3.0), BOX, objectives=2, maximize=[False, True])
    for point, volume in (([2, 0], 3.0), ([4, 1], 6.0), (None, 1.0)):
        problems = [{"use": problem, "reference_point": point}]
        results = run(study(algorithms={"RS": random_search()}, problems=problems))
        assert results.find().values.tolist() == [volume] * 3
    assert len(started) == 3


def test_the_outline_marks_what_was_spliced_in(study, run):
    @og.operator(writes="solution")
    def jitter(solution):
        return solution

    algorithms = {
        "plus": es(plus=True),
        "made": {"use": es, "plus": True},
        "edited": es().insert_after("mutate", jitter()).replace("analyze", jitter()),
        "os": os_es(),
        "spliced": {"use": "es", "splices": [with_offspring_selection]},
    }
    results = run(study(algorithms=algorithms, repetitions=1))
    marked = {
        c.algorithm: {n.path for n in c.graph.nodes if n.spliced} for c in results.configurations
    }
    assert marked["plus"] == marked["made"] == set()
    assert marked["edited"] == {"generations/jitter", "generations/analyze"}
    assert marked["os"] == marked["spliced"] == set(es().diff(os_es()).added)
    assert {c.graph.base for c in results.configurations} == {"es"}
    described = [(n.path, n.label) for n in results.find("os").graph.nodes]
    assert described == [(path, node.describe()) for path, node in os_es().walk()]


def test_the_forecast_weighs_each_configuration_by_its_own_time():
    forecast = Forecast({"quick": 100, "slow": 4}, {})
    forecast.paused("slow", 1, 12.0, 0.0)
    assert forecast.seconds_left(2) is None
    forecast.ended("quick", 1, 1.0)
    forecast.paused("slow", 1, 60.0, 0.25)
    assert forecast.seconds_left(2) == (99 * 1 + 4 * (12 + 4 * 48) - 60) / 2
