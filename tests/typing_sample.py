"""A user's script, for .ci/editors. Each line with an `ignore` must be flagged, and no other."""

# pyright: reportUnnecessaryTypeIgnoreComment=error, reportMissingModuleSource=error

from typing import assert_type

import attrs
import numpy as np

import opgraph as og
import opgraph.operators
from opgraph import operators as op
from opgraph import pareto, toolkit
from opgraph.algorithms import es, nsga2, os_cma_es, os_es, os_ga
from opgraph.operators.selection.selectors import BestSelector
from opgraph.problems import Sphere

# Each class has one identity, whichever folder it comes from.
assert_type(es(mutation=op.NormalMutation()), og.Graph)
assert_type(opgraph.operators.BestSelector(count=og.Var("mu")), BestSelector)
assert_type(og.Run(nsga2(), Sphere(3)).execute(), og.Result)
assert_type(pareto.hypervolume([[1, 1]], [2, 2]), float)
op.NormalMutatoin()  # type: ignore

assert_type(os_es(mu=5, success_ratio=0.5), og.Graph)
os_es(muu=1)  # type: ignore
os_ga(elites="one")  # type: ignore
os_cma_es(max_presure=5)  # type: ignore


@og.operator(writes="solution")
def snap(solution: toolkit.Array, rng: np.random.Generator, *, grid: float = 0.25) -> toolkit.Array:
    return np.round(solution / grid) * grid


@og.operator
def show(*, text: str) -> None:
    print(text)


assert_type(snap(grid=0.5), og.FunctionOperator)
es().insert_after("mutate", snap(grid=og.Var("grid"), on="offspring"))
snap(grid=og.Var("grid"))
show(text="here")
snap(grid="fine")  # type: ignore
snap(gird=0.5)  # type: ignore
show()  # type: ignore


@attrs.frozen(kw_only=True)
class Shift(op.Mutation):
    by: float = toolkit.number(1.0)


Shift(by=2.0, probability=0.5)
Shift(bye=2.0)  # type: ignore
