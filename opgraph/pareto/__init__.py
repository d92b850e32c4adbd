"""Pareto dominance and quality indicators, as plain functions of points, one per row.

All objectives are minimised unless `maximize`, one flag or one per objective, says otherwise.
A row with a NaN is a failed evaluation: it ranks worst, and the indicators leave it out.
References are in the objectives' own units, and one number serves as a point for all objectives.
With each point's total `violation`, the smaller one wins and dominance decides between equal ones.
"""

from opgraph.pareto._directions import reference_directions
from opgraph.pareto._distances import convergence, epsilon, igd, igd_plus
from opgraph.pareto._dominance import (
    dominates,
    nondominated,
    nondomination_ranks,
    outperforms,
    ranks,
)
from opgraph.pareto._sampling import Estimate, sampled_hypervolume
from opgraph.pareto._volume import METHODS, contribution_seconds, contributions, hypervolume

__all__ = [
    "METHODS",
    "Estimate",
    "contribution_seconds",
    "contributions",
    "convergence",
    "dominates",
    "epsilon",
    "hypervolume",
    "igd",
    "igd_plus",
    "nondominated",
    "nondomination_ranks",
    "outperforms",
    "ranks",
    "reference_directions",
    "sampled_hypervolume",
]
