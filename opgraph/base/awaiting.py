"""The results of `async def` functions, for code that is not asynchronous itself."""

import os
import threading
import weakref
from types import CoroutineType
from typing import Any

_of_thread = threading.local()


def awaited(value: Any) -> Any:
    """Return a coroutine's result, and anything else as it is.

    A thread's coroutines share one event loop, so a connection lasts from one to the next.
    """
    if type(value) is not CoroutineType:
        return value
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    if getattr(_of_thread, "process", None) != os.getpid():
        _of_thread.process, _of_thread.loop = os.getpid(), asyncio.new_event_loop()
        weakref.finalize(threading.current_thread(), _of_thread.loop.close)
    loop = _of_thread.loop
    try:
        is_nested = asyncio.get_running_loop() is loop
    except RuntimeError:
        is_nested = None
    if is_nested is None:
        task = loop.create_task(value)
        try:
            return loop.run_until_complete(task)
        finally:
            task.cancel()  # After Ctrl-C, it must not go on beside the next one.
    with ThreadPoolExecutor(1) as other:  # This thread runs a loop, as a notebook's does.
        return other.submit(asyncio.run if is_nested else loop.run_until_complete, value).result()
