"""A space of one's own: deal people into teams of one size, so that friends stay together.

A row holds each person's team. Try also `opgraph ui ga examples/own_space.py:problem`.
"""

import attrs
import numpy as np

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import auto, ga, with_islands


@attrs.frozen(kw_only=True)
class KeepOneTeam(op.Crossover):
    """Takes a whole team from the second parent, and changes the first no more than it must."""

    def cross(self, parents, rng, space):
        children = parents[:, 0].copy()
        for child, father in zip(children, parents[:, 1], strict=True):
            members = father == rng.integers(space.teams)
            team = np.bincount(child[members]).argmax()
            leaving, joining = (child == team) & ~members, (child != team) & members
            child[leaving], child[joining] = child[joining], team
        return children


class Teams(og.Space):
    dtype = np.int64

    def __init__(self, teams, size):
        self.teams, self.size, self.n = teams, size, teams * size

    def sample(self, count, rng):
        return rng.permuted(np.tile(np.arange(self.n) // self.size, (count, 1)), axis=1)

    def contains(self, rows):
        return (np.sort(rows, axis=-1) == np.arange(self.n) // self.size).all(axis=-1)

    def to_value(self, row):
        return tuple(tuple(np.flatnonzero(row == team).tolist()) for team in range(self.teams))

    def to_rows(self, values):
        if isinstance(values, np.ndarray):  # These are rows already.
            return super().to_rows(values)
        return np.reshape(values, (-1, self.n)).argsort(axis=1) // self.size

    def to_columns(self, rows):
        return {f"person {j}": rows[:, j] for j in range(self.n)}

    def default_mutation(self):
        return op.SwapMutation(probability=0.5)

    def default_crossover(self):
        return KeepOneTeam()

    def distance(self, a, b):
        """The share of pairs that are in one team in a, but not in b, whatever its number."""
        a, b = (rows[..., :, None] == rows[..., None, :] for rows in (a, b))
        return (a & ~b).sum(axis=(-2, -1)) / (self.n * (self.size - 1))


CLIQUE = np.random.default_rng(0).permutation(24) % 6


def unfamiliar_pairs(teams):
    """Count the pairs within a team who are not friends."""
    return sum(CLIQUE[a] != CLIQUE[b] for team in teams for a in team for b in team) / 2


problem = og.Problem(unfamiliar_pairs, Teams(6, 4))

if __name__ == "__main__":
    for graph in (ga(), auto(), with_islands(ga(mu=25))):
        result = og.Run(
            graph, problem, seed=1, stop=og.Stop(evaluations=20_000, target=0)
        ).execute()
        print(result.best_solution, f"after {result.evaluations:,} evaluations")
        assert result.best_quality == 0
