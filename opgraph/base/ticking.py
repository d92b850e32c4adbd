"""A function that is called again and again, beside the work of a block."""

import contextlib
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def every(seconds: float, function: Callable[[], object]) -> Iterator[None]:
    """Call a function from a thread of its own, at this interval, until the block ends."""
    ended = threading.Event()

    def tick() -> None:
        while not ended.wait(seconds):
            function()

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
