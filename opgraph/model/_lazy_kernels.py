"""The kernels that check batches, imported on first use."""

from typing import TYPE_CHECKING

from opgraph.base.lazy import LazyModule

if TYPE_CHECKING:
    from opgraph.model import _kernels as kernels
else:
    kernels = LazyModule("opgraph.model._kernels")

__all__ = ["kernels"]
