"""Operators on permutations, bits and integers."""

from typing import TYPE_CHECKING

from opgraph.toolkit import LazyModule

if TYPE_CHECKING:
    from opgraph.operators.variation.discrete import _kernels as kernels
else:
    kernels = LazyModule("opgraph.operators.variation.discrete._kernels")

__all__ = ["kernels"]
