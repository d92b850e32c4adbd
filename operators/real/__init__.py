"""Operators on real vectors."""

from typing import TYPE_CHECKING

from opgraph.toolkit import LazyModule

if TYPE_CHECKING:
    from opgraph.operators.real import _kernels as kernels
else:
    kernels = LazyModule("opgraph.operators.real._kernels")

__all__ = ["kernels"]
