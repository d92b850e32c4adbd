"""Differential evolution."""

from typing import TYPE_CHECKING

from opgraph.toolkit import LazyModule

if TYPE_CHECKING:
    from opgraph.operators.methods.de import _kernels as kernels
else:
    kernels = LazyModule("opgraph.operators.methods.de._kernels")

__all__ = ["kernels"]
