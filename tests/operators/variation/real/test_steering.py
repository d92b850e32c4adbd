"""Step sizes that follow the selection pressure."""

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms as al
from opgraph import operators as op
from opgraph.problems import Sphere


def test_pressure_steering(apply):
    population = og.Population({"sigma": np.ones((2, 2))})
    scope = apply(
        op.PressureSteering(target=2, rate=0.5), population=population, selection_pressure=8.0
    )
    assert (scope["population/sigma"] == 0.5).all()
    with pytest.raises(og.GraphError, match="selection_pressure"):
        og.Run(al.es().insert_after("select_survivors", op.PressureSteering()), Sphere(2))
