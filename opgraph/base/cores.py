"""How many cores this process may use."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
#: As many processes as Python can wait for on Windows.
_MOST_ON_WINDOWS = 61


def usable_cores() -> int:
    """Return the least of the affinity mask, a container's quota and `LOKY_MAX_CPU_COUNT`.

    That variable is joblib's and scikit-learn's, so a cluster's job scripts often set it.
    """
    limits = [os.cpu_count() or 1, *_quotas()]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    elif sys.platform == "win32":
        import psutil

        limits += [len(psutil.Process().cpu_affinity()), _MOST_ON_WINDOWS]
    with contextlib.suppress(KeyError, ValueError):
        limits.append(int(os.environ["LOKY_MAX_CPU_COUNT"]))
    return max(1, min(limits))


def _quotas() -> Iterator[int]:
    """Yield the limits of Linux's control groups: version 1's, and version 2's from ours upwards."""
    own = Path()
    with contextlib.suppress(OSError, IndexError):
        own = Path(_MEMBERSHIP.read_text().split("0::/")[1].splitlines()[0])
    places = [[f"{group}/cpu.max"] for group in (own, *own.parents)]
    for files in (*places, ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):  # Without a limit, it is "max" or -1.
            quota, period = map(int, " ".join((_GROUPS / f).read_text() for f in files).split())
            if quota > 0 and period > 0:
                yield math.ceil(quota / period)
