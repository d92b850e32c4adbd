"""The operators of CMA-ES (Hansen 2016, "The CMA Evolution Strategy: A Tutorial").

A sample is `mean + sigma * scales * step`, kept within the bounds. Its `step` is `noise @ factor`,
where `noise` is standard normal and `factor.T @ factor` is the `covariance`. Steps, scales, paths
and matrices cover only the variables listed in `free`, whose bounds differ. A diagonal covariance
and its factor are vectors.
"""

from typing import TYPE_CHECKING

from opgraph.toolkit import LazyModule

if TYPE_CHECKING:
    from opgraph.operators.methods.cma import _bounds as bounds
    from opgraph.operators.methods.cma import _kernels as kernels
    from opgraph.operators.methods.cma import _matrix as matrix
else:
    bounds = LazyModule("opgraph.operators.methods.cma._bounds")
    kernels = LazyModule("opgraph.operators.methods.cma._kernels")
    matrix = LazyModule("opgraph.operators.methods.cma._matrix")

__all__ = ["bounds", "kernels", "matrix"]
