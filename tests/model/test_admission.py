"""No row that is not in the space reaches the objective."""

import numpy as np
import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import cma_es, es, ga
from opgraph.model.admission import gate

STOP = og.Stop(evaluations=300)
SPACES = [og.Real(-1, 2, n=4), og.Integer(0, 3, n=4), og.Permutation(4), og.Binary(4)]


def watched(space, kind=og.Problem):
    def cost(x):
        assert space.contains(x[None]).all()
        return float(np.abs(x - 1.4) @ np.arange(1, len(x) + 1))

    return kind(cost, space)


@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_the_gate_agrees_with_contains(space):
    rng, passes = np.random.default_rng(0), gate(watched(space))
    for _ in range(200):
        rows = space.sample(3, rng).astype(rng.choice([space.dtype, float]))
        strays = [-1, 0, 1, 3, 4, 10**7, *([np.nan, 0.5] if rows.dtype == float else [])]
        rows[rng.integers(3), rng.integers(4)] = rng.choice(strays)
        if space.contains(rows).all():
            assert passes(rows).dtype == space.dtype and (passes(rows) == rows).all()
        else:
            with pytest.raises(ValueError, match="does not belong"):
                passes(rows)


@pytest.mark.parametrize("slip", [lambda r: r + 1, lambda r: r + 10**7, lambda r: r[:1]])
def test_a_wrong_repair_is_named(slip):
    kind = type("Mine", (og.Problem,), {"repair": lambda self, rows: slip(rows)})
    with pytest.raises(og.NodeError, match=r"repair\(\)"):
        og.Run(es(mu=3), watched(og.Permutation(5), kind), stop=STOP).execute()


def test_a_repair_is_clipped_like_an_operator():
    kind = type("Mine", (og.Problem,), {"repair": lambda self, rows: rows + 1})
    assert og.Run(es(), watched(SPACES[0], kind), seed=1, stop=STOP).execute().evaluations == 300


STRAYS = np.tile(np.arange(1, 6), (6, 1))


@pytest.mark.parametrize(
    "node",
    [
        op.Assign(on="offspring", values={"solution": STRAYS}),
        op.Assign(values={"offspring/solution": STRAYS}),
        op.Assign(values={"offspring": og.Population({"solution": STRAYS})}),
    ],
)
def test_assigned_solutions_are_checked_where_they_are_assigned(node):
    graph = es(mu=3, lam=6).insert_before("mutate", node, name="mine")
    with pytest.raises(og.NodeError, match="mine.*belongs to Permutation"):
        og.Run(graph, watched(og.Permutation(5)), stop=STOP).execute()


def test_given_variables_are_checked():
    with pytest.raises(ValueError, match="belongs to Permutation"):
        population = og.Population({"solution": STRAYS})
        og.Run(es(), watched(og.Permutation(5)), variables={"population": population})


def test_nan_from_an_edited_step_size_is_refused():
    run = og.Run(es(), watched(SPACES[0]), seed=1, stop=STOP)
    run.execute(og.DebugEngine(breakpoints=["evaluate"]))
    run.scope["offspring"].vars["solution"] = np.full((100, 4), np.nan)
    with pytest.raises(og.NodeError, match="does not belong"):
        run.execute()
    assert run.evaluations == 10


@pytest.mark.parametrize("make", [ga, es, cma_es])
def test_a_subclass_of_real_has_its_say(make):
    class LastIsWhole(og.Real):
        def admit(self, rows):
            rows = super().admit(rows)
            rows[..., -1] = rows[..., -1].round()
            return rows

        def contains(self, rows):
            return super().contains(rows) & (rows[..., -1] % 1 == 0)

    result = og.Run(make(), watched(LastIsWhole(-5, 5, n=3)), seed=1, stop=STOP).execute()
    assert result.x[-1] in (1, 2)
