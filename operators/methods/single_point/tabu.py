"""Tabu search on permutations and bits: the neighbourhood, and the choice within it."""

from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import Binary, Operator, Permutation, Population, Problem
from opgraph.operators._shared.columns import ColumnNames, Known
from opgraph.operators.methods.single_point.acceptance import Successor
from opgraph.operators.variation.discrete import _kernels as kernels
from opgraph.operators.variation.discrete.permutation import MOVES
from opgraph.toolkit import Array, better, choice, integer, order


@attrs.frozen(kw_only=True)
class Neighborhood(Operator):
    """Replaces one individual by all its neighbours, or by `count` random ones if there are more.

    They differ from it in one bit, or in one `move` of a permutation. The column `moved` names the
    bit, or the two items between which the move takes place.
    """

    spaces = (Binary, Permutation)

    count: int = integer(1000)
    move: str = choice(*MOVES)

    def outputs(self) -> tuple[str, ...]:
        """The population that it works on."""
        return (f"../{self.on or 'offspring'}",)

    def apply(self, solution: Array, rng: Generator, problem: Problem) -> Population:
        """Return the neighbours, in random order so that ties are broken at random."""
        row, n = solution[0], problem.space.n
        if row.shape != (n,):
            raise ValueError(f"solution needs rows of {n} values, not shape {solution.shape}.")
        if isinstance(problem.space, Binary):
            moved = self._some(n, rng)[:, None]
            return Population.of({"solution": row ^ (moved == np.arange(n)), "moved": moved})
        # Pairs are numbered by their distance around a ring, so the first half has each pair once.
        pairs = n * (n - 1) // (1 if self.move == "insertion" else 2)
        distance, first = np.divmod(self._some(max(pairs, 1), rng), n)
        places = np.stack([first, (first + distance + 1) % n], axis=1)
        rows = kernels.neighbors(row, MOVES.index(self.move), places)
        return Population.of({"solution": rows, "moved": row[places]})

    def columns(self, known: Known) -> ColumnNames:
        """They are not evaluated yet."""
        return {self.on or "offspring": {"solution", "moved"}}

    def _some(self, total: int, rng: Generator) -> Array:
        return rng.choice(total, min(self.count, total), replace=False)


@attrs.frozen(kw_only=True)
class TabuAcceptance(Successor):
    """Goes to the best neighbour that is not tabu, even if it is worse; if all are, to the best.

    With `forbid="moves"`, a bit or item that was moved must rest for `tenure` steps, unless the
    neighbour beats every point so far. By default each step draws that from n / 20 to n / 4.
    With "solutions", the last `tenure` points are tabu, by default 100.
    """

    writes = ("../population", "../tabu", "../aspiration")  # type: ignore[assignment]
    needs_objectives = "one"

    forbid: str = choice("moves", "solutions")
    tenure: int | None = integer(None, 0)

    def apply(
        self,
        scope: Population,
        quality: Array,
        moved: Array,
        parents: Population,
        problem: Problem,
        rng: Generator,
        violation: Any = None,
        tabu: Any = None,
        aspiration: Any = None,
    ) -> tuple[Population, Array, Population]:
        """Return the next current point, the tabu list, and the best point so far."""
        costs, n = problem.costs(quality), problem.space.n
        best = parents if aspiration is None else aspiration
        record = better(
            costs, problem.costs(best.vars["quality"]), violation, best.vars.get("violation")
        )
        ranked = order(costs, violation)
        if self.forbid == "moves":
            rests = np.zeros(n, np.int64) if tabu is None else tabu
            row = ranked[(record | ~rests[moved].any(axis=1))[ranked].argmax()]
            tabu = np.maximum(rests - 1, 0)
            drawn = rng.integers(1 + n // 20, 3 + n // 4)
            tabu[moved[row]] = drawn if self.tenure is None else self.tenure
        else:
            rows, left = scope.vars["solution"], parents.vars["solution"]
            tabu = left[:0] if tabu is None else tabu
            row = next((i for i in ranked if not (tabu == rows[i]).all(axis=1).any()), ranked[0])
            kept = 100 if self.tenure is None else self.tenure
            tabu = np.concatenate([left, tabu])[:kept]
        chosen = scope.take([row])
        return chosen, tabu, (chosen if record[row] else best).copy()
