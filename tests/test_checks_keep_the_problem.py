"""The conformance suite hands a graph all that the problem has."""

import pytest

import opgraph as og
from opgraph import testing
from opgraph.algorithms import es


class Weighed(og.Problem):
    weight = 2.0

    def __init__(self):
        def cost(x):
            return og.Outcome(x @ x, [x[0] - 0.9], extras={"mass": x.sum()})

        super().__init__(cost, og.Real(-1, 1, n=2), constraints=1)


@og.operator
def weigh(extras, problem, record):
    record(mass=problem.weight * extras[0]["mass"])


@pytest.mark.parametrize(
    "check",
    [testing.check_ask_tell, testing.check_budget, testing.check_direction, testing.check_contract],
)
def test_extras_and_attributes_reach_the_operators(check):
    seen = []

    @og.operator
    def note(extras):
        seen.extend(extras)

    check(
        es(mu=3, lam=6).insert_after("evaluate", weigh()).insert_after("weigh", note()), Weighed()
    )
    assert {name for row in seen for name in row} == {"mass"}
