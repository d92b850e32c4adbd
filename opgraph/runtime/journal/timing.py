"""What the times in a journal say of its workers."""

import numpy as np

from opgraph.base.arrays import Array


def lanes(worker: Array) -> tuple[list[str], Array]:
    """Return the workers in the order of their first result, and each entry's place among them."""
    places: dict[str, int] = {}
    lane = np.fromiter((places.setdefault(name, len(places)) for name in worker), int, len(worker))
    return list(places), lane


def busy_share(start: Array, duration: Array, worker: Array) -> float:
    """Return the share of time spent evaluating, each worker counting from its first to its last.

    So the pause before a resume, and a worker that joins late, count as no idleness.
    """
    names, lane = lanes(worker)
    first, last = np.full(len(names), np.inf), np.full(len(names), -np.inf)
    np.minimum.at(first, lane, start)
    np.maximum.at(last, lane, start + duration)
    span = float((last - first).sum())
    return min(float(duration.sum()) / span, 1.0) if span > 0 else 1.0
