"""The decorators that make kernels. Importing this is quick: numba waits until it is needed."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

from opgraph.base.kernels.forms import Kernel

F = TypeVar("F", bound=Callable[..., Any])


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, eager: bool) -> Callable[[F], F]: ...
def kernel(function: F | None = None, /, *, eager: bool | None = None) -> F | Callable[[F], F]:
    """Compile a function with numba, and cache the code on disk.

    An `eager` kernel is compiled at its first call, which is the default for all but opgraph's own.
    With `eager=False` it runs as Python until it has cost enough to be worth compiling, so both
    forms must give the same bits. Division by 0, `**`, `math` and returned scalars are made to act
    as in numba. What cannot be, such as `@`, sums of floats, sorting, NumPy's `exp` of an array or
    a dtype of under 64 bits, has the kernel compiled at once. The rest is up to its author:

    - No signed integer may wrap around.
    - Entries of arrays of flags are added as `int(a[i]) + int(a[k])`.
    - A returned scalar has one type on all paths.
    - Nothing is read from `np.empty` before it is written.

    There is no fastmath, which would let a row's value depend on where it lies in memory. Compiled
    code releases the interpreter's lock, so that a second Ctrl-C can end it. A kernel is compiled
    again when its code changes, or that of a kernel or constant that it reaches, in whatever file.
    One that uses anything else, such as a `numba.extending.overload`, is compiled in every process.
    A full, read-only or damaged cache only costs time.

    | Environment | Effect |
    |---|---|
    | `OPGRAPH_EAGER=1` | Every kernel is eager. |
    | `NUMBA_DISABLE_JIT=1` | Nothing is compiled. |
    | `NUMBA_CACHE_DIR` | The cache is there, not in `__pycache__` or the user's cache folder. |
    """

    def decorate(function: F) -> F:
        if eager is not False and _is_foreign(function):
            from opgraph.base.kernels.compiled import dispatcher_of, introduce

            introduce(Kernel)
            return cast(F, dispatcher_of(function))
        return cast(F, Kernel(function, bool(eager)))

    return decorate if function is None else decorate(function)


def inline(function: F) -> F:
    """Compile a small function into the kernels that call it."""
    return cast(F, Kernel(function, _is_foreign(function), inline=True))


def allocation_free(function: F) -> F:
    """Make a kernel that allocates nothing and returns no array, so counts no references.

    It compiles in two thirds of the time, and calls between such kernels are cheap. One whose name
    starts with an underscore can be called only by other kernels, and one of opgraph's own then
    runs in its caller's form. All others are eager.
    """
    cast(Any, function).lean = True  # Stored kernels carry this name.
    return kernel(function) if function.__name__.startswith("_") else kernel(eager=True)(function)


#: Its name in releases up to 1.1.
lean = allocation_free


def _is_foreign(function: Callable[..., Any]) -> bool:
    """Only opgraph's own kernels are known to give the same bits in both forms."""
    return not (function.__module__ or "").startswith("opgraph.")
