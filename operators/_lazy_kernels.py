"""The kernels that serve every space, imported on first use."""

from typing import TYPE_CHECKING

from opgraph.toolkit import LazyModule

if TYPE_CHECKING:
    from opgraph.operators import _kernels as kernels
    from opgraph.toolkit import penalties
else:
    kernels = LazyModule("opgraph.operators._kernels")
    penalties = LazyModule("opgraph.toolkit.penalties")

__all__ = ["kernels", "penalties"]
