"""Fitness, selection and archives for several objectives.

The plain functions take `costs`, one row per individual with lower better in every column, and
optionally each row's constraint `violation`. The smaller violation wins, and Pareto dominance
decides between equal violations. A row with a NaN ranks behind all others.
"""

from typing import TYPE_CHECKING

from opgraph.toolkit import LazyModule

if TYPE_CHECKING:
    from opgraph.operators.multiobjective.decomposition import _directions as direction_kernels
    from opgraph.operators.multiobjective.indicators import _hype as hype_kernels
    from opgraph.operators.multiobjective.indicators import _ranking as ranking_kernels
    from opgraph.operators.multiobjective.indicators import _sms as sms_kernels
    from opgraph.operators.multiobjective.pareto import _pairwise as pairwise_kernels
else:
    direction_kernels = LazyModule("opgraph.operators.multiobjective.decomposition._directions")
    hype_kernels = LazyModule("opgraph.operators.multiobjective.indicators._hype")
    pairwise_kernels = LazyModule("opgraph.operators.multiobjective.pareto._pairwise")
    ranking_kernels = LazyModule("opgraph.operators.multiobjective.indicators._ranking")
    sms_kernels = LazyModule("opgraph.operators.multiobjective.indicators._sms")

__all__ = [
    "direction_kernels",
    "hype_kernels",
    "pairwise_kernels",
    "ranking_kernels",
    "sms_kernels",
]
