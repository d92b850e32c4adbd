"""Warnings and hints for what an author hardly meant."""

import pytest

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import es, nsga2
from opgraph.problems import ZDT1, Sphere

PLAIN = es(mu=5, rho=2, lam=20)


@pytest.mark.filterwarnings("error")
def test_likely_slips_draw_a_warning():
    late = nsga2().insert_after("evaluate", op.NormalMutation(), name="move")
    with pytest.warns(UserWarning, match="move' changes solutions") as caught:
        og.Run(late, ZDT1())
    assert caught[0].filename == __file__
    og.Run(late.insert_after("move", op.Evaluate()), ZDT1())
    typo = og.operator(writes="solutions")(lambda solution: solution)
    with pytest.warns(UserWarning, match="Did you mean 'solution'"):
        og.Run(PLAIN.insert_after("mutate", typo()), Sphere(2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: og.Stop(1000), r"takes Stop\(evaluations=\.\.\."),
        (lambda: og.Real([(-5, 5)] * 3), r"takes Real\(lower=\.\.\., upper"),
        (lambda: og.Run(es, Sphere(2)), r"Call it first: es\("),
        (lambda: og.Run(es(), Sphere), r"Call it first: Sphere\("),
        (lambda: og.operator(lambda solution, scale=1: None)(scale=2), r"put \* before"),
    ],
)
def test_slips_in_a_call_are_explained(call, message):
    with pytest.raises(TypeError, match=message):
        call()
