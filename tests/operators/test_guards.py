"""Columns that do not match, and sizes that cannot fit, are refused."""

import numpy as np
import pytest

import opgraph as og
from opgraph import algorithms
from opgraph import operators as op
from opgraph.base import sizes
from opgraph.problems import DTLZ2, TSP, ZDT1, Sphere

RNG = np.random.default_rng(0)
TWO, LINE = ZDT1(2), np.stack([np.arange(6.0), -np.arange(6.0)], axis=1)
SIX = og.Population({"quality": LINE})


@pytest.mark.parametrize(
    "call",
    [
        lambda: op.CrowdingFitness().apply(LINE, TWO, np.zeros(2)),
        lambda: op.StrengthFitness().apply(LINE[:, 0], TWO),
        lambda: op.BoxFitness().apply(LINE[:, :0], TWO),
        lambda: op.NeighborSelector().choose(LINE, np.zeros(99), 2),
        lambda: op.NeighborSelector().choose(LINE, np.ones(6), -1),
        lambda: op.IndicatorSelector().apply(SIX, LINE[:3], TWO),
        lambda: op.DominanceComparator(factor=0.5).apply(LINE, SIX, TWO, np.full(6, 99)),
        lambda: op.DominanceComparator(factor=0.5).apply(LINE, SIX, TWO, np.zeros(2, int)),
        lambda: op.DominanceComparator(factor=0.5).apply(np.tile(LINE, 2), SIX, TWO),
        lambda: op.ContributionSelector(count=2).apply(SIX, np.ones((6, 1)), RNG, TWO),
        lambda: op.ContributionSelector(count=2, reference_point=9).apply(
            SIX, np.tile(LINE, 2), RNG, TWO
        ),
        lambda: op.HypeFitness().apply(LINE[:, :1].copy(), RNG, TWO),
        lambda: op.HypeSelector().truncate(LINE, np.ones((1, 2)), 99, RNG),
        lambda: op.HypeSelector().truncate(LINE, np.ones((1, 1)), 2, RNG),
        lambda: op.TournamentSelector().draw(np.zeros(0), 3, RNG),
        lambda: op.BestSelector().apply(SIX, np.zeros(3), Sphere(2)),
        lambda: op.Neighborhood().apply(np.arange(2)[None], RNG, TSP(LINE)),
    ],
)
def test_mismatched_columns_are_refused(call):
    with pytest.raises(ValueError, match="need|not among|at least|exceeds|empty"):
        call()


def test_sampling_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(sizes, "_memory", lambda: 8e9)
    many, stop = DTLZ2(objectives=5), og.Stop(generations=1)
    for graph, named in (
        (algorithms.hype(mu=50_000), "=50,000"),
        (algorithms.hype(samples=10**9), "samples="),
        (algorithms.sms_emoa(mu=500_000, method="sampled"), "mu=500,000"),
    ):
        with pytest.raises(ValueError, match=f"{named}.* GB of memory"):
            og.Run(graph, many, stop=stop)
    for graph in (algorithms.ibea(mu=50_000), algorithms.spea2(mu=50_000)):
        og.Run(graph, many, stop=stop)
