"""The algorithms with offspring selection spell out their keywords, which must not drift."""

import inspect

import pytest

from opgraph import algorithms as al
from opgraph import operators as op

VARIATION = {"crossover": op.BlendCrossover(), "mutation": op.CauchyMutation()}
SPLICE = {
    "success_ratio": 0.3,
    "comparison_factor": 0.9,
    "batch_size": 7,
    "max_pressure": 11,
    "at_limit": "continue",
}
OWN = {
    "es": dict(mu=4, rho=3, lam=9, plus=True, sigma_limit=0.2, **VARIATION),
    "ga": dict(mu=8, lam=9, elites=2, selector=op.LinearRankSelector(), **VARIATION),
    "cma_es": {
        "lam": 9,
        "sigma": 0.3,
        "weights": "equal",
        "active": False,
        "diagonal": True,
        "boundary": "resample",
        "step_size": "two-point",
    },
}


@pytest.mark.parametrize("name", OWN)
def test_it_is_the_algorithm_under_the_splice(name):
    plain, both = getattr(al, name), getattr(al, f"os_{name}")
    own, splice, joined = (
        list(inspect.signature(f).parameters.values())
        for f in (plain, al.with_offspring_selection, both)
    )
    assert joined == own + splice[1:]
    options = {**SPLICE, "reference": "median" if name == "cma_es" else "parents"}
    assert both(**OWN[name], **options) == al.with_offspring_selection(
        plain(**OWN[name]), **options
    )
