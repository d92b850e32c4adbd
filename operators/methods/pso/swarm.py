"""A particle swarm (Kennedy and Eberhart 1995).

A member of the `population` is a particle's personal best. Its columns `position` and
`velocity` say where the particle is now, and its child is its next position.
"""

from typing import Any, ClassVar

import attrs
import numpy as np

from opgraph import Operator, Population, Problem
from opgraph.operators._shared.columns import keeps
from opgraph.operators._shared.evaluated import slots_of
from opgraph.operators.methods.moving import Mover, region_of
from opgraph.operators.methods.pso import _kernels as kernels
from opgraph.toolkit import Array, Coordinates, choice, draw_seed, integer, number, order, ranks


@attrs.frozen(kw_only=True)
class CreateVelocities(Mover):
    """Puts each particle at its solution, heading half way to a random point."""

    writes = ("position", "velocity")

    def apply(
        self, solution: Array, rng: np.random.Generator, problem: Problem
    ) -> tuple[Array, Array]:
        space = Coordinates.of(problem.space)
        aims = space.encode(problem.space.sample(len(solution), rng))
        return solution, (aims - space.encode(solution)) / 2


@attrs.frozen(kw_only=True)
class ChooseLeaders(Operator):
    """Writes each member's `leader`: the row of the best of all, or in a "ring" of the three around it."""

    needs_objectives = "one"
    writes = ("leader",)

    neighborhood: str = choice("global", "ring")

    def apply(self, quality: Array, problem: Problem, violation: Array | None = None) -> Array:
        costs, count = problem.costs(quality), len(quality)
        if self.neighborhood == "global":
            return order(costs, violation)[:1].repeat(count)
        around = (np.arange(count)[:, None] + (0, -1, 1)) % count
        return np.asarray(around[np.arange(count), ranks(costs, violation)[around].argmin(axis=1)])


@attrs.frozen(kw_only=True)
class MoveParticles(Mover):
    """Keeps `inertia` of each velocity, and accelerates towards the personal and the leader's best.

    No step exceeds half a range. Integers are rounded at random, and a choice or a bit is taken from
    one of the two bests.
    """

    writes = ("solution", "velocity")

    inertia: float = number(0.6, 0.0, 2.0)
    cognitive: float = number(1.7, 0.0, 10.0)
    social: float = number(1.7, 0.0, 10.0)

    def apply(
        self,
        solution: Array,
        position: Array,
        velocity: Array,
        leader: Array,
        rng: np.random.Generator,
        problem: Problem,
    ) -> tuple[Array, Array]:
        """Return the next positions and velocities."""
        space = Coordinates.of(problem.space)
        at = space.encode(position)
        swarm = at, velocity, space.encode(solution)
        weights = self.inertia, self.cognitive, self.social
        spans, rows = np.atleast_2d(space.spans_at(at)), np.abs(leader)
        moved, velocities = kernels.move(
            swarm, rows, weights, spans, region_of(space), draw_seed(rng)
        )
        return (moved if space.box is problem.space else space.decode(moved, position)), velocities


@attrs.frozen(kw_only=True)
class ElitistLearning(Mover):
    """Lets `count` random particles, the scouts, try their leader's best with one variable changed.

    The step is normal, of a size from a whole range down to a thousandth of it. That frees a swarm
    that has settled (after the elitist learning of Zhan, Zhang, Li and Chung 2009).
    """

    _released_names: ClassVar = {"ElitistLearning": "SendScouts"}
    writes = ("solution", "scout")

    count: int = integer(2, 0)

    def apply(
        self,
        solution: Array,
        leader: Array,
        population: Population,
        rng: np.random.Generator,
        problem: Problem,
    ) -> tuple[Array, Array]:
        """Return the solutions, and which of them are scouts."""
        space, bests = Coordinates.of(problem.space), population.vars["solution"]
        points, homes = space.encode(solution), space.encode(bests)
        spans, region = np.atleast_2d(space.spans_at(homes)), region_of(space)
        moved, scout = kernels.mutate_leaders(
            points, homes, np.abs(leader), self.count, spans, region, draw_seed(rng)
        )
        if space.box is not problem.space:
            moved = np.where(scout[:, None], space.decode(moved, bests[leader]), solution)
        return moved, scout


@attrs.frozen(kw_only=True)
class UpdatePositions(Operator):
    """Makes each child the `position` of its particle, with its `velocity`. A scout's stays put."""

    _released_names: ClassVar = {"UpdatePositions": "LandParticles"}
    writes = ("position", "velocity", "../population")
    columns = keeps("population")

    def apply(self, scope: Population, population: Population) -> tuple[Any, ...]:
        """Return the children's columns, and the population with them."""
        children, members = scope.vars, dict(population.vars)
        slots = slots_of(scope, len(population))
        stays = children["scout"][:, None] if "scout" in children else False
        position = np.where(stays, members["position"][slots], children["solution"])
        velocity = np.where(stays, members["velocity"][slots], children["velocity"])
        for name, rows in (("position", position), ("velocity", velocity)):
            if isinstance(slots, slice) and len(rows) == len(population):
                members[name] = rows
            else:
                members[name] = members[name].copy()
                members[name][slots] = rows
        return position, velocity, Population.of(members)


#: As named in releases up to 1.1.
SendScouts = ElitistLearning
LandParticles = UpdatePositions
