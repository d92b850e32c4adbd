"""The journal and the checkpoint's log: nothing is missing, and nothing is paid twice."""

import csv
import json
import pickle
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph import testing
from opgraph.algorithms import cma_es, de, es, ga, with_async, with_islands
from opgraph.problems import Ackley, Sphere
from opgraph.runtime.journal import header

BOX, STOP = og.Real(-5, 5, n=3), og.Stop(evaluations=60)
WORST = og.OnFailure(then="worst")


class Model:
    def __init__(self, nap=0.0):
        self.calls, self.nap, self.at_call = [], nap, {}

    def __call__(self, x):
        self.at_call.pop(len(self.calls), lambda: None)()
        time.sleep(self.nap)
        self.calls.append(x)
        if abs(x[0]) > 3:
            raise RuntimeError("=diverged\x1b")
        return og.Outcome(x @ x, g=[x[1]], extras={"mass": x[2], "modes": x[:2], "note": "ok"})

    def __reduce__(self):
        return Model, (self.nap,)


def new(model, graph=None, seed=1, **options):
    problem = og.Problem(model, BOX, constraints=1, name="model")
    graph = graph or es(mu=4, lam=8)
    return og.Run(graph, problem, seed=seed, stop=STOP, on_failure=WORST, **options)


def done(run, *engine, **options):
    run.execute(*engine, **options)
    return run


@pytest.mark.parametrize("in_file", [False, True])
@pytest.mark.parametrize("engine", ["sequential", "debug", "processes", "threads"])
def test_every_evaluation_is_recorded(tmp_path, in_file, engine):
    model, path = Model(), tmp_path / "run.journal"
    expected = done(new(model, with_islands(es(mu=2, lam=4))))
    with ThreadPoolExecutor(3) as threads:
        engines = {
            "debug": og.DebugEngine(),
            "processes": testing._parallel_engine(),
            "threads": og.ParallelEngine(executor=threads, min_seconds=0),
        }
        run = done(
            new(Model(), expected.graph, journal=path if in_file else True), engines.get(engine)
        )
    testing.assert_same(run, expected)
    journal = og.read_journal(path) if in_file else pickle.loads(pickle.dumps(run)).result.journal
    x = journal.solutions
    assert sorted(map(tuple, x)) == sorted(map(tuple, model.calls))
    lost = abs(x[:, 0]) > 3
    assert lost.any() and list(journal.error) == [
        "RuntimeError: =diverged\x1b" * bad for bad in lost.tolist()
    ]
    np.testing.assert_array_equal(journal.quality, np.where(lost, np.nan, [v @ v for v in x]))
    np.testing.assert_array_equal(journal.constraints[~lost, 0], x[~lost, 1])
    np.testing.assert_array_equal(journal.extras["modes"][~lost], x[~lost, :2])
    assert set(journal.generation) == set(range(5)) and all(journal.worker)
    assert (journal.duration >= 0).all() and (abs(journal.start - time.time()) < 600).all()


def test_a_vectorised_objective_is_recorded_row_by_row():
    result = og.Run(
        cma_es(), Sphere(4), seed=1, stop=og.Stop(evaluations=99), journal=True
    ).execute()
    journal = pickle.loads(pickle.dumps(result)).journal
    assert len(journal) == 99
    assert np.array_equal(journal.quality, Sphere(4).evaluate(journal.solutions))


def test_the_table_has_names_and_keeps_text_as_text(tmp_path):
    journal = new(Model(), journal=True).execute().journal
    frame = journal.to_pandas()
    assert " ".join(frame) == (
        "x0 x1 x2 quality g[0] mass modes[0] modes[1] note violation error generation start "
        "duration worker"
    )
    journal.to_csv(tmp_path / "all.csv")
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text().splitlines()))
    assert [float(row["x1"]) for row in rows] == list(frame["x1"])
    assert {row["error"] for row in rows} == {"", "RuntimeError: =diverged\\x1b"}


def test_an_error_that_stops_the_run_is_listed_until_it_is_made_good():
    run = new(Model(), journal=True)
    run.on_failure = og.OnFailure()
    with pytest.raises(og.EvaluationError):
        run.execute()
    assert len(run.result.journal) == run.evaluations + 1 and run.result.journal.error[-1]
    run.on_failure = WORST
    assert len(run.execute().journal) == 60


@pytest.mark.parametrize("journal", [None, True, "run.journal"])
@pytest.mark.parametrize("torn", [0, 5])
def test_a_kill_costs_only_the_evaluation_under_way(tmp_path, monkeypatch, journal, torn):
    """A copy of the folder, taken during an evaluation, is what SIGKILL would leave."""
    (live := tmp_path / "live").mkdir()
    monkeypatch.chdir(live)
    model = Model(nap=0.002)
    model.at_call = {n: lambda n=n: shutil.copytree(live, tmp_path / str(n)) for n in (3, 33)}
    checkpoint = og.Checkpoint("run.ckpt", generations=3)
    expected = done(new(model, journal=journal), checkpoint=checkpoint)
    assert {path.name for path in live.iterdir()} <= {"run.ckpt", "run.journal"}
    for n in (3, 33):
        folder = tmp_path / str(n)
        record = folder / ("run.journal" if journal == "run.journal" else ".run.ckpt.log")
        record.write_bytes(record.read_bytes()[: -torn or None])
        run = og.load(folder / "run.ckpt")
        run.save(folder / "run.ckpt")  # What awaits its replay survives a save.
        run = done(og.load(folder / "run.ckpt"), checkpoint=folder / "run.ckpt")
        testing.assert_same(run, expected)
        assert np.array_equal(run.problem.function.calls, model.calls[n - bool(torn) :])
        if journal:
            assert np.array_equal(run.result.journal.solutions, model.calls)


def test_a_new_run_replays_its_journal(tmp_path):
    path = tmp_path / "run.journal"
    first = new(Model(), journal=path)
    first.execute(stop=og.Stop(evaluations=25))
    again = done(new(model := Model(), seed=None, journal=path), og.DebugEngine())
    testing.assert_same(again, done(new(Model())))
    assert (len(model.calls), len(og.read_journal(path))) == (35, 60)


def shifted(by):
    return og.Problem(lambda x: (x - by) @ x, BOX)


@pytest.mark.parametrize(
    ("first", "second", "seed"),
    [
        (Sphere(3), Ackley(3), 1),
        (Sphere(3), Sphere(4), 1),
        (Sphere(3), Sphere(3), 2),
        (shifted(1.0), shifted(2.0), 1),
        (og.Problem(lambda x: x.sum(), BOX), og.Problem(lambda x: x.max(), BOX), 1),
        (og.Problem(sum, BOX), og.Problem(sum, og.Real(-5, 6, n=3)), 1),
    ],
)
def test_a_foreign_journal_is_refused_and_left_alone(tmp_path, first, second, seed):
    path = tmp_path / "run.journal"
    og.Run(es(), first, seed=1, stop=STOP, journal=path).execute()
    before = path.read_bytes()
    with pytest.raises(og.JournalError, match="belongs to another"):
        og.Run(es(), second, seed=seed, journal=path)
    og.Run(es(), first, seed=1, stop=STOP, journal=path).execute()
    assert path.read_bytes() == before


def test_other_data_gets_a_warning_and_a_counter_does_not(tmp_path):
    def start(data):
        def objective(x):
            spent[0] += 0.5
            return x @ x + data["offset"]

        problem = og.Problem(objective, BOX)
        og.Run(es(), problem, seed=1, stop=STOP, journal=tmp_path / "journal").execute()

    spent = np.zeros(1)
    start({"offset": 1})
    start({"offset": 1})
    assert spent == 30
    spent[0] = 0
    with pytest.warns(UserWarning, match=r"has changed since .* What differs: data\."):
        start({"offset": 2})


class Money(og.Space):
    n, dtype = 2, float

    def __init__(self, budget):
        self._budget = budget

    def sample(self, count, rng):
        return rng.random((count, 2)).astype(self.dtype)

    def contains(self, rows):
        return np.ones(len(rows), bool)

    def default_mutation(self):
        return op.RandomResetMutation()

    def default_crossover(self):
        return op.Clone()

    def to_value(self, row):
        return row * self._budget


def on_space(space, path, mu=4, function=np.sum, **options):
    graph = ga(mu=mu)
    problem = og.Problem(function, space, **options)
    return og.Run(graph, problem, seed=1, stop=STOP, journal=path).execute()


@pytest.mark.parametrize("is_part", [False, True])
def test_a_changed_space_of_ones_own_gets_a_warning(tmp_path, monkeypatch, is_part):
    def start(budget):
        space = {"part": Money(budget)} if is_part else Money(budget)
        on_space(space, tmp_path / "j", function=len)

    start(1), start(1)
    with pytest.warns(UserWarning, match=r"What differs: Money\._budget\."):
        start(100)
    monkeypatch.setattr(Money, "to_value", lambda self, row: row / self._budget)
    with pytest.warns(UserWarning, match=r"What differs: Money\.to_value\."):
        start(1)


def test_the_advice_for_a_space_of_objects_works(tmp_path, monkeypatch):
    monkeypatch.setattr(Money, "dtype", object)
    monkeypatch.setattr(Money, "to_value", og.Space.to_value)
    on_space(Money(1), path := tmp_path / "j")
    replayed = on_space(Money(1), path)
    with pytest.warns(UserWarning, match="another graph .* pass that result"):
        on_space(Money(1), path, mu=6)
    assert on_space(Money(1), None, initial=replayed).best_quality <= replayed.best_quality


@pytest.mark.parametrize("found", [{}, {"fingerprint": "cpython-27-0"}])
def test_a_journal_without_a_fingerprint_gains_one(tmp_path, found):
    first = on_space(Money(1), path := tmp_path / "j").journal.quality
    magic, line, rest = path.read_bytes().split(b"\n", 2)
    kept = {
        k: v for k, v in json.loads(line).items() if k not in ("fingerprint", "parts", "checksum")
    }
    path.write_bytes(old := b"\n".join([magic, json.dumps(kept | found).encode(), rest]))
    on_space(Money(1), path)
    marked = path.read_bytes()
    on_space(Money(1), path)
    with pytest.warns(UserWarning, match="What differs: Money._budget"):
        on_space(Money(2), path)
    assert path.read_bytes() == marked != old and marked.startswith(old)
    assert np.array_equal(og.read_journal(path).quality, first)


def test_only_a_file_takes_a_fingerprint_and_only_once(tmp_path, monkeypatch):
    taken, real = [], header.fingerprint
    monkeypatch.setattr(header, "fingerprint", lambda *things: taken.append(1) or real(*things))
    assert len(done(new(Model(), journal=True)).result.journal) == 60 and not taken
    done(new(Model(nap=0.002)), checkpoint=tmp_path / "checkpoint")
    done(new(Model(), journal=tmp_path / "j"))
    assert taken == [1, 1]


@pytest.mark.filterwarnings("ignore:The journal .* is cut short")
def test_a_file_cut_anywhere_gives_its_whole_entries(tmp_path):
    path, cut = tmp_path / "run.journal", tmp_path / "cut"
    full = new(Model(nap=0.002), journal=path).execute(stop=og.Stop(evaluations=4)).journal
    data, counts = path.read_bytes(), set()
    for size in range(data.index(b"}\n") + 2, len(data) + 1, 7):
        cut.write_bytes(data[:size] + bytes(size % 3 * 20))
        journal = og.read_journal(cut)
        assert np.array_equal(journal.solutions, full.solutions[: len(journal)])
        counts.add(len(journal))
    assert counts >= {0, 1, 2, 3}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: b"x0,x1\n", "not an opgraph journal"),
        (lambda data: data.replace(b'"format": 1', b'"format": 9'), "newer format 9"),
        (lambda data: data.replace(b"mass", b"mess", 1), "damaged at byte"),
    ],
)
def test_other_files_are_refused(tmp_path, change, message):
    path = tmp_path / "run.journal"
    new(Model(nap=0.002), journal=path).execute(stop=og.Stop(evaluations=9))
    path.write_bytes(change(path.read_bytes()))
    for attempt in (lambda: og.read_journal(path), lambda: new(Model(0.002), journal=path)):
        with pytest.raises(og.JournalError, match=message):
            attempt()


def test_an_extended_run_that_plans_by_its_budget_replays(tmp_path):
    path, model, longer = tmp_path / "j", Model(), og.Stop(evaluations=90)
    run = done(new(Model(), de(mu=12), journal=path))
    first = run.execute(stop=longer)
    again = og.Run(de(mu=12), new(model).problem, stop=longer, journal=path)
    assert again.execute().history == first.history and not model.calls


def test_another_graph_on_a_journal_warns_and_then_replays(tmp_path):
    path, model = tmp_path / "j", Model()
    done(new(Model(), journal=path))
    with pytest.warns(UserWarning, match="another graph") as caught:
        first = new(Model(), es(mu=5, lam=8), journal=path).execute()
    again = new(model, es(mu=5, lam=8), journal=path).execute()
    assert [warning.category for warning in caught].count(UserWarning) == 1
    assert again.history == first.history and not model.calls


def test_a_journal_that_vanishes_is_not_replaced_in_silence(tmp_path):
    model = Model()
    model.at_call[5] = (tmp_path / "j").unlink
    with pytest.warns(UserWarning, match="is gone"):
        done(new(model, journal=tmp_path / "j"))


@pytest.mark.parametrize("saves", [False, True])
@pytest.mark.parametrize("graph", [es(mu=4, lam=8), with_async(de(mu=5), in_flight=3)])
def test_a_replay_stays_free_after_stepping_back(tmp_path, graph, saves):
    path, model, debugger = tmp_path / "j", Model(), og.DebugEngine()
    with ThreadPoolExecutor(3) as threads:
        engine = og.ParallelEngine(executor=threads, min_seconds=0)
        first = new(Model(), graph, journal=path).execute(engine)
    run = new(model, graph, journal=path)
    while run.evaluations < 15:
        debugger.step(run)
    while run.evaluations > 6:
        debugger.step_back(run)
    if saves:
        run.save(tmp_path / "c")
        run = og.load(tmp_path / "c", problem=run.problem)
    assert run.execute().history == first.history and not model.calls
