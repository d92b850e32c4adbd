"""Limits on sizes, so that a typo gets one line and not all the memory.

| Parameter of any algorithm, operator or problem | At most |
|---|---|
| `mu`, `lam`, `count`, `size`, `batch_size`, `archive_size`, `scouts`, `n` | 10,000,000 |
| `constraints`, `equalities`, `in_flight` | 1,000,000 |
| `islands`, `villages`, `objectives`, `workers` | 10,000 |
| Any other whole number but seeds, `times`, `horizon` and a `Stop`'s limits | 1,000,000,000 |

A run whose populations or matrices cannot fit into the memory of the machine, the container or
`ulimit -v` is refused too, by the parameter's name and before anything is allocated.
"""

import contextlib
import sys
from pathlib import Path

#: The most that a parameter of this name may be, in any algorithm, operator or problem.
LIMITS = {
    **dict.fromkeys(("mu", "lam", "count", "size", "batch_size", "n"), 10**7),
    **dict.fromkeys(("archive_size", "scouts"), 10**7),
    **dict.fromkeys(("islands", "villages", "objectives", "workers"), 10**4),
    **dict.fromkeys(("constraints", "equalities", "in_flight"), 10**6),
}
#: Parameters that count no memory, and so have no limit.
UNLIMITED = frozenset({"seed", "evaluations", "generations", "stagnation", "times", "horizon"})
#: The limit of all other whole numbers.
MOST = 10**9
_ALWAYS_FITS = 1 << 27


def most_of(name: str) -> float:
    """Return the limit of a parameter."""
    return float("inf") if name in UNLIMITED or "seed" in name else LIMITS.get(name, MOST)


def check_memory(cause: str, size: float) -> None:
    """Refuse to go on if `size` bytes cannot fit in memory. `cause` reads like "n=100000"."""
    if size > _ALWAYS_FITS and size > (room := _memory()):
        raise ValueError(
            f"{cause} needs about {size / 1e9:,.1f} GB of memory, but there are {room / 1e9:,.1f} GB. "
            "Choose a smaller size."
        )


def _memory() -> int:
    """Return the least of the machine's memory, the container's, and this process's limit."""
    import psutil

    limits = [int(psutil.virtual_memory().total)]
    for file in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    if sys.platform != "win32":
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
