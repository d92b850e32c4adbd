"""numba's dispatchers with our cache and lock, and a say in what is compiled when.

numba has no public way to set these, so this module is imported only if `numba_insides` are known.
"""

import contextlib
import functools
import gc
import inspect
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import OmittedArg
from numba.core.registry import cpu_target

from opgraph.base.kernels.arguments import ArrayKind, TupleKind
from opgraph.base.kernels.cache import KernelCache
from opgraph.base.kernels.folders import locked

_types: Any = numba.types
_thread = threading.local()


def get_ready_to_load() -> None:
    """Do what would take most of the time of a process's first load."""
    with global_compiler_lock:
        cpu_target.target_context.refresh()


def options_of(function: Callable[..., Any]) -> dict[str, bool]:
    """Return the options that spare a kernel which allocates nothing some of its compiling."""
    if not getattr(function, "lean", False):
        return {}
    private = function.__name__.startswith("_")
    return {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": private}


def add_cache(dispatcher: Any) -> None:
    """Let a dispatcher store its code, and compile it in one process at a time."""
    compile_unlocked = dispatcher.compile

    def compile_alone(signature: object) -> Any:
        """Whoever has waited for the lock finds the code in the cache."""
        with global_compiler_lock, contextlib.ExitStack() as stack:
            if not _is_at_hand(dispatcher, signature):
                stack.enter_context(locked(dispatcher.py_func))
                if gc.isenabled():  # Collecting would take a tenth of the time.
                    stack.callback(gc.enable)
                    gc.disable()
            return compile_unlocked(signature)

    dispatcher._cache, dispatcher.compile = KernelCache(dispatcher), compile_alone


def _is_at_hand(dispatcher: Any, signature: object) -> bool:
    return signature in dispatcher.overloads or dispatcher._cache.read(signature) is not None


class Deferring:
    """A dispatcher that hands calls for which it has no code to `otherwise`."""

    def __init__(self, dispatcher: Any, otherwise: Callable[..., Any]) -> None:
        self.dispatcher = dispatcher
        self._parameters = inspect.signature(dispatcher.py_func).parameters
        self._otherwise, self._compile_for_args = otherwise, dispatcher._compile_for_args
        dispatcher._compile_for_args = self._on_miss

    def call(self, *args: Any, **kwargs: Any) -> Any:
        """Call the compiled code, after waiting for the compiler if need be."""
        before, _thread.insists = getattr(_thread, "insists", False), True
        try:
            return self.dispatcher(*args, **kwargs)
        finally:
            _thread.insists = before

    def prepare(self, kinds: Mapping[str, object], stored_only: bool) -> bool:
        """Load or compile the code for arguments of these kinds, and tell whether it is there."""
        signature = tuple(
            _numba_type(kinds[name]) if name in kinds else _types.Omitted(parameter.default)
            for name, parameter in self._parameters.items()
        )
        if stored_only and not _is_at_hand(self.dispatcher, signature):
            return False
        self.dispatcher.compile(signature)
        return True

    def _on_miss(self, *args: Any) -> Any:
        if getattr(_thread, "insists", False):
            return self._compile_for_args(*args)
        if not any(isinstance(arg, OmittedArg) for arg in args):
            return self._otherwise
        named = zip(self._parameters, args, strict=True)
        given = {name: arg for name, arg in named if not isinstance(arg, OmittedArg)}
        return lambda *_: self._otherwise(**given)


@functools.cache
def _numba_type(kind: Any) -> Any:
    if isinstance(kind, ArrayKind):
        return _types.Array(numba.from_dtype(kind.dtype), kind.ndim, kind.layout, kind.readonly)
    if isinstance(kind, TupleKind):
        return _types.BaseTuple.from_types(list(map(_numba_type, kind.items)), kind.maker)
    return numba.typeof(kind())
