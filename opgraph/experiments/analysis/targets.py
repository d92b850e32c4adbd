"""Comparing runs that stop at a target, where how far each lands beyond it is chance."""

from collections.abc import Sequence

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.experiments.analysis import statistics
from opgraph.experiments.analysis.records import Configuration
from opgraph.experiments.analysis.statistics import Comparison

TO_TARGET = "evaluations to the target"


def shared_target(rivals: Sequence[Configuration]) -> float | None:
    """Return the target at which all stop, if there is one and some run has reached it."""
    targets = {c.stop.get("target") for c in rivals}
    target = targets.pop() if len(targets) == 1 else None
    return target if any(reached(c, target).any() for c in rivals) else None


def reached(c: Configuration, target: float | None) -> Array:
    """Tell for each run whether it has a feasible solution that is as good as the target."""
    if target is None:
        return np.zeros(len(c.runs), bool)
    return np.asarray(c.values >= target if c.maximize else c.values <= target)


def evaluations_to_target(c: Configuration) -> Array:
    """Return each run's evaluations, or infinity if it has missed its target."""
    return np.where(reached(c, c.stop.get("target")), [run.evaluations for run in c.runs], np.inf)


def compare(rivals: Sequence[Configuration], alpha: float) -> Comparison:
    """Test by the measure, and where runs have stopped at a target, never by their overshoot."""
    sign = -1.0 if rivals[0].maximize else 1.0
    costs, measure = {c.algorithm: sign * c.values for c in rivals}, ""
    stopped = [sign * c.stop["target"] for c in rivals if reached(c, c.stop.get("target")).any()]
    if shared_target(rivals) is not None:
        measure, levels = TO_TARGET, np.unique(np.concatenate(list(costs.values())))
        most = max(run.evaluations for c in rivals for run in c.runs)
        for c in rivals:  # Those that miss it come after all others, in the order of their quality.
            behind = most + 1 + levels.searchsorted(costs[c.algorithm])
            costs[c.algorithm] = np.minimum(evaluations_to_target(c), behind)
    elif stopped:
        measure = f"quality up to {sign * max(stopped):g}, as the targets differ"
        costs = {name: np.maximum(its, max(stopped)) for name, its in costs.items()}
    return attrs.evolve(statistics.compare(costs, alpha=alpha), measure=measure)
