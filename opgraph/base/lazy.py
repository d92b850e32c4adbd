"""Modules that are imported on first use, which keeps numba out of `import opgraph`."""

import importlib
from typing import Any


class LazyModule:
    """Stands in for a module until one of its attributes is needed."""

    __slots__ = ("__dict__", "__weakref__", "_name")

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        module = importlib.import_module(self._name)
        self.__dict__ = vars(module)  # Shared and not copied, so that a patch comes and goes.
        return getattr(module, attribute)

    def __getstate__(self) -> dict[str, str]:
        return {"_name": self._name}

    def __setstate__(self, state: dict[str, str]) -> None:
        self._name = state["_name"]
