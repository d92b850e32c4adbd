"""A worker's own worker, in which an objective may hang or crash at the cost of one evaluation."""

import contextlib
import threading
from collections.abc import Iterator

from opgraph.engines.parallel import ParallelEngine

#: The process waits so long for another run, since a start takes longer than many a run.
_IDLE_SECONDS = 2.0
_kept = threading.local()


@contextlib.contextmanager
def isolated() -> Iterator[ParallelEngine]:
    """Yield this thread's engine, which evaluates nothing in this process."""
    if hasattr(_kept, "timer"):
        _kept.timer.cancel()
        _kept.timer.join()
    else:
        _kept.engine = ParallelEngine(workers=1, min_seconds=0)
    _kept.timer = threading.Timer(_IDLE_SECONDS, _kept.engine.__exit__)
    _kept.timer.daemon = True
    try:
        yield _kept.engine.__enter__()
    finally:
        _kept.timer.start()
