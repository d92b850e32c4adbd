"""What the times in a journal say of its workers."""

import numpy as np

from opgraph.base.arrays import Array


def lanes(worker: Array) -> tuple[list[str], Array]:
    """Return the workers in the order of their first result, and each entry's place among them."""
    places: dict[str, int] = {}
    lane = np.fromiter((places.setdefault(name, len(places)) for name in worker), int, len(worker))
    return list(places), lane


def under_way(start: Array, duration: Array, worker: Array) -> tuple[int, float]:
    """Return the most evaluations that were under way at once, and their mean number over time.

    A journal does not know of a worker that got nothing to do, nor when its run was paused. So the
    time that counts is that in which some worker was between its first start and its last result,
    which leaves out the start of the workers, and the pause before a resume in other processes.
    """
    lane = lanes(worker)[1]
    by_lane = np.lexsort((duration, start, lane))
    begin = (start - start.min())[by_lane]
    end, goes_on = begin + duration[by_lane], np.diff(lane[by_lane]) == 0
    # A worker does one thing at a time, whatever rounding and its clock say. Told results overlap.
    in_turn = goes_on & (worker[by_lane[1:]] != "outside")
    end[:-1] = np.where(in_turn, np.minimum(end[:-1], begin[1:]), end[:-1])
    ended = np.sort(end).searchsorted(np.sort(begin), "right")
    most = max(int((np.arange(1, len(begin) + 1) - ended).max()), 1)
    heads = np.flatnonzero(np.r_[True, ~goes_on])
    first, last = np.sort(begin[heads]), np.sort(np.maximum.reduceat(end, heads))
    seconds = last[-1] - first[0] - (first[1:] - last[:-1]).clip(0).sum()
    return most, float((end - begin).sum() / seconds) if seconds > 0 else 1.0
