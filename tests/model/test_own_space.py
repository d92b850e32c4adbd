"""A space from outside the package gets all that the built-in ones get, through one protocol."""

import itertools
import runpy
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy.spatial import distance

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph.testing import check_space

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_space.py"
NAMES = runpy.run_path(str(EXAMPLE))
Teams, problem = NAMES["Teams"], NAMES["problem"]
pytestmark = pytest.mark.filterwarnings("error:.*lacks")


def execute(graph, problem, evaluations=400, **options):
    return og.Run(
        graph, problem, seed=1, stop=og.Stop(evaluations=evaluations), **options
    ).execute()


def bound(graph, space):
    return repr(og.Run(graph, og.Problem(None, space)).bound_graph)


@pytest.mark.parametrize(
    "graph",
    [
        al.auto(),
        al.ga(mu=20),
        al.ga(mu=20, crossover=op.MultiCrossover()),
        al.with_islands(al.ga(mu=10), interval=2),
        al.with_local_search(al.es(rho=2, lam=30)),
        al.simulated_annealing(),
    ],
)
def test_algorithms_take_it_and_beat_chance(graph):
    result = execute(graph, problem, 1200)
    assert sorted(itertools.chain(*result.best_solution)) == list(range(24))
    assert (
        result.best_quality
        < problem.evaluate(problem.space.sample(1200, np.random.default_rng(1))).min()
    )


@pytest.mark.parametrize("objectives", [1, 2])
@pytest.mark.parametrize("as_part", [False, True])
def test_auto_uses_its_operators(objectives, as_part):
    used = set()

    @attrs.frozen(kw_only=True)
    class Mutate(op.SwapMutation):
        def mutate(self, solutions, rng, space):
            used.add("mutation")
            return super().mutate(solutions, rng, space)

    @attrs.frozen(kw_only=True)
    class Cross(NAMES["KeepOneTeam"]):
        def cross(self, parents, rng, space):
            used.add("crossover")
            return super().cross(parents, rng, space)

    class Noting(Teams):
        def default_mutation(self):
            return Mutate()

        def default_crossover(self):
            return Cross()

    def cost(x):
        value = float(sum((x["teams"] if as_part else x)[0]))
        return value if objectives == 1 else (value, -value)

    space = {"teams": Noting(3, 3), "k": og.Integer(0, 5)} if as_part else Noting(3, 3)
    execute(al.auto(), og.Problem(cost, space, objectives=objectives), 200)
    assert used == {"mutation", "crossover"}


def test_a_journal_replays_it(tmp_path):
    path = tmp_path / "teams.journal"
    first = execute(al.ga(mu=20), problem, journal=path)
    durations = first.journal.duration.tolist()
    again = execute(al.ga(mu=20), problem, journal=path)
    assert (again.best_solution, again.journal.duration.tolist()) == (
        first.best_solution,
        durations,
    )
    journal = og.read_journal(path)
    assert problem.evaluate(journal.solutions).tolist() == journal.quality.tolist()


def test_a_study_takes_it(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    shutil.copy(EXAMPLE, tmp_path / "teams_of_a_study.py")
    (tmp_path / "study.toml").write_text(
        'repetitions = 1\nstop = { evaluations = 200 }\nalgorithms = ["ga(mu=10)", "auto"]\n'
        'problems = ["teams_of_a_study.py:problem"]'
    )
    study = og.Experiment.from_file(tmp_path / "study.toml")
    with ThreadPoolExecutor(1) as executor:
        results = study.run(executor=executor, progress=False)
    assert (len(results.runs), results.failures) == (2, ())
    for record in results.runs:
        assert study.new_run(record).execute().best_quality == record.best_quality


def test_its_table_reads_back(tmp_path):
    result = execute(al.ga(mu=10), problem, 50)
    result.to_csv(tmp_path / "best.csv")
    assert og.read_solutions(tmp_path / "best.csv", problem.space) == [result.best_solution]


class Bare(og.Space):
    n, dtype = 6, np.int64

    def sample(self, count, rng):
        return rng.choice([-1, 1], (count, self.n))

    def contains(self, rows):
        return (np.abs(rows) == 1).all(axis=-1)


def with_methods(base=Bare, **methods):
    return type("Mine", (base,), methods)


def test_what_is_missing_is_named_and_each_remedy_works():
    with pytest.warns(UserWarning, match=r"Bare lacks default_mutation\(\) and default_crossover"):
        bound(al.auto(), Bare())
    with pytest.raises(og.GraphError, match=r"define Bare.default_crossover\(\)"):
        bound(al.ga(), Bare())
    half = with_methods(default_mutation=lambda _: op.RandomResetMutation())
    with pytest.warns(UserWarning, match=r"Mine lacks default_crossover\(\), so"):
        bound(al.auto(), {"part": half(), "k": og.Integer(0, 3)})
    whole = with_methods(half, default_crossover=lambda _: op.Clone())
    for graph in (al.auto(), al.ga(mu=10)):
        assert execute(graph, og.Problem(sum, whole())).best_quality == -6
        mixed = og.Problem(
            lambda x: sum(x["part"]) + x["k"], {"part": whole(), "k": og.Integer(0, 3)}
        )
        assert execute(graph, mixed).best_quality == -6


@pytest.mark.parametrize(
    ("space", "error", "message"),
    [
        (with_methods(default_mutation=op.SwapMutation()), TypeError, "must be a method"),
        (with_methods(default_mutation=lambda _: op.SwapMutation), og.GraphError, "an instance"),
        (with_methods(og.Space, sample=None, contains=None, n=3), TypeError, "has no dtype"),
    ],
)
def test_mistakes(space, error, message):
    with pytest.raises(error, match=message):
        bound(al.es(), space())


def test_what_a_subclass_brings_outranks_the_operators_for_its_base():
    mine = with_methods(
        og.Real,
        default_mutation=lambda _: op.CauchyMutation(),
        default_crossover=lambda _: op.BlendCrossover(),
    )(0, 1, 3)
    assert "CauchyMutation" in bound(al.ga(), mine)
    assert "BlendCrossover" in bound(al.auto(), mine)
    assert execute(al.auto(), og.Problem(sum, mine)).best_quality < 0.2
    assert "PolynomialMutation" in bound(al.ga(), with_methods(og.Real)(0, 1, 3))


SPACES = {
    "real": og.Real([0, -4, 1], [1, 4, 1]),
    "log": og.Real(1e-4, 1, 2, log=True),
    "integer": og.Integer(-3, 9, 4),
    "binary": og.Binary(7),
    "choice": og.Choice(["a", "b", None], 3),
    "permutation": og.Permutation(5),
    "teams": Teams(3, 2),
}


@pytest.mark.parametrize(
    "space", [*SPACES.values(), SPACES, Bare()], ids=[*SPACES, "mixed", "bare"]
)
def test_spaces_keep_the_protocol(space):
    check_space(space)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"sample": lambda s, count, rng: np.ones((count, 6))}, "sample"),
        ({"sample": lambda s, n, _: Bare.sample(s, n, np.random.default_rng())}, "ignores its rng"),
        ({"contains": lambda s, rows: rows[:, 0] > 0}, "contains"),
        ({"to_value": lambda s, row: row[::-1]}, "to_rows"),
        ({"to_value": lambda s, row: {"x": row}}, "to_rows"),
        ({"contains": lambda s, rows: True}, "a flag per row"),
        ({"default_crossover": lambda s: op.DiscreteCrossover}, "an instance"),
        ({"distance": lambda s, a, b: (a > b).mean(axis=-1)}, "symmetric"),
        (
            {"default_mutation": lambda s: with_methods(op.Mutation, mutate=lambda *a: a[1] * 2)()},
            "mutation",
        ),
    ],
)
def test_check_space_finds_faults(methods, message):
    with pytest.raises(AssertionError, match=message):
        check_space(with_methods(**methods)())


def test_distances_agree_with_scipy():
    space = og.Mixed(
        {name: SPACES[name] for name in ("log", "integer", "binary", "choice", "permutation")}
    )
    rows, parts = space.sample(12, np.random.default_rng(3)), []
    for name, at in space.slices.items():
        x = np.log10(rows[:, at]) / 4 if name == "log" else rows[:, at] / 12
        is_box = name in ("log", "integer")
        parts.append(
            distance.cdist(x, x) / x.shape[1] ** 0.5 if is_box else distance.cdist(x, x, "hamming")
        )
    assert space.distance(rows[:, None], rows[None]) == pytest.approx(np.mean(parts, axis=0))
