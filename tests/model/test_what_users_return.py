"""Values that would be misread in silence, or refused without need."""

import asyncio
import collections
import dataclasses
import sys

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es, nsga2

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:This graph ranks")
LINE = og.Real(-5, 5, n=1)


def solve(function, space=LINE, evaluations=200, **options):
    problem = og.Problem(function, space, **options)
    graph = es(mu=3, lam=12, plus=True) if problem.objectives == 1 else nsga2(mu=4)
    return og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=evaluations)).execute()


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (lambda x: (x[0], bool(x[0] >= 1)), {"constraints": 1}),
        (lambda x: (x[0], [-1.0, x[0] >= 1]), {"constraints": 2}),
        (lambda x: og.Outcome(x[0], h=[x[0] == 1]), {"equalities": 1}),
        (lambda x: (x[:, 0], x >= 1), {"constraints": 1, "vectorized": True}),
    ],
)
def test_a_constraint_that_is_true_or_false(function, options):
    with pytest.warns(UserWarning, match="True counts as 1, which means violated"):
        solve(function, evaluations=3, **options)


@pytest.mark.parametrize("g", [lambda x: 1 - x[0], lambda x: 0.0 if x[0] >= 1 else 1.0])
def test_the_remedies_for_it(g):
    assert 1 <= solve(lambda x: (x[0] ** 2, g(x)), constraints=1).x[0] < 1.1


def test_a_sum_of_booleans():
    with pytest.warns(UserWarning, match="dtype=int"):
        solve(lambda x: x @ x, og.Binary(4), maximize=True)
    assert solve(lambda x: x @ x, og.Binary(4, dtype=int), maximize=True).fun == 4
    assert solve(lambda x: 1.0 * x[0], og.Binary(4)).fun == 0


def test_a_pair_without_constraints_names_them():
    with pytest.raises(og.ObjectiveError, match="give constraints="):
        solve(lambda x: (x[0], [1 - x[0]]))


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (lambda x: 10 ** x[0], {}),
        (lambda x: float(10 ** x[0]), {}),
        (lambda x: int(10 ** x[0]), {"maximize": True}),
        (lambda x: 10 ** x[:, 0], {"vectorized": True}),
        (lambda x: (x[0], 10 ** x[0]), {"constraints": 1}),
    ],
)
def test_whole_numbers_that_wrap_around(function, options):
    with pytest.warns(UserWarning, match="overflow.*astype"):
        solve(function, og.Integer(15, 30, n=1), **options)


def test_large_values_that_have_not_wrapped():
    for power in (lambda x: 10 ** x.tolist()[0], lambda x: 10 ** x.astype(float)[0]):
        assert solve(power, og.Integer(0, 30, n=1)).fun == 1
    assert solve(lambda x: sys.maxsize, og.Integer(0, 3, n=1), 3).fun > 0


@dataclasses.dataclass
class Settings:
    layers: list


@pytest.mark.parametrize(
    ("make", "reach"),
    [
        (lambda k: [k], lambda option: option),
        (lambda k: np.array([k]), lambda option: option),
        (lambda k: collections.OrderedDict(a=[k], b=np.ones(2)), lambda option: option["a"]),
        (lambda k: (len, [k]), lambda option: option[1]),
        (lambda k: Settings([k]), lambda option: option.layers),
    ],
)
@pytest.mark.parametrize("vectorized", [False, True])
def test_the_objective_may_edit_its_option(make, reach, vectorized):
    def cost(option):
        reach(option)[0] -= 1
        return reach(option)[0]

    space = og.Choice([make(9), make(5)])
    function = (lambda options: [cost(option) for option in options]) if vectorized else cost
    result = solve(function, space, 40, vectorized=vectorized)
    assert (result.fun, reach(result.x)[0]) == (4, 5)
    assert space.to_rows([result.x]).tolist() == [[1]]


def test_other_options_keep_their_identity():
    model, data = object(), np.zeros(20_000)
    space = og.Choice([{"model": model, "data": data}])
    assert solve(lambda x: float(x["model"] is model and x["data"] is data), space, 3).fun == 1


class Tensor:
    """As PyTorch's while it carries a gradient."""

    def __init__(self, values):
        self.tolist = np.array(values).tolist

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad.")


def test_tensors_in_every_part_of_an_answer():
    def cost(x, wrap):
        return og.Outcome(wrap(x @ x), [wrap(1 - x[0])], extras={"x": wrap(x)})

    found, expected = (
        solve(lambda x, wrap=wrap: cost(x, wrap), constraints=1, initial=wrap([2.0]))
        for wrap in (Tensor, np.array)
    )
    assert (found.fun, found.best_extras["x"]) == (expected.fun, expected.x)


def test_an_async_objective_is_awaited_also_within_a_running_loop():
    loops = set()

    async def cost(x):
        await asyncio.sleep(0)
        loops.add(asyncio.get_running_loop())
        return 1 / int(x[0] < 9) * x[0]

    async def notebook():
        return solve(cost, evaluations=20).fun

    expected = solve(lambda x: x[0], evaluations=20).fun
    assert solve(cost, evaluations=20).fun == asyncio.run(notebook()) == expected
    assert len(loops) == 1
    with pytest.raises(og.EvaluationError, match="ZeroDivisionError"):
        solve(cost, og.Real(9, 10, n=1))


@pytest.mark.parametrize(("name", "remedy"), [("x", "front_solutions"), ("fun", "front")])
def test_the_best_of_several_objectives_points_to_the_front(name, remedy):
    result = solve(lambda x: [x[0], -x[0]], evaluations=8, objectives=2)
    with pytest.warns(UserWarning, match=f"Use result.{remedy}\\."):
        getattr(result, name)
    assert len(getattr(result, remedy)) == 4


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: og.Real(0.5, 8, step=0.25),
        lambda: og.Real(0.5, 8, 0.25),
        lambda: og.Integer(0, 100, step=5),
        lambda: og.Integer(1, 4096, log=True),
    ],
)
def test_the_way_round_steps_and_whole_log_scales(attempt):
    with pytest.raises((TypeError, ValueError), match="For ") as caught:
        attempt()
    space = eval("og." + str(caught.value).rpartition(" og.")[2].rstrip("."))
    assert solve(lambda x: np.sum(x), space).fun < 1.5
