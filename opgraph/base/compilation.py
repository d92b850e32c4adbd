"""How kernels are compiled. Import this, and so numba, only from modules that load lazily."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba

from opgraph.base.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, eager: bool) -> Callable[[F], F]: ...
def kernel(function: F | None = None, /, *, eager: bool | None = None) -> F | Callable[[F], F]:
    """Compile on first use, with a cache on disk where there is a folder for one.

    There is no fastmath, which would let a row's value depend on where it lies in memory.
    A kernel releases the interpreter's lock, so that a second Ctrl-C can end it.
    An `eager` one never runs uncompiled.
    """
    if function is None:
        return kernel
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if compiled is not function:  # It is under NUMBA_DISABLE_JIT.
        compiled._cache = KernelCache(compiled)  # numba has no public way to set a cache.
    return cast(F, compiled)


def inline(function: F) -> F:
    """Compile a small function into the kernels that call it."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))
