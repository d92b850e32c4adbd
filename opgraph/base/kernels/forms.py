"""A kernel's two forms, and the switch from the uncompiled to the compiled one."""

import dis
import functools
import inspect
import linecache
import os
import sys
import threading
from collections.abc import Callable, Mapping
from time import thread_time
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from opgraph.base.kernels import folders, settings, translation
from opgraph.base.kernels.arguments import as_returned, kind_of, writable_arrays
from opgraph.base.kernels.arithmetic import MustCompile, refuse, refusing
from opgraph.base.kernels.schedule import Job, schedule

if TYPE_CHECKING:
    from opgraph.base.kernels.compiled import Plain
    from opgraph.base.kernels.dispatchers import Deferring

#: A file's name, and its lines from a function's first on.
Source = tuple[str, list[str]]
#: A call that could change more bytes than this is not worth a copy of them.
_MOST_BYTES = 2**26
#: What Python raises where compiled code goes on, or refuses in its own words.
_SLIPS = (ArithmeticError, AttributeError, LookupError, NameError, TypeError, ValueError)
#: What numba and its users ask of a kernel. Any other question must not import it.
_OF_DISPATCHER = {"_numba_type_", "targetoptions", "signatures", "stats", "inspect_types"}
_thread = threading.local()
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


class Kernel(functools.partial[Any]):
    """A function that runs uncompiled at first. numba takes it for one of its own.

    It is a `partial` because that forwards a call in C, and can be pointed at another function.
    """

    py_func: Any

    def __new__(cls, *_: object, **__: object) -> "Kernel":
        """Leave the function to `__init__`."""
        return super().__new__(cls, object)

    def __init__(
        self, function: Any, eager: bool, inline: bool = False, source: Source | None = None
    ) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self.eager, self.inline = function, eager, inline
        code = function.__code__
        if source is None:  # It is read now, since the file may change before the first call.
            # PyInstaller makes the name relative, and the working folder may hold another release.
            path = os.path.join(getattr(sys, "_MEIPASS", ""), code.co_filename)
            linecache.checkcache(path)
            lines = linecache.getlines(path, function.__globals__)
            self._lines = lines[code.co_firstlineno - 1 :]
        else:  # Pickling drops the file's name, which names the cache.
            function.__code__, self._lines = code.replace(co_filename=source[0]), source[1]
        self._names = code.co_varnames[: code.co_argcount]
        self._jobs: dict[object, Job] = {}
        self._python: Callable[..., Any] | None = None
        self._numba: Deferring | Plain | None = None
        self._first_target = self._call  # It must outlive a call during which it is replaced.
        self.forward_to(self._first_target)

    def __repr__(self) -> str:
        return f"<kernel {self.py_func.__qualname__}>"

    def __reduce__(self) -> Any:
        name = self.py_func.__qualname__
        if (
            self.__module__ != "__main__"
            and getattr(sys.modules.get(self.__module__), name, 0) is self
        ):
            return name
        source = self.py_func.__code__.co_filename, inspect.getblock(self._lines)
        return Kernel, (self.py_func, self.eager, self.inline, source)

    def __getattr__(self, name: str) -> Any:
        if name not in _OF_DISPATCHER or settings.never_compile():
            raise AttributeError(name)
        return getattr(self.compiled().dispatcher, name)

    @property
    def func(self) -> Any:
        """The function as it was written, for whoever looks into a `partial`."""
        return self.py_func

    def forward_to(self, target: Callable[..., Any]) -> None:
        """Let `target` take all calls from Python."""
        cast(Any, self).__setstate__((target, (), None, vars(self)))

    def compiled(self) -> "Deferring | Plain":
        """Return the compiled form, which imports numba."""
        if self._numba is None:
            from opgraph.base.kernels.compiled import compiled_form, introduce

            introduce(Kernel)
            made = compiled_form(self.py_func, self.inline, self._first_target)
            with _lock:
                self._numba, schedule.has_numba = self._numba or made, True
        return self._numba

    def uncompiled(self, *args: Any, **kwargs: Any) -> Any:
        """Run as Python, or raise `MustCompile`."""
        function = self.as_callee()
        with np.errstate(all="ignore"):
            return as_returned(function(*args, **kwargs))

    def as_callee(self) -> Callable[..., Any]:
        """Return the function that other uncompiled kernels call."""
        with _lock:
            if self._python is None:
                code = self.py_func.__code__
                try:
                    if self.eager and not self.inline:
                        refuse(f"the eager kernel {code.co_name}")
                    if code.co_kwonlyargcount or code.co_flags & inspect.CO_VARARGS:
                        raise MustCompile("a signature with a star")
                    self._python = translation.translated(self.py_func, self._lines, _attend)
                    translation.link(self._python, self.py_func)
                except MustCompile as reason:
                    self._python = refusing(self.py_func, str(reason))
                except BaseException:
                    self._python = None
                    raise
            return self._python

    def _call(self, *args: Any, **kwargs: Any) -> Any:
        if settings.never_compile():
            return self.uncompiled(*args, **kwargs)
        if not (self.eager or settings.all_eager()):
            try:
                return self._try_uncompiled(args, kwargs)
            except MustCompile:
                pass
        self.forward_to(self.compiled().dispatcher)
        return self.compiled().call(*args, **kwargs)

    def _try_uncompiled(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        """Return the result, or raise `MustCompile` and leave the arguments as they were."""
        self.as_callee()
        begin, given = thread_time(), dict(zip(self._names, args, strict=False), **kwargs)
        kinds = tuple(zip(given, map(kind_of, given.values()), strict=True))
        if (job := self._jobs.get(kinds)) is None:
            prepare = functools.partial(self._prepare, dict(kinds))
            job = self._jobs[kinds] = Job(prepare, functools.partial(self._order, dict(kinds)))
        arrays = list(writable_arrays(given.values()))
        if job.done or sum(array.nbytes for array in arrays) > _MOST_BYTES:
            raise MustCompile("a large or compiled call")
        copies = [array.copy() for array in arrays]
        _thread.job, _thread.begin = job, begin
        try:
            result = self.uncompiled(*args, **kwargs)
        except (MustCompile, *_SLIPS) as error:
            if not isinstance(error, MustCompile) and _is_deliberate(error):
                raise
            for array, copy in zip(arrays, copies, strict=True):
                array[...] = copy
            raise MustCompile(str(error)) from error
        finally:
            _thread.job = None
        schedule.charge(job, thread_time() - _thread.begin)
        return result

    def _prepare(self, kinds: Mapping[str, object], stored_only: bool) -> bool:
        if stored_only and not folders.may_be_stored(self.py_func):
            return False
        if found := self.compiled().prepare(kinds, stored_only):
            self.forward_to(self.compiled().dispatcher)
        return found

    def _order(self, kinds: Mapping[str, object]) -> bytes:
        import cloudpickle

        if folders.writable_folder(self.py_func) is None:
            raise OSError("There is no cache through which the code could come back.")
        return bytes(cloudpickle.dumps(functools.partial(Kernel._prepare, self, kinds, False)))


def _attend() -> None:
    """Charge a long call as it goes, and give it up once its kernel is compiled."""
    if (job := getattr(_thread, "job", None)) is not None:
        schedule.charge(job, thread_time() - _thread.begin)
        _thread.begin = thread_time()
        if job.done:
            raise MustCompile("a long call")


def _is_deliberate(error: Exception) -> bool:
    """Tell whether the error comes from a `raise` statement."""
    trace = cast(Any, error.__traceback__)
    while trace.tb_next is not None:
        trace = trace.tb_next
    return bool(trace.tb_frame.f_code.co_code[trace.tb_lasti] == dis.opmap["RAISE_VARARGS"])
