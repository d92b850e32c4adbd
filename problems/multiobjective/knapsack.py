"""The multi-objective knapsack of Zitzler and Thiele 1999."""

import numpy as np
from numpy.typing import ArrayLike

from opgraph import Binary, Problem
from opgraph.problems.multiobjective import _kernels as kernels
from opgraph.problems.rows import checked_rows
from opgraph.toolkit import Array, check_integer, check_memory


class MultiKnapsack(Problem):
    """Choose among `n` items so as to maximise the profit in each of `objectives` knapsacks.

    A chosen item goes into every knapsack, with another profit and weight in each. An overweight
    choice is repaired: items leave in the order of their best ratio of profit to weight.

    `profits` and `weights` have a row per knapsack and a column per item. By default they are whole
    numbers from 10 to 100, which `instance` picks, for 100 items and 2 knapsacks. `capacities` are
    half the total weights by default.
    """

    def __init__(
        self,
        n: int | None = None,
        *,
        objectives: int | None = None,
        instance: int = 1,
        profits: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        capacities: ArrayLike | None = None,
    ) -> None:
        self.instance = check_integer("instance", instance, 0)
        self.profits = _amounts("profits", profits, 2)
        self.weights = _amounts("weights", weights, 2)
        self.capacities = _amounts("capacities", capacities, 1)
        if (self.profits is None) != (self.weights is None):
            raise ValueError("Give both profits and weights, or neither.")
        count, size = (2, 100) if self.profits is None else self.profits.shape
        count = check_integer("objectives", count if objectives is None else objectives, 2)
        self.n = check_integer("n", size if n is None else n)
        check_memory(f"n={self.n:,} with objectives={count:,}", 41 * count * self.n)
        drawn = np.random.default_rng(self.instance).integers(10, 101, (2, count, self.n))
        self._profits = drawn[0].astype(float) if self.profits is None else self.profits
        self._weights = drawn[1].astype(float) if self.weights is None else self.weights
        self._limits = self._weights.sum(axis=1) / 2 if self.capacities is None else self.capacities
        shapes = self._profits.shape, self._weights.shape, self._limits.shape
        if shapes != ((count, self.n), (count, self.n), (count,)):
            raise ValueError(
                f"For {count} knapsacks and {self.n} items, profits and weights need shape "
                f"{count, self.n} and capacities {count} values, but the shapes are {shapes}."
            )
        ratios = np.full((count, self.n), np.inf)
        np.divide(self._profits, self._weights, out=ratios, where=self._weights > 0)
        self._keep_order = np.argsort(-ratios.max(axis=0), kind="stable")
        super().__init__(
            self._values, Binary(self.n), objectives=count, maximize=True, vectorized=True
        )

    def repair(self, rows: Array) -> Array:
        """Return the choices without the items that have to leave."""
        chosen = np.ascontiguousarray(checked_rows(self, rows, len(self._keep_order), np.bool_))
        return kernels.drop_items(chosen, self._weights, self._limits, self._keep_order)

    def _values(self, rows: Array) -> Array:
        return kernels.total_profits(self.repair(rows), self._profits)


def _amounts(name: str, values: ArrayLike | None, dimensions: int) -> Array | None:
    if values is None:
        return None
    wanted = (
        f"{name} must hold one {'row of numbers' if dimensions == 2 else 'number'} per knapsack"
    )
    try:
        amounts = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise TypeError(f"{wanted}.") from None
    if amounts.ndim != dimensions or not (np.isfinite(amounts) & (amounts >= 0)).all():
        raise ValueError(f"{wanted}, finite and not negative.")
    return amounts
