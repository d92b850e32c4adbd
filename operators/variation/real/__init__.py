"""Operators on real vectors."""

from typing import TYPE_CHECKING

from opgraph.toolkit import LazyModule

if TYPE_CHECKING:
    from opgraph.operators.variation.real import _kernels as kernels
else:
    kernels = LazyModule("opgraph.operators.variation.real._kernels")

__all__ = ["kernels"]
