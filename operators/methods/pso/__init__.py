"""Particle swarm optimisation."""

from typing import TYPE_CHECKING

from opgraph.toolkit import LazyModule

if TYPE_CHECKING:
    from opgraph.operators.methods.pso import _kernels as kernels
else:
    kernels = LazyModule("opgraph.operators.methods.pso._kernels")

__all__ = ["kernels"]
