"""cloudpickle, extended to keep users' file names and their functions under `functools.cache`."""

import functools
import io
import sys
import types
from typing import Any

import cloudpickle

_CACHED = type(functools.cache(len))


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Stores a cached function by value where its module is, since no name would find it."""

    def reducer_override(self, value: Any) -> Any:
        """Return how to rebuild a value."""
        if type(value) is _CACHED and _is_stored_by_value(value.__module__):
            return functools.lru_cache(**value.cache_parameters()), (value.__wrapped__,)
        if (
            type(value) is types.CodeType
        ):  # cloudpickle drops the file's name, which tracebacks need.
            make, fields = self.dispatch_table[types.CodeType](value)
            return make, tuple(value.co_filename if f == "<dynamic-code>" else f for f in fields)
        return super().reducer_override(value)


def dumps(value: object) -> bytes:
    """Return the pickle of a value."""
    stream = io.BytesIO()
    Pickler(stream).dump(value)
    return stream.getvalue()


def _is_stored_by_value(module: str) -> bool:
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    return module not in sys.modules or not by_value.isdisjoint((module, module.partition(".")[0]))
