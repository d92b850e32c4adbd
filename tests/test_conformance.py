"""The public conformance suite, over every registered algorithm.

Each algorithm takes each check on one of its problems, and each problem takes a check. The other
pairs are slow tests.
"""

import itertools

import pytest

from opgraph import testing

CASES = {name: (graph, problem) for name, graph, problem in testing.registered_cases()}


def pairs():
    for _, group in itertools.groupby(CASES, key=lambda name: name.partition("-")[0]):
        cases, checks = list(group), list(testing.CHECKS)
        turns = range(max(len(cases), len(checks)))
        quick = {(cases[i % len(cases)], checks[i % len(checks)]) for i in turns}
        for pair in itertools.product(cases, checks):
            yield pytest.param(*pair, marks=() if pair in quick else pytest.mark.slow)


@pytest.mark.parametrize(("case", "check"), list(pairs()))
def test_registered_algorithm(case, check):
    testing.CHECKS[check](*CASES[case])
