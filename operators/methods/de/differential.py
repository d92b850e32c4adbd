"""The children of differential evolution (Storn and Price 1997; Zhang and Sanderson 2009)."""

from typing import ClassVar

import attrs
import numpy as np

from opgraph import Operator, Population, Problem
from opgraph.operators.methods.de import _kernels as kernels
from opgraph.operators.methods.moving import Mover, region_of
from opgraph.toolkit import Array, Coordinates, choice, draw_seed, flag, number, order

STRATEGIES = ("rand/1", "best/1", "current-to-pbest")


@attrs.frozen(kw_only=True)
class DrawDifferentialRates(Operator):
    """Gives each child the columns `f`, the scale of its differences, and `cr`, its crossover rate.

    One that is None is drawn around a pair in the `success_history`.
    """

    writes = ("f", "cr")

    f: float | None = number(None, 0.0, 2.0, above=True)
    cr: float | None = number(None, 0.0, 1.0)

    def apply(
        self, solution: Array, rng: np.random.Generator, success_history: Array | None = None
    ) -> tuple[Array, Array]:
        memory = np.full((1, 2), 0.5) if success_history is None else success_history
        f, cr = kernels.draw_parameters(memory, len(solution), draw_seed(rng))
        if self.f is not None:
            f.fill(self.f)
        if self.cr is not None:
            cr.fill(self.cr)
        return f, cr


@attrs.frozen(kw_only=True)
class DifferentialMutation(Mover):
    """Moves each solution by `f` times the difference of two others.

    "rand/1" starts from a third one, and "best/1" from the best. "current-to-pbest" starts from the
    solution itself, moved by `f` towards one of the best `share`, and may subtract one of the
    `replaced_solutions`. A step over a bound ends halfway to it. A choice or a bit is drawn anew,
    with probability `f`, where the two differ. With `ordinal`, a choice among numbers that are
    listed by size is an ordinal variable, and moves as an integer does.
    """

    _released_names: ClassVar = {"ordinal": "ladders"}
    writes = ("solution",)
    strategy: str = choice(*STRATEGIES[::-1])
    share: float = number(0.11, 0.0, 1.0)
    ordinal: bool = flag()
    ladders: bool = flag()  # The name of `ordinal` in release 1.1.

    def apply(
        self,
        solution: Array,
        quality: Array,
        f: Array,
        rng: np.random.Generator,
        problem: Problem,
        violation: Array | None = None,
        replaced_solutions: Array | None = None,
    ) -> Array:
        space, strategy = Coordinates.of(problem.space), STRATEGIES.index(self.strategy)
        to_pbest = self.strategy == "current-to-pbest"
        best = max(2, round(self.share * len(solution))) if to_pbest else 1
        elite = order(problem.costs(quality), violation)[:best]
        pool = replaced_solutions if to_pbest and replaced_solutions is not None else solution[:0]
        points, pool = space.encode(solution), space.encode(pool)
        region = region_of(space)
        if self.ordinal or self.ladders:
            region = region._replace(kinds=np.minimum(region.kinds, 2 - space.ordered))
        moved = kernels.mutants(points, pool, elite, f, strategy, region, draw_seed(rng))
        return moved if space.box is problem.space else space.decode(moved, solution)


@attrs.frozen(kw_only=True)
class DifferentialCrossover(Operator):
    """DE's crossover of each mutant with its target, the member of the `population` in its row.

    "binomial" keeps each entry of the mutant with probability `cr`. "exponential" keeps a segment
    that goes on with that probability.
    """

    writes = ("solution",)

    kind: str = choice("binomial", "exponential")

    def apply(
        self, solution: Array, cr: Array, population: Population, rng: np.random.Generator
    ) -> Array:
        taken = kernels.crossed(cr, solution.shape[1], self.kind == "exponential", draw_seed(rng))
        return np.where(taken, solution, population.vars["solution"])
