"""The public conformance suite, over every registered algorithm."""

import pytest

from opgraph import testing

CASES = {name: (graph, problem) for name, graph, problem in testing.registered_cases()}


@pytest.mark.parametrize("check", testing.CHECKS)
@pytest.mark.parametrize("case", CASES)
def test_registered_algorithm(case, check):
    testing.CHECKS[check](*CASES[case])
