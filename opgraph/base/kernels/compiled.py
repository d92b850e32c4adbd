"""The compiled form of a kernel. This module imports numba, and needs only its public interface."""

import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numba
from numba.extending import typeof_impl

from opgraph.base.kernels import numba_insides, settings
from opgraph.base.lazy import LazyModule

if TYPE_CHECKING:
    from opgraph.base.kernels import dispatchers
else:
    dispatchers = LazyModule("opgraph.base.kernels.dispatchers")


def dispatcher_of(function: Callable[..., Any], inline: bool = False) -> Any:
    """Return numba's dispatcher, with our cache where that can be added."""
    if settings.never_compile():
        return function
    options: dict[str, object] = {"inline": "always"} if inline else {"nogil": True}
    if not numba_insides.are_known():
        return numba.njit(error_model="numpy", **options)(function)
    options |= dispatchers.options_of(function)
    dispatchers.add_cache(dispatcher := numba.njit(error_model="numpy", **options)(function))
    return dispatcher


class Plain:
    """A dispatcher as numba makes it, which stores nothing and compiles for any call that it gets."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = self.call = dispatcher

    def prepare(self, kinds: Mapping[str, object], stored_only: bool) -> bool:
        """Leave the compiling to the next call."""
        return not stored_only


def compiled_form(
    function: Callable[..., Any], inline: bool, otherwise: Callable[..., Any]
) -> "dispatchers.Deferring | Plain":
    """Return a dispatcher that, where it can, hands calls for which it has no code to `otherwise`."""
    dispatcher = dispatcher_of(function, inline)
    if numba_insides.are_known():
        return dispatchers.Deferring(dispatcher, otherwise)
    return Plain(dispatcher)


def get_ready_to_load() -> None:
    """Do what would take most of the time of a process's first load."""
    if numba_insides.are_known():
        dispatchers.get_ready_to_load()


@functools.cache
def introduce(kind: type) -> None:
    """Have numba take each object of a class for the dispatcher of its `compiled()` form."""
    typeof_impl.register(kind, lambda value, _: numba.typeof(value.compiled().dispatcher))
