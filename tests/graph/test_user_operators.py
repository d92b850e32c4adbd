import attrs
import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es
from opgraph.problems import Sphere
from opgraph.testing import assert_same


def finished(graph, generations=2, **options):
    run = og.Run(graph, Sphere(3), seed=1, stop=og.Stop(generations=generations), **options)
    run.execute()
    return run


@og.operator(writes="solution")
def fill(solution, *, value=0.0):
    return np.full_like(solution, value)


@pytest.mark.parametrize(
    ("edit", "anchor", "rows"),
    [
        ("insert_after", "select_parents", 40),
        ("insert_after", "recombine", 20),
        ("insert_after", "mutate", 20),
        ("insert_before", "select_survivors", 20),
        ("insert_after", "select_survivors", 5),
        ("insert_before", "select_parents", 5),
        ("insert_after", "create", 5),
    ],
)
def test_an_inserted_operator_finds_its_population(edit, anchor, rows):
    @og.operator(writes="seen")
    def look(solution):
        return len(solution)

    assert finished(getattr(es(mu=5, rho=2, lam=20), edit)(anchor, look())).scope["seen"] == rows


def test_solutions_are_clipped_to_the_bounds():
    run = finished(es().insert_after("mutate", fill(value=99.0)))
    assert (run.scope["population/solution"] == 5.12).all()


def test_a_parameter_can_be_a_variable():
    graph = es().replace("mutate", fill(value=og.Var("generation")))
    assert (finished(graph, 3).scope["population/solution"] == 3).all()
    with pytest.raises(og.NodeError, match="'generations/mutate'.*sigma must"):
        finished(es(mutation=op.NormalMutation(sigma=og.Var("s"))), variables={"s": -1})


def test_rebinding():
    @og.operator(writes="total")
    def add(solution):
        return solution.sum(axis=1)

    run = finished(es().insert_after("mutate", add().rebind(solution="sigma", total="steps")))
    np.testing.assert_array_equal(run.scope["offspring/steps"], run.scope["offspring/sigma"].sum(1))
    with pytest.raises(TypeError, match="Did you mean 'solution'"):
        add().rebind(soluton="x")


def test_per_individual_and_for_each_equal_per_population():
    def norm(solution, mu):
        return np.abs(solution).max(axis=-1) * mu

    whole = og.operator(writes="norm")(norm)()
    by_row = og.operator(writes="norm", per_individual=True)(norm)()
    nodes = (whole, by_row, og.ForEach(whole, over="offspring"))
    runs = [finished(es().insert_after("mutate", node), 1) for node in nodes]
    for run in runs[1:]:
        np.testing.assert_array_equal(run.scope["offspring/norm"], runs[0].scope["offspring/norm"])


def test_a_rows_own_entries_can_be_swapped_and_are_still_clipped():
    @og.operator(writes=("spare", "kept"))
    def prepare(solution):
        return 1e3 * np.sign(solution), solution

    @og.operator(writes=("solution", "spare", "kept"))
    def swap(solution, spare, kept):
        return spare, solution, kept

    each = og.ForEach([prepare(), swap()])
    rows = finished(og.Graph([op.Create(count=4), each])).scope["population"]
    np.testing.assert_array_equal(rows["spare"], rows["kept"])
    np.testing.assert_array_equal(rows["solution"], Sphere(3).space.upper * np.sign(rows["kept"]))


def test_built_in_operators_work_on_single_individuals():
    body = [
        op.StochasticBranch(op.NormalMutation(), probability=0.5),
        op.Evaluate(),
        op.Count(name="age"),
    ]
    run = finished(og.Graph([op.Create(count=6), og.Loop(og.ForEach(body))]), 3)
    population = run.scope["population"]
    assert (run.evaluations, population["age"].tolist()) == (18, [3] * 6)
    np.testing.assert_array_equal(population["quality"], Sphere(3).evaluate(population["solution"]))


def test_single_values_land_beside_the_population():
    @og.operator(writes=("calls", "../centre"))
    def watch(solution, calls=0):
        return calls + 1, solution.mean(axis=0)

    run = finished(es().insert_after("mutate", watch()), 4)
    assert (run.scope["calls"], run.scope["centre"].shape) == (4, (3,))


def test_an_operator_as_a_class():
    @attrs.frozen(kw_only=True)
    class Second(op.Crossover):
        def cross(self, parents, rng, space):
            return parents[:, 1]

    run = finished(es(crossover=Second(), mutation=op.Skip()), 1)
    np.testing.assert_array_equal(
        run.scope["offspring/solution"], run.scope["parents/solution"][1::2]
    )


def test_a_failing_operator_leaves_the_run_as_it_was():
    broken = {3}

    @og.operator(writes=("sigma", "solution"))
    def shaky(solution, sigma, generation, rng):
        noise = rng.random(solution.shape)
        return sigma / 2, solution[1:] if generation in broken else solution + noise

    graph = es().insert_after("mutate", shaky())
    run = og.Run(graph, Sphere(3), seed=1, stop=og.Stop(generations=5))
    with pytest.raises(og.NodeError, match="generations/shaky.*shape"):
        run.execute()
    assert (run.next_node, run.finished) == ("generations/shaky", False)
    assert [frame.node for frame in run.stack] == ["generations", "generations/shaky"]
    broken.clear()
    run.execute()
    assert_same(run, finished(graph, 5))


def in_place(solution):
    solution += 1
    return solution


@pytest.mark.parametrize(
    ("function", "writes", "message"),
    [
        (in_place, "solution", "read-only"),
        (lambda solution: None, "solution", "returned None"),
        (lambda solution: solution, (), "add writes="),
        (lambda solution: solution * np.nan, "solution", "NaN"),
        (lambda solution: solution.mean(axis=0), "centre", r"write to '\.\./centre'"),
        (lambda solution: solution, ("a", "b"), "one value for each"),
    ],
)
def test_mistakes_in_an_operator_are_explained(function, writes, message):
    with pytest.raises(og.NodeError, match=message):
        finished(es().insert_after("mutate", og.operator(writes=writes)(function)()))
