"""A plugin for opgraph: an operator with a compiled kernel, an algorithm and a problem."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

import opgraph as og
from opgraph import operators as op
from opgraph.toolkit import Array, LazyModule, check_integer, checked, draw_seed, number

if TYPE_CHECKING:
    from opgraph_creep import _kernels as kernels
else:
    kernels = LazyModule("opgraph_creep._kernels")

__all__ = ["CreepMutation", "Zakharov", "creep_search"]


@attrs.frozen(kw_only=True)
class CreepMutation(op.Mutation):
    """Moves one variable by a normal step, whose deviation is `step` times its range."""

    spaces = (og.Real,)

    step: float = number(0.05, 0.0, 1.0, above=True)

    def mutate(self, solutions: Array, rng: np.random.Generator, space: og.Real) -> Array:
        """Return the moved rows, which the run clips to the bounds."""
        return kernels.creep(solutions, self.step * (space.upper - space.lower), draw_seed(rng))


@checked
def creep_search(*, lam: int = 20, step: float = 0.05) -> og.Graph:
    """A hill climber that tries `lam` creeping steps at a time."""
    generation = {
        "select_parents": op.RandomSelector(count=og.Var("lam"), on="population"),
        "recombine": op.Clone(),
        "mutate": CreepMutation(step=step),
        "evaluate": op.Evaluate(on="offspring"),
        "add_parents": op.Merge(sources=("offspring", "population"), into="offspring"),
        "select_survivors": op.BestSelector(count=1, on="offspring", into="population"),
        "analyze": op.QualityAnalyzer(on="population"),
    }
    return og.Graph(
        {
            "parameters": op.Assign(values={"lam": check_integer("lam", lam)}),
            "create": op.Create(count=1),
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": og.Loop(generation),
        }
    )


class Zakharov(og.Problem):
    """Zakharov's function of `n` variables, which is 0 at the origin."""

    def __init__(self, n: int = 10) -> None:
        self.n = check_integer("n", n)
        super().__init__(_zakharov, og.Real(-5, 10, n=self.n), vectorized=True)


def _zakharov(rows: Array) -> Array:
    tilt = (rows * np.arange(1, rows.shape[1] + 1)).sum(axis=1) / 2
    return np.asarray((rows**2).sum(axis=1) + tilt**2 + tilt**4)
