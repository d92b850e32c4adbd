"""`minimize` names the way to what it does not do itself."""

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import auto, minimize


def two(x):
    return [x[0], 1 - x[0]]


@pytest.mark.parametrize("options", [{}, {"objectives": 2}, {"objectives": 2, "maximize": True}])
def test_the_remedy_for_several_objectives_and_maximising_runs(options):
    with pytest.raises(TypeError if options else og.ObjectiveError) as caught:
        minimize(two, [(0, 1)] * 2, **options)
    code = str(caught.value).partition(" use ")[2].partition(", with a space")[0]
    names = {"og": og, "auto": auto, "function": two, "space": og.Real(0, 1, n=2)}
    result = eval(code.replace("...", "2").replace("1000", "20"), names)
    assert result.front.shape[1] == 2
    assert np.all(result.problem.maximize) == ("maximize" in options)


@pytest.mark.parametrize(
    ("options", "hints"),
    [
        ({"workers": 4, "algorithm": auto()}, 1),
        ({"engine": og.ParallelEngine(4)}, 1),
        ({"workers": 4, "algorithm": auto(batch=4)}, 0),
        ({"workers": 4, "batch": 1}, 0),
    ],
)
def test_idle_workers_are_pointed_out_once(caplog, options, hints):
    minimize(sum, [(0, 1)] * 2, evaluations=1, **options)
    assert caplog.text.count("batch=4") == hints
