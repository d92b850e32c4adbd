"""Mating in which every member takes its turn."""

import attrs
import numpy as np

from opgraph import Population
from opgraph.operators.selection.selectors import Selector


@attrs.frozen(kw_only=True)
class RoundRobinSelector(Selector):
    """Chooses everyone once, in random order, before it chooses anyone again.

    With `group`, each leads a family, whose other members are the next in that order. So one round
    puts everyone into `group` families. ESP chooses its parents so (Beume 2006, algorithm 2.6).
    """

    def apply(self, scope: Population, rng: np.random.Generator) -> Population:
        size, group = len(scope), self.group or 1
        rounds, places = np.divmod(np.arange(self.wanted(scope) // group)[:, None], size)
        orders = rng.permuted(np.tile(np.arange(size), (rounds.max() + 1, 1)), axis=1)
        return self.gather(scope, orders[rounds, (places + np.arange(group)) % size].ravel())
